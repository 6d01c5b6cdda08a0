"""The command line: its JSON, its words and its exit statuses."""

import json
import socket
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from mastage.controller import load_config, load_run
from mastage.controller.cli.desk import STUDIES
from mastage.controller.study import STUDY_NAMES
from support.runs import as_flags
from support.shared_data import shared_file


def result_of(mastage, *words):
    outcome = mastage(*words, "--json")
    assert outcome.exit_code == 0, outcome.stderr
    return json.loads(outcome.stdout, parse_constant=pytest.fail)


def assert_is_a_fit(result):
    speeds, torque_nm = result["curve"]["speed_rad_s"], result["curve"]["torque_nm"]
    assert len(speeds) == len(torque_nm) >= 200
    assert speeds[0] == 0
    assert result["max_speed_rad_s"] > 0
    assert {"value", "stderr"} <= result["parameters"]["flux_wb"].keys()


def test_run_prints_the_promised_keys_and_keeps_a_dated_record(mastage):
    result = result_of(mastage, "run", "-c", "paper", "-v")
    assert_is_a_fit(result["calibration"])
    assert result["measured"]["position_mm"] == result["plan"]["position_mm"]
    assert result["truth"]["efficiency"] == pytest.approx(result["truth"]["best_efficiency"], 1e-3)
    (folder,) = Path("runs").iterdir()
    assert {path.name for path in folder.iterdir()} == {
        *("run.json", "calibration.yaml", "report.html", "wire.log"),
        *("strokes.csv", "sweep.csv", "scan.csv", "blocks.csv"),
    }
    assert result_of(mastage, "resume", folder)["rf_readings"] == result["rf_readings"]
    assert result_of(mastage, "report", folder)["status"] == "complete"


def test_run_prints_planned_beside_measured(mastage, calibrated):
    text = mastage("run", *as_flags(calibrated)).stdout
    for words in "(simulated)", "planned     got", "more than by staying put", "Scanning took":
        assert words in text


def test_calibrate_then_fit_its_own_sweep(mastage):
    measured = result_of(mastage, "calibrate", "--out", "motor")
    refitted = result_of(mastage, "fit", "motor/sweep.csv")
    assert_is_a_fit(measured)
    assert refitted["stall_speed_rad_s"] == pytest.approx(measured["stall_speed_rad_s"], rel=0.02)


def test_fit_saves_a_calibration_that_plan_and_study_can_use(mastage):
    table, nema17 = shared_file("torque/17HS16-2004S1.csv"), ("-c", "nema17")
    assert_is_a_fit(result_of(mastage, "fit", table, *nema17, "--out", "fit"))
    assert Path("fit/fit.png").read_bytes().startswith(b"\x89PNG")
    saved = (*nema17, "--set", "calibration.file=fit/calibration.yaml")
    plan = result_of(mastage, "plan", shared_file("scans/wifi-2g4-line3.csv"), *saved)
    assert any("measured no supply power" in warning for warning in plan["warnings"])
    schemes = result_of(mastage, "study", "point", "--draws", 20, *saved)["schemes"]
    assert schemes["proposed"]["mean"] > schemes["fixed_antenna"]["mean"]


def test_plan_gives_the_reference_numbers(mastage):
    gain_db = np.where(np.arange(91) == 56, -88 + 10 * np.log10(4), -88)
    rows = [f"{step * 1.308997:.3f},{value}" for step, value in enumerate(gain_db)]
    Path("scan.csv").write_text("\n".join(["position_mm,gain_db", *rows]))
    plan = result_of(mastage, "plan", "scan.csv", "-c", "paper")
    assert (plan["step"], plan["speed_m_s"]) == (56, pytest.approx(552 * 0.005))
    assert plan["efficiency"] == pytest.approx(5.635018, rel=1e-6)
    assert plan["efficiency_stay"] == pytest.approx(4.312875, rel=1e-6)
    assert plan["power_dbm"] == pytest.approx(10 * np.log10(254.446), abs=1e-4)


def test_scan_read_home_and_move(mastage):
    assert result_of(mastage, "scan", "--out", "s")["rf_readings"] == len(load_run("s").scan)
    assert result_of(mastage, "read", "motor_meter")["power_w"] == pytest.approx(0.15, rel=0.05)
    assert result_of(mastage, "read", "rf_meter", "--out", "r")["near_floor"]
    assert load_run("r").result["near_floor"]
    assert result_of(mastage, "home")["position_mm"] == 0
    assert result_of(mastage, "move", "13")["position_mm"] == pytest.approx(13.09, abs=0.01)


@pytest.mark.parametrize("preset", ["am2224", "paper", "nema17"])
def test_init_writes_a_commented_config_that_means_the_same(preset, mastage):
    settings = {
        "devices.stage.port": "C:\\a #b: c",
        "devices.transmitter": None,
        "link.block_s": 1e-5,
    }
    result_of(mastage, "init", "-c", preset, *as_flags(settings))
    assert load_config("mastage.yaml") == load_config(preset, settings)
    assert "# peak, as set on a chopper driver" in Path("mastage.yaml").read_text(encoding="utf-8")
    assert mastage("init").exit_code == 2


def test_check_lists_every_problem_at_once(mastage):
    assert result_of(mastage, "check")["ok"]
    faults = [{"kind": "unplugged", "device": "rf_meter"}]
    broken = {"devices.stage.port": "/no/port", "link.probe_power_dbm": 45, "sim.faults": faults}
    outcome = mastage("check", "--json", *as_flags(broken))
    found = {each["subject"]: each["verdict"] for each in json.loads(outcome.stdout)["findings"]}
    assert outcome.exit_code == 3
    assert [found[subject] for subject in ("stage", "rf_meter", "power", "transmitter")] == [
        *("device fault", "device fault", "bad input", "ok")
    ]


def test_a_dry_run_leaves_no_trace(mastage):
    assert "duration" in mastage("run", "--dry-run").stdout
    assert list(Path().iterdir()) == []


@pytest.mark.parametrize(
    ("words", "status", "complaint"),
    [
        ("run --set link.blocks_s=1", 2, "Did you mean `link.block_s`"),
        ("run --set link.block_s=-1", 2, "link.block_s"),
        ("run -c nema18", 2, "nema17"),
        ("run --blocks 0", 2, "blocks"),
        ("run --set calibration.file=absent.yaml", 2, "absent.yaml"),
        ("run --set sim.scan_file=absent.csv", 2, "absent.csv"),
        ("move 121", 2, "0 to 120 mm"),
        ("move -5", 2, "0 to 120 mm"),
        ("move nan", 2, "0 to 120 mm"),
        ("read stage", 2, "is no meter"),
        ("read motor_meter --set devices.motor_meter=null", 2, "no `devices.motor_meter`"),
        ("plan absent.csv", 2, "absent.csv"),
        ("resume .", 2, "no run.json"),
        ("report .", 2, "no run.json"),
        ("report ~nobody-at-all", 2, "no run.json"),
        ("run --dry-run --set stage.travel_mm=6", 2, "holds 4 steps"),
        ("study sweep --key link.block_s", 2, "--values"),
        ("flash", 2, "--port"),
        ("home --set devices.stage.port=/no/port", 3, "/no/port"),
    ],
)
def test_a_mistake_gets_one_message_and_its_status(words, status, complaint, mastage):
    outcome = mastage(*words.split(), "--json")
    assert outcome.exit_code == json.loads(outcome.stdout)["exit_status"] == status
    assert outcome.stderr.startswith("error: ")
    assert complaint in outcome.stderr
    assert list(Path().iterdir()) == []


def test_a_config_that_is_still_empty_is_not_taken_for_the_defaults(mastage):
    Path("served.yaml").touch()
    assert "is empty" in mastage("run", "-c", "served.yaml").stderr


def test_a_silent_instrument_is_a_device_fault(mastage):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        resource = f"TCPIP0::127.0.0.1::{silent.getsockname()[1]}::SOCKET"
        meter = {"devices.rf_meter.resource": resource, "devices.rf_meter.timeout_s": 0.05}
        outcome = mastage("read", "rf_meter", *as_flags(meter))
    assert outcome.exit_code == 3
    assert resource in outcome.stderr


def test_a_run_is_never_overwritten(mastage, calibrated):
    folder = Path(calibrated["calibration.file"])
    before = (folder / "run.json").read_bytes()
    outcome = mastage("run", "--out", folder)
    assert (outcome.exit_code, (folder / "run.json").read_bytes()) == (2, before)


def test_help_imports_nothing_heavy():
    heavy = "{'numpy', 'scipy', 'matplotlib', 'pydantic', 'pyvisa'}"
    script = f"import sys, mastage.controller.cli; print({heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"


def test_the_help_names_every_study():
    assert tuple(STUDIES.split(", ")) == STUDY_NAMES


def test_move_does_not_claim_a_position_that_the_motor_cannot_reach(mastage):
    outcome = mastage("move", 100, "--set", "sim.friction_nm=0.013")
    assert outcome.exit_code == 3
    assert "lost" in outcome.stderr
