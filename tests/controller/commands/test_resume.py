"""Real processes, killed or interrupted, and resumed from their folders."""

import json
import os
import random
import re
import shutil
import signal
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path

import pytest
from observed import observing

from mastage.configs.schema.simulation import Fault
from mastage.controller import (
    DeviceError,
    InputError,
    calibrate,
    load_config,
    load_run,
    resume,
    run,
)
from mastage.controller import scan as scan_job
from mastage.drivers.sim.faults import Faults
from support.runs import as_flags, share_of_best, started

posix_only = pytest.mark.skipif(os.name == "nt", reason="these signals are POSIX's")
FULL_SPEED = {"sim.realtime": False}
# Each phase, a pace at which it lasts long enough to hit, and for how long it surely lasts then.
PHASES = [
    ("home", 2, 0.2),
    ("calibrate", 20, 1.2),
    ("scan", 2, 0.7),
    ("move", 1, 0.1),
    ("check", 1, 0.2),
    ("park", 1, 0.1),
]


def paced(calibrated, phase, speedup):
    settings = {"sim.realtime": True, "sim.speedup": speedup, "devices.rf_meter.zero": False}
    return as_flags(
        calibrated | settings | ({"calibration.file": None} if phase == "calibrate" else {})
    )


def wait_for(process, phase):
    assert f"{phase}...\n" in iter(process.stderr.readline, ""), f"it ended before `{phase}`"


def finished_lines(folder):
    texts = {path.name: path.read_text(encoding="utf-8") for path in folder.glob("*.csv")}
    texts.pop("trace.csv", None)  # it holds only the last block's move
    return {name: text[: text.rfind("\n") + 1] for name, text in texts.items()}


def assert_resumes(folder):
    before = finished_lines(folder)
    with observing():
        finished = resume(folder, FULL_SPEED)
    after = finished_lines(folder)
    assert all(after[name].startswith(text) for name, text in before.items())
    assert len({(row.block, row.step) for row in finished.scan}) == len(finished.scan)
    assert max(Counter(row.speed_rad_s for row in finished.sweep).values(), default=0) <= 4
    assert load_run(folder).status == "complete"
    return finished


def stop_after(job, settings, folder, phase, done, **options):
    def interrupt(*progress):
        if progress[:2] == (phase, done):
            raise KeyboardInterrupt

    with observing() as seen, pytest.raises(KeyboardInterrupt):
        job(load_config("am2224", settings), folder, progress=interrupt, **options)
    return seen.world


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(("phase", "speedup", "lasts_s"), PHASES)
def test_a_killed_run_is_resumed(phase, speedup, lasts_s, seed, calibrated, tmp_path):
    with started("run", "--out", tmp_path, *paced(calibrated, phase, speedup)) as process:
        wait_for(process, phase)
        time.sleep(random.Random(f"{phase} {seed}").uniform(0, lasts_s))
    assert load_run(tmp_path).status == "running"
    finished = assert_resumes(tmp_path)
    assert len(finished.blocks) == 1
    assert share_of_best(finished) >= 0.98


@posix_only
@pytest.mark.parametrize(
    ("number", "phase", "speedup"),
    [(signal.SIGINT, "calibrate", 5), (signal.SIGTERM, "scan", 1), (signal.SIGINT, "home", 1)],
)
def test_a_signal_closes_the_record(number, phase, speedup, calibrated, tmp_path):
    with started("run", "-v", "--out", tmp_path, *paced(calibrated, phase, speedup)) as process:
        wait_for(process, phase)
        time.sleep(0.3)
        process.send_signal(number)
        complaint = process.communicate()[1]
    stopped = load_run(tmp_path)
    assert (process.returncode, stopped.status) == (130, "interrupted")
    assert number.name in stopped.reason
    assert "mastage resume" in complaint
    assert "Traceback" not in complaint
    switched = re.findall(
        r"transmitter > b':?OUTP\S* (ON|OFF)", (tmp_path / "wire.log").read_text()
    )
    assert switched[-1] == "OFF"
    assert_resumes(tmp_path)


def test_a_live_run_cannot_be_resumed(calibrated, tmp_path):
    with started("run", "--out", tmp_path, *paced(calibrated, "calibrate", 1)) as process:
        wait_for(process, "home")
        with pytest.raises(InputError, match="still going"):
            resume(tmp_path)


@pytest.mark.parametrize(
    ("job", "phase", "done", "torn_file"),
    [
        (run, "scan", 7, "scan.csv"),
        (scan_job, "scan", 7, "scan.csv"),
        (calibrate, "calibrate", 12, "sweep.csv"),
    ],
)
def test_a_torn_last_row_is_taken_again(job, phase, done, torn_file, calibrated, tmp_path):
    stop_after(job, calibrated, tmp_path, phase, done)
    path = tmp_path / torn_file
    path.write_bytes(path.read_bytes()[:-9])
    assert_resumes(tmp_path)


def test_a_resumed_calibration_repeats_no_stroke(calibrated, tmp_path):
    stop_after(calibrate, calibrated, tmp_path, "calibrate", 12)
    unbroken = load_run(calibrated["calibration.file"])
    strokes = [row[:2] for row in assert_resumes(tmp_path).strokes if row.purpose != "recheck"]
    assert strokes[:20] == [row[:2] for row in unbroken.strokes[:20]]


def test_several_blocks_go_on_from_the_last_finished_one(calibrated, tmp_path):
    stop_after(run, calibrated, tmp_path, "blocks", 2, blocks=4)
    rows = assert_resumes(tmp_path).blocks
    assert [row.block for row in rows] == [0, 1, 2, 3]
    assert rows[2].start_step == rows[1].step


def test_the_folder_alone_is_enough(calibrated, tmp_path):
    inputs = shutil.copytree(calibrated["calibration.file"], tmp_path / "inputs")
    (inputs / "sensor.yaml").write_text("extends: rs-nrp\n")
    files = {"calibration.file": inputs, "devices.rf_meter.profile": inputs / "sensor.yaml"}
    stop_after(run, calibrated | files, tmp_path / "run", "scan", 5)
    shutil.rmtree(inputs)
    assert share_of_best(assert_resumes((tmp_path / "run").rename(tmp_path / "moved"))) >= 0.98


def test_a_changed_channel_is_noticed_and_nothing_is_lost(calibrated, tmp_path):
    stop_after(run, calibrated, tmp_path, "scan", 7)
    before = finished_lines(tmp_path)
    with observing(), pytest.raises(DeviceError, match="the channel has changed"):
        resume(tmp_path, {"sim.seed": 5})
    assert finished_lines(tmp_path) == before


def test_another_instrument_is_noticed(calibrated, tmp_path):
    stop_after(run, calibrated, tmp_path, "scan", 3)
    manifest = json.loads((tmp_path / "run.json").read_text())
    manifest["instruments"]["rf_meter"] = "Keysight,U2000A,MY0001,1.0"
    (tmp_path / "run.json").write_text(json.dumps(manifest))
    with observing(), pytest.raises(DeviceError, match="was `Keysight,U2000A,MY0001"):
        resume(tmp_path)


def test_the_experiment_cannot_change_midway(calibrated, tmp_path):
    stop_after(run, calibrated, tmp_path, "scan", 3)
    with pytest.raises(InputError, match=r"`link\.block_s` cannot change"):
        resume(tmp_path, {"link.block_s": 1})


def test_a_complete_run_is_left_as_it_is(calibrated):
    folder = Path(calibrated["calibration.file"])
    before = {path: path.read_bytes() for path in folder.glob("[!.]*")}
    assert resume(folder).status == "complete"
    assert {path: path.read_bytes() for path in folder.glob("[!.]*")} == before


def slipping(calibrated, seed):
    return calibrated | {"sim.seed": seed, "sim.faults": [{"kind": "stall", "at_s": 11.3}]}


@pytest.mark.parametrize("seed", range(8))
def test_rows_from_after_a_slip_are_not_trusted(seed, calibrated, tmp_path):
    world = stop_after(run, slipping(calibrated, seed), tmp_path, "scan", 10)
    assert world.carriage.lost_steps == 4
    with observing(), suppress(DeviceError):  # a large shift looks like a changed channel
        resume(tmp_path)
    after = load_run(tmp_path)
    assert len(after.discarded) == 10 or "the channel has changed" in str(after.reason)


def test_rows_in_doubt_stay_so_when_the_disk_is_too_full_to_move_them(calibrated, tmp_path):
    def fill_the_disk(phase, *_):
        if phase == "check":
            seen.world.faults = Faults([Fault(kind="full_disk")], seen.world.timeline)

    with observing() as seen, pytest.raises(DeviceError, match="No space left"):
        run(load_config("am2224", slipping(calibrated, 0)), tmp_path, progress=fill_the_disk)
    doubtful = load_run(tmp_path).scan
    with observing():
        finished = resume(tmp_path)
    assert [row[:7] for row in finished.discarded] == [row[:7] for row in doubtful]
    assert "lost 4 steps" in finished.discarded[0].reason


def test_a_stronger_channel_after_the_last_block_meets_only_the_probe(calibrated, tmp_path):
    stop_after(run, calibrated, tmp_path / "run", "park", 0)
    (tmp_path / "strong.csv").write_text("x_mm,gain_db\n0,-35\n120,-35\n")
    with observing():
        finished = resume(tmp_path / "run", {"sim.scan_file": tmp_path / "strong.csv"})
    assert finished.status == "complete"


def test_a_weaker_motor_after_the_pause_is_noticed(calibrated, tmp_path):
    stop_after(calibrate, calibrated, tmp_path, "calibrate", 20)
    with observing(), pytest.raises(DeviceError, match="now loses steps"):
        resume(tmp_path, {"sim.motor.voltage_v": 9})


def reverse_rows(path):
    header, *rows = path.read_text(encoding="utf-8").splitlines(keepends=True)
    path.write_text("".join([header, *reversed(rows)]), encoding="utf-8")


@pytest.mark.parametrize(
    ("name", "edit"),
    [
        ("blocks.csv", reverse_rows),
        ("scan.csv", reverse_rows),
        ("calibration.yaml", Path.unlink),
    ],
)
def test_nothing_is_built_on_an_edited_record(name, edit, calibrated, tmp_path):
    stop_after(run, calibrated, tmp_path, "blocks", 2, blocks=3)
    edit(tmp_path / name)
    with pytest.raises(InputError, match=f"no longer fit together: {name}"):
        resume(tmp_path)


def test_readings_that_have_gone_missing_get_a_warning(calibrated, tmp_path):
    stop_after(run, calibrated, tmp_path, "blocks", 1, blocks=2)
    (tmp_path / "scan.csv").unlink()
    assert "scan.csv no longer has all the readings" in assert_resumes(tmp_path).warnings[0]


def test_a_sweep_that_has_gone_missing_gets_a_warning(calibrated, tmp_path):
    folder = shutil.copytree(calibrated["calibration.file"], tmp_path / "copy")
    assert load_run(folder).warnings == []
    (folder / "sweep.csv").write_text("")
    assert "sweep.csv no longer has" in load_run(folder).warnings[0]
