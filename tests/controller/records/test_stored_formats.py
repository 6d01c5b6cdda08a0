"""What any release has stored opens whole. The samples are simulated, and are never edited."""

import csv
import json
import shutil
from pathlib import Path

import pytest
import yaml
from observed import observing

from mastage.controller import Planner, load_config, load_run, plan_table, resume, write_report
from support.runs import share_of_best

VERSIONS = sorted(Path(__file__).with_name("samples").iterdir())
every_version = pytest.mark.parametrize("samples", VERSIONS, ids=lambda folder: folder.name)


def assert_holds(loaded, stored):
    """Later releases may add keys, but keep every stored one and its value."""
    if isinstance(stored, dict):
        for key, value in stored.items():
            assert_holds(loaded[key], value)
    else:
        assert loaded == stored


def assert_is_read_whole(folder, table):
    with (folder / f"{table}.csv").open(encoding="utf-8", newline="") as file:
        stored = list(csv.DictReader(file))
    assert stored
    for row, cells in zip(getattr(load_run(folder), table), stored, strict=True):
        del cells["format_version"]
        for name, cell in cells.items():
            value = getattr(row, name)
            assert value == (cell if isinstance(value, str) else float(cell) if cell else None)


@every_version
def test_a_run_opens_whole(samples):
    folder = samples / "complete"
    loaded = load_run(folder)
    manifest = json.loads((folder / "run.json").read_text(encoding="utf-8"))
    calibration = yaml.safe_load((folder / "calibration.yaml").read_text(encoding="utf-8"))
    assert_holds(loaded.manifest.model_dump(mode="json"), manifest)
    assert_holds(loaded.config.model_dump(mode="json"), manifest["config"])
    assert_holds(loaded.calibration.model_dump(mode="json"), calibration)


@every_version
@pytest.mark.parametrize("table", ["strokes", "sweep", "scan", "discarded", "blocks"])
def test_every_cell_of_its_tables_is_read(samples, table):
    assert_is_read_whole(samples / "complete", table)


@pytest.mark.parametrize("samples", VERSIONS[1:], ids=lambda folder: folder.name)
def test_a_power_trace_and_an_unfinished_track_open_and_go_on(samples, tmp_path):
    assert_is_read_whole(samples / "complete", "trace")
    assert_is_read_whole(samples / "tracked", "track")
    assert_is_read_whole(samples / "tracked", "scan")
    with observing():
        finished = resume(shutil.copytree(samples / "tracked", tmp_path / "copy"))
    assert [row.block for row in finished.track] == list(range(12))


@every_version
def test_its_files_serve_for_a_report_and_a_plan(samples, tmp_path):
    folder = shutil.copytree(samples / "complete", tmp_path / "copy")
    assert "Over 2 blocks" in write_report(folder).read_text(encoding="utf-8")
    config = load_config("am2224", {"calibration.file": folder})
    assert plan_table(config, folder / "scan.csv")["efficiency"] > 0


@every_version
def test_an_unfinished_run_is_resumed(samples, tmp_path):
    with observing():
        finished = resume(shutil.copytree(samples / "interrupted", tmp_path / "copy"))
    assert share_of_best(finished) >= 0.98


@every_version
def test_a_config_keeps_its_meaning(samples):
    config = load_config(samples / "config.yaml")
    stored = yaml.load((samples / "config.yaml").read_text(encoding="utf-8"), yaml.BaseLoader)
    assert len(Planner(config).positions_m) == 120 / (8 / 200)
    assert config.motor.current_limit_a == float(stored["motor"]["current_limit_a"])
