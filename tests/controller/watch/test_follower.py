import csv
import os

import pytest

from mastage.controller import track
from mastage.controller.records.rows import Tables
from mastage.controller.watch.follower import Follower
from support.runs import observed_run

ENERGIES = ("move_j", "transmit_j", "static_j", "holding_j", "scan_j")


def cells(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def test_the_state_is_the_records_with_the_scans_counted(folder):
    state, blocks = Follower(folder).state(), cells(folder / "blocks.csv")
    data = sum(float(row["data_bit_hz"]) for row in blocks)
    energy_j = sum(float(row[name]) for row in blocks for name in ENERGIES)
    assert state["history"][-1]["efficiency"] == pytest.approx(data / energy_j)
    assert state["position_mm"] == float(blocks[-1]["position_mm"])
    assert len(state["sweep"]) == len(cells(folder / "sweep.csv"))
    assert state["scan"] == [
        (float(row["position_mm"]), float(row["gain_db"]))
        for row in cells(folder / "scan.csv")
        if row["block"] == "1"
    ]


def test_a_file_that_grows_byte_by_byte_gives_each_row_once(folder):
    path, follower = folder / "blocks.csv", Follower(folder)
    data = path.read_bytes()
    row_ends = [index for index, byte in enumerate(data) if byte == ord("\n")][1:]
    for size in range(len(data) + 1):
        path.write_bytes(data[:size])
        state = follower.state()
        assert state["problems"] == []
        assert state["blocks_done"] == sum(end <= size for end in row_ends)


def test_rows_that_are_taken_back_leave_the_page(folder):
    tables, follower = Tables(folder), Follower(folder)
    follower.state()
    last = tables.scan.last()
    tables.scan.replace([last._replace(position_mm=mm) for mm in range(200)])
    tables.blocks.drop_last(1)
    tables.sweep.clear()
    state = follower.state()
    assert (len(state["scan"]), state["blocks_done"], state["sweep"]) == (200, 1, [])


def test_a_long_run_is_thinned_but_counted_whole(folder):
    tables = Tables(folder)
    row, reading = tables.blocks.last(), tables.scan.last()
    tables.blocks.replace(row._replace(data_bit_hz=n, position_mm=n) for n in range(2000))
    tables.scan.replace(reading._replace(block=n // 10) for n in range(10_000))
    state = Follower(folder).state()
    assert 300 <= len(state["history"]) <= 601
    assert (state["blocks_done"], state["position_mm"], len(state["scan"])) == (2000, 1999, 10)
    assert state["history"][-1]["efficiency"] == pytest.approx(999.5 / (row.energy_j + row.scan_j))


def test_a_damaged_file_is_named_and_the_rest_is_shown(folder):
    (folder / "sweep.csv").write_text("saved;by;a;spreadsheet\n1;2;3;4\n", encoding="utf-8")
    state = Follower(folder).state()
    assert "sweep.csv" in state["problems"][0]
    assert state["blocks_done"] == 2


def test_it_leaves_the_record_as_it_was_and_tells_its_age(folder):
    for path in folder.iterdir():
        os.utime(path, (1000, 1000))
    before = {path: path.stat().st_mtime for path in folder.iterdir()}
    assert Follower(folder).state()["quiet_s"] > 1e9
    assert {path: path.stat().st_mtime for path in folder.iterdir()} == before


def test_a_tracking_run_shows_its_last_look_and_its_whole_efficiency(calibrated, tmp_path):
    finished, _ = observed_run(tmp_path, calibrated, job=track, blocks=30)
    state, blocks = Follower(tmp_path).state(), cells(tmp_path / "track.csv")
    data, energy_j = (
        sum(float(row[name]) for row in blocks) for name in ("data_bit_hz", "energy_j")
    )
    assert state["history"][-1]["efficiency"] == pytest.approx(data / energy_j)
    last_look = [row for row in finished.track if row.readings > 1][-1]
    assert len(state["scan"]) == last_look.readings + (last_look.block < 29)
