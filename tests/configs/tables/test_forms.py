"""One scan, saved in every way that should not matter."""

import zipfile

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mastage.configs.errors import InputError
from mastage.configs.tables import TableOptions, read_scan
from support.tables import write, write_workbook

HEADER = "position_mm,power_dbm\n"
BODY = "0,-70\n10.5,-60\n1020,-50\n"
PLAIN = HEADER + BODY
SPACED = BODY.replace(",", " ")
ROWS = [["position_mm", "power_dbm"], [0, -70], [10.5, -60], [1020, -50]]


def assert_is_the_scan(table):
    assert table.positions_m == pytest.approx([0, 0.0105, 1.02])
    assert table.gain == pytest.approx([1e-8, 1e-7, 1e-6], rel=1e-9, abs=0)


FORMS = {
    "plain": PLAIN,
    "CRLF": PLAIN.replace("\n", "\r\n"),
    "CR": PLAIN.replace("\n", "\r"),
    "no last line end": PLAIN.strip(),
    "zeros after a power cut": PLAIN + "\0" * 500,
    "tabs": PLAIN.replace(",", "\t"),
    "tabs that align": HEADER.replace(",", "\t") + BODY.replace(",", "\t\t"),
    "spaces": PLAIN.replace(",", "   "),
    "bars": "| position_mm | power_dbm |\n|0|-70|\n|10.5|-60|\n|1020|-50|\n",
    "semicolons and decimal commas": PLAIN.replace(",", ";").replace(".", ","),
    "tabs and decimal commas": PLAIN.replace(",", "\t").replace(".", ","),
    "spaces and decimal commas": "x_mm p_dbm\n0,0 -70,0\n10,5 -60,0\n1020,0 -50,0\n",
    "quoted decimal commas": HEADER + '0,-70\n"10,5",-60\n1020,-50\n',
    "thousands commas": HEADER + '0,-70\n10.5,-60\n"1,020",-50\n',
    "thousands points": "x_mm;p_dbm\n0;-70\n10,5;-60\n1.020;-50\n",
    "thousands spaces": "x_mm;p_dbm\n0;-70\n10,5;-60\n1\u202f020,0;-50\n",
    "exponents": HEADER + "0e0,-7E+1\n1.05e1,-60.\n+1020,-.5e2\n",
    "typeset minus": PLAIN.replace("-", "−"),
    "dash": PLAIN.replace("-", "–"),
    "title": "Scan 3, bench 2\n\n" + PLAIN,
    "title that names units": "Position in cm, power in W\n" + PLAIN,
    "export details": "Start,0,Stop,1020\nPoints,3\nProbe,10 dBm\n" + PLAIN,
    "Excel's separator line": "sep=;\n" + PLAIN.replace(",", ";"),
    "comments": '# a 5" stage,"odd\n'
    + HEADER
    + "# x in m, p in W\n0,-70 # ok\n% 5,-1\n"
    + BODY[6:],
    "long comment": "# 1, 2, 3\n" * 300 + PLAIN,
    "commented header": "# made today\n# " + PLAIN,
    "commented header over tabs": "#\t" + PLAIN.replace(",", "\t"),
    "numpy.savetxt": "# " + HEADER + SPACED,
    "numpy.savetxt with spaces": "# position_mm power_dbm\n" + SPACED,
    "spaces inside headings": "Position (mm) Received power (dBm)\n" + SPACED,
    "spaces before bare units": "Position in mm Power in dBm\n" + SPACED,
    "aligned headings": "Stage position [mm]   Rx level [dBm]\n" + SPACED,
    "units row": "Position,Power\nmm,dBm\n" + BODY,
    "units row with spaces": "Position Power\n[mm] [dBm]\n" + SPACED,
    "group row": "Stage,Meter\n" + PLAIN,
    "wrapped heading": '"Position\n(mm)","Power\n(dBm)"\n' + BODY,
    "units in cells": "Position,Power\n0 mm,-70 dBm\n10.5mm,-60 dBm\n1020 mm,-50 dBm\n",
    "blank rows": PLAIN.replace("\n", "\n\n , \n"),
    "capitals": PLAIN.upper(),
    "camel case": "PositionMm,PowerDbm\n" + BODY,
    "reordered": "power_dbm,position_mm\n-70,0\n-60,10.5\n-50,1020\n",
    "index column": ",position_mm,power_dbm\n0,0,-70\n1,10.5,-60\n2,1020,-50\n",
    "column named #": "#,position_mm,power_dbm\n0,0,-70\n1,10.5,-60\n2,1020,-50\n",
    "look-alike columns": "x_mm,power_dbm,tx_power_dbm,noise_dbm,power_std_db,y_mm,note\n"
    + BODY.replace("\n", ',10,-90,0.1,5,"a, b"\n'),
    "unsorted": HEADER + "1020,-50\n0,-70\n10.5,-60\n",
    "repeated": PLAIN + BODY + "0,-70\n",
    "two files joined": PLAIN + PLAIN,
}


@pytest.mark.parametrize("form", FORMS)
def test_the_form_does_not_matter(tmp_path, form):
    table = read_scan(write(tmp_path, FORMS[form]), 10)
    assert_is_the_scan(table)
    assert table.notes == ()


@pytest.mark.parametrize(
    "encoding",
    ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp1251", "mac-roman"],
)
def test_the_encoding_does_not_matter(tmp_path, encoding):
    text = "x (mm),power (µW)\n0,1e-4\n10.5,1e-3\n1020,1e-2\n"
    assert_is_the_scan(read_scan(write(tmp_path, text.encode(encoding)), 10))


def test_a_garbled_unit_is_refused_until_the_encoding_is_named(tmp_path):
    path = write(tmp_path, "x (mm),power (μW)\n0,1e-4\n10.5,1e-3\n1020,1e-2\n".encode("cp932"))
    with pytest.raises(InputError, match="--encoding"):
        read_scan(path, 10)
    assert_is_the_scan(read_scan(path, 10, TableOptions(encoding="cp932")))


@pytest.mark.parametrize(
    ("row", "reason"),
    [
        ("5,", "a value is missing"),
        ("5,NaN", "a value is missing"),
        ("#N/A,-3", "a value is missing"),
        ("5,9.91E37", "the meter gave no reading"),
        ("Mean,-60", "a summary"),
        ("end of scan", "no numbers"),
    ],
)
def test_a_row_without_values_is_left_out_with_a_note(tmp_path, row, reason):
    table = read_scan(write(tmp_path, PLAIN + row), 10)
    assert_is_the_scan(table)
    assert table.notes == (f"Left out line 5: {reason}.",)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (BODY, {}),
        ("A title\n" + BODY, {}),
        ("a,b\n" + BODY, {}),
        ("position,power\n" + BODY, {}),
        ("a,b,c\n" + BODY.replace("\n", ",1\n"), {"x_column": "A", "y_column": "b"}),
        (BODY.replace("\n", ",1\n"), {"x_column": "1", "y_column": "2"}),
        ("x_m,power (dB)\n" + BODY, {}),
    ],
)
def test_options_supply_what_the_header_lacks(tmp_path, text, options):
    options = TableOptions(x_unit="mm", y_unit="dBm", **options)
    assert_is_the_scan(read_scan(write(tmp_path, text), 10, options))


@pytest.mark.parametrize(("decimal", "position_m"), [(".", 1.2), (",", 0.0012)])
def test_the_decimal_option_settles_a_doubt(tmp_path, decimal, position_m):
    path = write(tmp_path, "x_mm\tgain_db\n0\t-70\n1,200\t-60\n")
    assert read_scan(path, 10, TableOptions(decimal=decimal)).positions_m[1] == position_m


@pytest.mark.parametrize(
    "sheets",
    [
        {"Scan": ROWS},
        {"Notes": [["Measured on", "Monday"], [1, 2]], "Scan": ROWS, "Empty": []},
        {"Scan": [[], ["Title"], *([None, *row] for row in ROWS)]},
        {"Scan": [ROWS[0], ["0", "−70"], ["10,5", -60], [1020.0, " -50 "]]},
    ],
)
def test_a_workbook_reads_like_text(tmp_path, sheets):
    assert_is_the_scan(read_scan(write_workbook(tmp_path, **sheets), 10))


def test_the_user_chooses_between_sheets(tmp_path):
    path = write_workbook(tmp_path, Old=ROWS[:3], New=ROWS)
    with pytest.raises(InputError, match=r"`Old` and `New`.*--sheet"):
        read_scan(path, 10)
    with pytest.raises(InputError, match="Did you mean `New`"):
        read_scan(path, 10, TableOptions(sheet="newer"))
    for sheet in ("new", "2"):
        assert_is_the_scan(read_scan(path, 10, TableOptions(sheet=sheet)))


def test_the_content_decides_the_format_and_not_the_name(tmp_path):
    assert_is_the_scan(read_scan(write(tmp_path, PLAIN, "text.xlsx"), 10))
    assert_is_the_scan(read_scan(write_workbook(tmp_path, A=ROWS).rename(tmp_path / "b.csv"), 10))


def test_a_workbook_that_unpacks_past_the_limit_is_refused(tmp_path):
    path = write_workbook(tmp_path, Scan=ROWS)
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/media/large.bin", bytes(65_000_000))
    with pytest.raises(InputError, match="unpacks to 65 MB"):
        read_scan(path, 10)


@given(
    gains_db=st.lists(st.floats(-120, -20), min_size=2, max_size=12),
    dialect=st.sampled_from([",.", ";,", ";.", "\t.", "\t,", " .", " ,"]),
    style=st.sampled_from([".1f", ".2f", ".6f", ".4e"]),
)
def test_any_numbers_survive_any_dialect(tmp_path_factory, gains_db, dialect, style):
    separator, mark = dialect
    rows = [f"{1.5 * i:{style}}{separator}{db:{style}}" for i, db in enumerate(gains_db)]
    text = f"x_mm{separator}gain_db\n" + "\n".join(rows).replace(".", mark)
    table = read_scan(write(tmp_path_factory.getbasetemp(), text), 10)
    assert table.positions_m == pytest.approx(0.0015 * np.arange(len(rows)))
    assert 10 * np.log10(table.gain) == pytest.approx([float(f"{x:{style}}") for x in gains_db])
