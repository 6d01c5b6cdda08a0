import os
from typing import NamedTuple

import pytest

from mastage.configs.errors import InputError
from mastage.controller.records.table import Table


class Row(NamedTuple):
    step: int
    gain_db: float
    weak: bool
    truth_mm: float | None
    note: str


ROWS = [Row(0, -88.25, False, None, 'a "quoted", λ'), Row(11, -1e-7, True, 2.5, "")]


@pytest.fixture
def table(tmp_path):
    table = Table(tmp_path / "rows.csv", Row)
    for row in ROWS:
        table.append(row)
    return table


def test_rows_are_plain_csv_and_read_back_the_same(table):
    lines = table.path.read_text(encoding="utf-8").splitlines()
    assert lines[0] == "step,gain_db,weak,truth_mm,note,format_version"
    assert lines[2] == "11,-1e-07,1,2.5,,1"
    assert list(table) == ROWS


def test_a_file_cut_at_any_byte_keeps_its_whole_rows_and_takes_more(table):
    data = table.path.read_bytes()
    line_ends = [index for index, byte in enumerate(data) if byte == ord("\n")]
    for size in range(len(data) + 1):
        table.path.write_bytes(data[:size])
        whole = ROWS[: sum(end <= size for end in line_ends[1:])]
        table.drop_last(0)
        table.append(ROWS[1])
        assert list(table) == [*whole, ROWS[1]], size


def test_damage_before_the_last_row_is_an_error_that_loses_nothing(table):
    damaged = table.path.read_bytes().replace(b"-88.25", b"-88.x5")
    table.path.write_bytes(damaged)
    with pytest.raises(InputError, match="line 2"):
        table.drop_last(0)
    assert table.path.read_bytes() == damaged


def test_a_row_of_a_later_format_is_not_taken_for_a_torn_one(table):
    later = table.path.read_bytes()[:-2] + b"2\n"
    table.path.write_bytes(later)
    with pytest.raises(InputError, match="line 3"):
        table.drop_last(0)
    assert table.path.read_bytes() == later


@pytest.mark.parametrize("text", ["=1+1", "+1", "-1", "@SUM(A1)", "\t=1", "'=1"])
def test_text_cannot_become_a_formula(text, table):
    table.append(ROWS[1]._replace(note=text))
    assert table.path.read_text(encoding="utf-8").splitlines()[-1].split(",")[4].startswith("'")
    assert list(table)[-1].note == text.strip()


@pytest.mark.skipif(os.name == "nt", reason="Windows has no limit on file size to set")
def test_half_a_row_is_taken_back_when_the_disk_refuses_the_rest(table):
    import resource

    before, limits = table.path.read_bytes(), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (len(before) + 5, limits[1]))
    try:
        with pytest.raises(OSError, match="too large"):
            table.append(ROWS[0])
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert table.path.read_bytes() == before


@pytest.mark.parametrize(("old", "new"), [(b"\n", b"\r"), (b",", b";"), (b"-88.25", b"nan")])
def test_a_file_that_another_program_saved_is_not_taken_for_a_torn_one(old, new, table):
    resaved = table.path.read_bytes().replace(old, new)
    table.path.write_bytes(resaved)
    with pytest.raises(InputError, match="not as mastage wrote it"):
        table.drop_last(0)
    assert table.path.read_bytes() == resaved


class LaterRow(NamedTuple):
    step: int
    gain_db: float
    weak: bool
    truth_mm: float | None
    note: str
    phase_deg: float | None = None


def test_a_file_of_version_1_cut_at_any_byte_takes_rows_of_version_2(table):
    data, later = table.path.read_bytes(), Table(table.path, LaterRow)
    line_ends = [index for index, byte in enumerate(data) if byte == ord("\n")]
    new = LaterRow(*ROWS[1], phase_deg=30.0)
    for size in range(len(data) + 1):
        table.path.write_bytes(data[:size])
        whole = ROWS[: sum(end <= size for end in line_ends[1:])]
        later.mend()
        later.append(new)
        assert list(later) == [*(LaterRow(*row) for row in whole), new], size
