"""A second swept column is never averaged in silence, while plain repeats are averaged."""

import re

import numpy as np
import pytest

from mastage.configs.errors import InputError
from mastage.configs.tables import TableOptions, read_motor_table, read_recording, read_scan
from support.tables import csv_text, write

X_MM = np.arange(0, 120, 6.0)
LINES_DB = (-70 + 8 * np.sin(X_MM / 9), -72 + 8 * np.cos(X_MM / 7))
SWEEPS = [
    ("y_mm", 0, 40),
    ("Height (m)", 1.2, 1.25),
    ("frequency_ghz", 5, 5.8),
    ("Freq (Hz)", 2412000000, 2417000000),
    ("channel", 1, 6),
    ("angle_deg", 0, 90),
    ("polarisation", "H", "V"),
    ("antenna", 1, 2),
    ("tx_power_dbm", 0, 10),
    ("attenuation_db", 0, 10),
    ("note", "door open", "door shut"),
    ("sample", "wood", "metal"),
    ("BSSID", "a0:b1:00", "a0:b1:01"),
    ("row", 0, 1),
    ("k", 3, 17),
]


def scan(tmp_path, header, rows, **options):
    return read_scan(write(tmp_path, csv_text(header, rows)), 10, TableOptions(**options))


def gain_db(table):
    return 10 * np.log10(table.gain)


def laid_out(layout, values):
    """Rows of x, the other column's value and the gain."""
    random = np.random.default_rng(1)
    one, two = (
        [(x, value, gain) for x, gain in zip(X_MM, line, strict=True)]
        for value, line in zip(values, LINES_DB, strict=True)
    )
    rows = {
        "to and fro": one + two[::-1],
        "ragged": one + two[3:15],
        "staggered": one + [(x + 3, *rest) for x, *rest in two],
    }.get(layout, one + two)
    if "tracked" in layout:
        rows = [(round(x + random.normal(0, 0.1), 3), *rest) for x, *rest in rows]
    if "interleaved" in layout:
        rows = [
            row for pair in zip(rows[: len(one)], rows[len(one) :], strict=True) for row in pair
        ]
    return [rows[i] for i in random.permutation(len(rows))] if "shuffled" in layout else rows


LAYOUTS = [
    *("in turn", "to and fro", "interleaved", "shuffled", "ragged", "staggered"),
    *("tracked", "tracked, interleaved", "tracked, shuffled"),
]


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(("name", "first", "second"), SWEEPS)
def test_a_second_sweep_is_refused_and_one_line_can_be_picked(
    tmp_path, layout, name, first, second
):
    table = (f"x_mm,{name},gain_db", laid_out(layout, (first, second)))
    with pytest.raises(InputError, match=f"`{re.escape(name)}` is swept.*--where"):
        scan(tmp_path, *table)
    assert gain_db(scan(tmp_path, *table, where={name: first})) == pytest.approx(LINES_DB[0])


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("name", ["y_mm", "y"])
def test_the_second_axis_may_be_tracked_too(tmp_path, layout, name):
    random = np.random.default_rng(2)
    rows = [(x, round(y + random.normal(0, 0.2), 3), db) for x, y, db in laid_out(layout, (0, 40))]
    with pytest.raises(InputError, match=f"`{name}` is swept"):
        scan(tmp_path, f"x_mm,{name},gain_db", rows)
    picked = scan(tmp_path, f"x_mm,{name},gain_db", rows, where={name: 0})
    assert gain_db(picked) == pytest.approx(LINES_DB[0])


def test_a_setting_is_refused_even_where_its_lines_agree(tmp_path):
    rows = [(x, y, db) for y in (0, 5) for x, db in zip(X_MM, LINES_DB[0], strict=True)]
    with pytest.raises(InputError, match="`y_mm` is swept"):
        scan(tmp_path, "x_mm,y_mm,gain_db", rows)
    table = scan(tmp_path, "x_mm,y_mm,gain_db", rows, where={"y_mm": "all"})
    assert gain_db(table) == pytest.approx(LINES_DB[0])


def test_each_of_two_further_sweeps_needs_its_value(tmp_path):
    rows = [(x, y, f, -60 - y - f) for x in (0, 6, 12) for y in (0, 10) for f in (2400, 5800)]
    rows = [(x, y, f, db / 100) for x, y, f, db in rows]
    header = "x_mm,y_mm,Frequency (MHz),gain_db"
    with pytest.raises(InputError, match=r'--where "Frequency \(MHz\)=2400"'):
        scan(tmp_path, header, rows, where={"y": 10})
    table = scan(tmp_path, header, rows, where={"y": "1 cm", "frequency": "5.8 GHz"})
    assert gain_db(table) == pytest.approx([-58.7] * 3)


@pytest.mark.parametrize(
    ("where", "message"),
    [({"y_mm": 7}, "`y_mm` is nowhere 7. It has 0, 40"), ({"z": 0}, "`--where z` matches none")],
)
def test_a_bad_pick_is_refused(tmp_path, where, message):
    with pytest.raises(InputError, match=message):
        scan(tmp_path, "x_mm,y_mm,gain_db", laid_out("in turn", (0, 40)), where=where)


BESIDE_REPEATS = {
    "run": lambda repeat, row, noise: repeat,
    "n": lambda repeat, row, noise: repeat,
    "sweep": lambda repeat, row, noise: f"s{repeat}",
    "id": lambda repeat, row, noise: row,
    "time_s": lambda repeat, row, noise: 0.37 * row,
    "timestamp": lambda repeat, row, noise: f"2024-05-01 10:{row // 60:02}:{row % 60:02}",
    "direction": lambda repeat, row, noise: ("out", "back")[repeat % 2],
    "temperature_c": lambda repeat, row, noise: round(22 + 0.4 * repeat + noise / 10, 1),
    "phase_deg": lambda repeat, row, noise: round(100 * noise, 1),
    "noise_dbm": lambda repeat, row, noise: round(-95 + noise),
    "frequency_ghz": lambda repeat, row, noise: 5.8,
    "frequency_hz": lambda repeat, row, noise: round(5.8e9 + 100 * noise),
    "y_mm": lambda repeat, row, noise: round(40 + noise / 20, 2),
    "z_mm": lambda repeat, row, noise: round(900 + noise / 2, 2),
    "battery_v": lambda repeat, row, noise: round(4.1 - row / 200, 2),
    "current_a": lambda repeat, row, noise: round(0.3 + noise / 50, 3),
    "tx_power_dbm": lambda repeat, row, noise: round(10 + noise / 50, 2),
}


@pytest.mark.parametrize("layout", ["in turn", "together"])
@pytest.mark.parametrize("name", BESIDE_REPEATS)
def test_plain_repeats_are_averaged(tmp_path, layout, name):
    random = np.random.default_rng(3)
    readings_db = LINES_DB[0] + random.normal(0, 0.5, (3, len(X_MM)))
    order = sorted(np.ndindex(readings_db.shape), key=lambda at: at[layout == "together"])
    rows = [
        (X_MM[i], BESIDE_REPEATS[name](repeat, row, random.normal()), readings_db[repeat, i])
        for row, (repeat, i) in enumerate(order)
    ]
    table = scan(tmp_path, f"x_mm,{name},gain_db", rows)
    assert table.gain == pytest.approx(np.mean(10 ** (readings_db / 10), axis=0))
    assert table.notes[-1] == "Averaged 60 rows at 20 positions."


@pytest.mark.parametrize("y_mm", [X_MM / 2, np.round(X_MM / 50)])
def test_a_slanting_line_is_one_scan(tmp_path, y_mm):
    table = scan(tmp_path, "x_mm,y_mm,gain_db", zip(X_MM, y_mm, LINES_DB[0], strict=True))
    assert gain_db(table) == pytest.approx(LINES_DB[0])


@pytest.mark.parametrize(
    ("name", "first", "second"),
    [
        ("supply_v", 12, 48),
        ("Supply", "12 V", "24 V"),
        ("Current (A)", 1, 1.5),
        ("microsteps", "1/8", "1/16"),
        ("driver", "A4988", "TMC2209"),
        ("temperature_c", 25, 80),
        ("setup", "A", "B"),
    ],
)
@pytest.mark.parametrize("other_rpm", [(100, 500, 1000), (150, 700, 1400, 2000)])
def test_a_motors_curves_are_not_averaged(tmp_path, name, first, second, other_rpm):
    rows = [(first, 100, 0.4), (first, 500, 0.25), (first, 1000, 0.11)]
    rows += [(second, rpm, 0.42 - rpm / 2e4) for rpm in other_rpm]
    path = write(tmp_path, csv_text(f"{name},speed_rpm,torque_nm", rows))
    with pytest.raises(InputError, match=f"`{re.escape(name)}` is swept"):
        read_motor_table(path, 1.8)
    table = read_motor_table(path, 1.8, TableOptions(where={name: first}))
    assert table.value == pytest.approx([0.4, 0.25, 0.11])


@pytest.mark.parametrize(
    "header", ["rpm,torque_nm_12v,torque_nm_24v", "rpm,Torque 12V (Nm),Torque 24V (Nm)"]
)
def test_curves_side_by_side_need_a_choice(tmp_path, header):
    with pytest.raises(InputError, match=r"could each be.*--y-column"):
        read_motor_table(write(tmp_path, f"{header}\n100,0.4,0.4\n900,0.1,0.3\n"), 1.8)


def test_a_recording_with_a_second_sweep_is_refused(tmp_path):
    rows = [(block, *row) for block in (0, 1) for row in laid_out("in turn", (5, 5.8))]
    with pytest.raises(InputError, match="`frequency_ghz` is swept"):
        read_recording(write(tmp_path, csv_text("block,x_mm,frequency_ghz,gain_db", rows)), 10)


@pytest.mark.parametrize("gap", ["", "NaN", "#N/A"])
def test_a_row_without_the_swept_value_joins_no_line(tmp_path, gap):
    rows = laid_out("interleaved", (5, 5.8))
    rows[4] = (rows[4][0], gap, rows[4][2])
    with pytest.raises(InputError, match="is swept"):
        scan(tmp_path, "x_mm,frequency_ghz,gain_db", rows)
    table = scan(tmp_path, "x_mm,frequency_ghz,gain_db", rows, where={"frequency": 5.8})
    assert gain_db(table) == pytest.approx(LINES_DB[1])
    assert table.notes[0] == "Left out line 6: `frequency_ghz` has no value."


@pytest.mark.parametrize("values", [(0, 40), ("H", "V")])
def test_a_merged_cell_holds_for_the_rows_below_it(tmp_path, values):
    rows = [(x, "" if x else value, db) for x, value, db in laid_out("in turn", values)]
    table = scan(tmp_path, "x_mm,line,gain_db", rows, where={"line": values[1]})
    assert gain_db(table) == pytest.approx(LINES_DB[1])


def test_a_pick_sees_through_a_row_of_units_and_grouped_thousands(tmp_path):
    rows = [("mm", "MHz", "dB"), *laid_out("in turn", ('"2,412"', '"5,800"'))]
    table = scan(tmp_path, "x_mm,f_mhz,gain_db", rows, where={"f_mhz": 5800})
    assert gain_db(table) == pytest.approx(LINES_DB[1])


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("channel", (1, 6, 11, 36, 40)),
        ("Frequency (MHz)", (2412, 2437, 2462, 5180, 5200)),
        ("SSID", "abcde"),
        ("y_mm", (0, 5, 10, 100, 105)),
    ],
)
@pytest.mark.parametrize("is_moving", [False, True])
def test_a_setting_that_forms_no_grid_is_refused_too(tmp_path, name, values, is_moving):
    """Each place has a few readings of whichever line came, or each reading has its own place."""
    lines = np.random.default_rng(4).integers(0, 5, 120)
    rows = [(i if is_moving else i // 6, values[k], -60 - 5 * k) for i, k in enumerate(lines)]
    with pytest.raises(InputError, match="is swept"):
        scan(tmp_path, f"x_mm,{name},gain_db", rows)
    table = scan(tmp_path, f"x_mm,{name},gain_db", rows, where={name: values[1]})
    assert gain_db(table) == pytest.approx(-65)


def test_a_rotated_grid_is_refused_and_a_range_picks_its_line(tmp_path):
    rows = [(x + y / 20, y - x / 20, -70 - y) for y in range(0, 100, 10) for x in X_MM]
    with pytest.raises(InputError, match=r"`y_mm` is swept.*Pick one range"):
        scan(tmp_path, "x_mm,y_mm,gain_db", rows)
    table = scan(tmp_path, "x_mm,y_mm,gain_db", rows, where={"y_mm": "2..1 cm"})
    assert gain_db(table) == pytest.approx([-80] * len(X_MM))


def test_a_second_line_that_was_only_begun_is_refused(tmp_path):
    with pytest.raises(InputError, match="`y_mm` is swept"):
        scan(tmp_path, "x_mm,y_mm,gain_db", laid_out("in turn", (0, 40))[:21])


def test_repeats_that_disagree_get_a_warning(tmp_path):
    rows = [(x, run, db + 10 * np.log10(run)) for run in (1, 3) for x, db in ((0, -70), (6, -60))]
    table = scan(tmp_path, "x_mm,run,gain_db", rows)
    assert table.gain == pytest.approx([2e-7, 2e-6])
    assert "differ from their mean by 50%" in table.notes[0]
