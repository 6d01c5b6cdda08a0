"""What is ambiguous, damaged or too large gets a message with the place and the cause."""

import contextlib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mastage.configs.errors import InputError
from mastage.configs.tables import TableOptions, read_motor_table, read_scan
from support.tables import write, write_workbook

BODY = "0,-70\n10,-60\n"
PLAIN = "x_mm,power_dbm\n" + BODY


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("x_mm,power_dbm\n", "no rows of numbers"),
        ("x_mm,power_dbm\n0,-70\n0,-60\n", "only one position"),
        (BODY, "line 1: no header .*--x-unit"),
        ("position,power_dbm\n" + BODY, "line 1: `position` names no unit.*--x-unit"),
        ("position,height_mm,power_dbm\n0,1,-70\n", "`position` names no unit"),
        ("x_mm,rssi\n" + BODY, "`rssi` names no unit.*--y-unit"),
        ("x_mm,power (?W)\n0,1\n1,2\n", "names no unit"),
        ("x_mm,power_?w\n0,1\n1,2\n", "names no unit"),
        ("x_mm,power (dBm/Hz)\n" + BODY, "names no unit"),
        ("x_mm,power (dBµV)\n" + BODY, "names no unit"),
        ("x_mm (cm),power_dbm\n" + BODY, "both cm and mm"),
        ("x_mm,power_dbm\ncm,dBm\n" + BODY, "both cm and mm"),
        ("x_mm,gain_db,power_dbm\n0,40,-70\n", "`gain_db` and `power_dbm` could each.*--y-column"),
        ("x_mm,power_dbm,power_dbm\n0,-60,-70\n", "could each"),
        ("x_mm,temperature\n" + BODY, "none of `x_mm`, `temperature` names the gain"),
        (PLAIN + "20,-6o\n", "line 4: '-6o' under `power_dbm` is not a number"),
        (PLAIN + "20,low\n", "line 4: 'low'"),
        (PLAIN + "20,1.2.3\n", "line 4: '1.2.3'"),
        (PLAIN + "20,-10²\n", "line 4: '-10²'"),
        (PLAIN + "20;-50\n", "line 4: '20;-50'"),
        (PLAIN + "2 cm,-50\n", "line 4: '2 cm' under `x_mm` is not in mm"),
        (PLAIN + "20,1e5\n", "line 4: `power_dbm` is far too large"),
        (PLAIN + "1e999,-50\n", "line 4: `x_mm` is far too large"),
        (PLAIN + "20,5,-50\n", "line 4: 3 values stand under 2 headings.*decimal commas"),
        ("x_mm,power_dbm\n0,0,-70,5\n1,5,-60,5\n", "line 2: 4 values stand under 2 headings"),
        ("t_s x_mm gain_db n\n0 0 -70 1\n1 -60 1\n", "line 3: 3 values stand under 4"),
        (PLAIN + "x_m,power_w\n1,1\n", "line 4: a second table"),
        ('x_mm,gain_db,note\n0,-70,"\n1,-60,"\n2,-50,\n', "line 2: a quotation mark"),
        ("x_mm;gain_db\n0.5;-70\n1,5;-60\n", "line 3: '1,5' .* has a decimal comma"),
        ("x_mm;gain_db\n900;-70\n1.200;-60\n", "line 3: '1.200' .* 1.2 or 1200.*--decimal"),
        ("x_mm;gain_db\n900;-70\n1,200;-60\n", "1.2 or 1200"),
        ("x_mm\tgain_db\n900\t-70\n1.200\t-60\n", "1.2 or 1200"),
        ("x_mm,power_mw\n" + BODY, "line 2: `power_mw` is negative"),
        ("x_mm,power_mw\n0,0\n1,0\n", "no signal"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\x01", "not a text file"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", "Save it again as xlsx or CSV"),
        (PLAIN.encode("utf-16")[:-1], "damaged"),
    ],
)
def test_a_bad_scan_is_refused(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read_scan(write(tmp_path, content), 10)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"x_unit": "rpm"}, "`--x-unit rpm` is no unit of position. Choose from: m, cm"),
        ({"y_column": "level"}, "`--y-column level` matches none of `x_mm`, `power_dbm`"),
        ({"y_column": "3"}, "a number from 1 to 2"),
        ({"y_column": "1"}, "one column cannot be both"),
        ({"decimal": "comma"}, "should be `.` or `,`"),
        ({"encoding": "klingon"}, "no known encoding"),
        ({"sheet": "1"}, "`--sheet` does not apply"),
        ({"block": 1}, "no block 1"),
    ],
)
def test_a_bad_option_is_refused(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        read_scan(write(tmp_path, PLAIN), 10, TableOptions(**options))


@pytest.mark.parametrize(
    "header",
    [
        "speed (Hz),torque_nm",
        "speed (steps),torque_nm",
        "speed x1000 (rpm),torque_nm",
        "speed (1000 rpm),torque_nm",
        "speed_100_rpm,torque_nm",
        "speed_rpm,torque (10^-3 N m)",
        "speed_rpm,torque (%)",
        "speed_rpm,torque_kn_m",
        "speed_rpm,torque,power_w",
    ],
)
def test_a_unit_is_never_guessed(tmp_path, header):
    with pytest.raises(InputError, match="names no unit"):
        read_motor_table(write(tmp_path, f"{header}\n1,2\n2,1\n"), 1.8)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("rpm,N·m\n-60,1\n60,1\n", "line 2: `rpm` is negative"),
        ("rpm,N·m\n30,1\n60,-1\n", "line 3: `N·m` is negative"),
        ("rpm,N·m\n30,0\n60,0\n", "zero at every speed"),
        ("rpm,Output power (W)\n30,1\n60,2\n", "names the torque or supply power"),
    ],
)
def test_a_bad_motor_table_is_refused(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read_motor_table(write(tmp_path, content), 1.8)


@pytest.mark.parametrize(
    ("piece", "count", "message"),
    [
        ("1,2\n", 1_000_000, "limit of 1,000,000 rows"),
        ("1,2", 10_000, "line of more than 20,000 characters"),
        ("1" * 1000, 65_000, "limit of 64 MB"),
    ],
    ids=["rows", "line", "bytes"],
)
def test_size_limits(tmp_path, piece, count, message):
    with pytest.raises(InputError, match=message):
        read_scan(write(tmp_path, PLAIN + piece * count), 10)


def test_what_is_not_a_readable_file_is_refused(tmp_path):
    with pytest.raises(InputError, match="no such file"):
        read_scan(tmp_path / "absent.csv", 10)
    with pytest.raises(InputError, match="it is a folder"):
        read_scan(tmp_path, 10)
    cut = write_workbook(tmp_path, Scan=[[1, 2]]).read_bytes()[:2000]
    with pytest.raises(InputError, match="not a readable xlsx"):
        read_scan(write(tmp_path, cut), 10)


PIECES = [*"\n\n,,;\t \"#.-e01()|'²\u2028\x0c", "x_mm", "gain_db", "block", "1,200", "nan", "mm"]


@settings(max_examples=300)
@given(st.lists(st.tuples(st.integers(0, 60), st.sampled_from(PIECES)), max_size=8))
def test_a_damaged_table_gives_usable_numbers_or_a_message(tmp_path_factory, insertions):
    text = PLAIN + "20.5,-65\n30,-62\n"
    for index, piece in insertions:
        text = text[:index] + piece + text[index:]
    with contextlib.suppress(InputError):
        table = read_scan(write(tmp_path_factory.getbasetemp(), text), 10)
        assert (table.positions_m[1:] > table.positions_m[:-1]).all()
        assert (table.gain >= 0).all()
