"""Units, repeats, our own files, and measured ones."""

import math

import numpy as np
import pytest

from mastage.configs.errors import InputError
from mastage.configs.tables import TableOptions, read_motor_table, read_scan
from support.shared_data import shared_file
from support.tables import write

OWN_SCAN = """block,step,position_mm,gain_db,near_floor,time_s,energy_j,format_version
0,0,0,-90,0,0.1,0.2,1
0,9,11.781,-80,0,0.1,0.2,1
1,0,0,-70,0,0.1,0.2,1
1,9,11.781,-60,1,0.1,0.2,1
"""


def spellings(sizes):
    return [(name, size) for names, size in sizes.items() for name in names.split("|")]


def one_and_two(folder, x, y):
    return write(folder, f"{x},{y}\n1,1\n2,2\n")


@pytest.mark.parametrize(
    ("heading", "rad_s"),
    spellings(
        {
            "speed_rpm|Speed (RPM)|rpm|n [1/min]|n (min⁻¹)|Speed r/min|Speed, rev/min": 0.1047198,
            "speed_rad_s|ω (rad/s)|Speed [rad·s⁻¹]|speed_rad_per_s|Speed / rad/sec": 1,
            "Speed (steps/s)|speed_steps_s|step rate (step/s)|PPS|Pulse rate (pps)": 0.0314159,
            "Speed (rev/s)|speed_rps": 6.283185,
            "Frequency (kpps)": 31.41593,
        }
    ),
)
def test_speed_units(tmp_path, heading, rad_s):
    table = read_motor_table(one_and_two(tmp_path, f'"{heading}"', "torque_nm"), 1.8)
    assert table.speed_rad_s[0] == pytest.approx(rad_s, rel=1e-5)


@pytest.mark.parametrize(
    ("heading", "nm"),
    spellings(
        {
            "torque_nm|Torque (N·m)|Torque N.m|M [N*m]|Pull-out torque (N-m)|T (N⋅m)": 1,
            "Torque (N.cm)|torque_n_cm|TorqueNcm|Torque 24V (Ncm)|Output torque in N cm": 0.01,
            "Torque (mN·m)|torque_mnm|TORQUE (MNM)|Torque (N·mm)": 0.001,
            "Torque (oz·in)|torque_oz_in|Torque (in-oz)|Torque [ozf.in]": 0.00706155,
            "Torque (gf·cm)|Torque (g-cm)": 9.80665e-5,
            "Torque (kgf·cm)|torque_kg_cm": 0.0980665,
            "Torque (lb-in)": 0.112985,
        }
    ),
)
def test_torque_units(tmp_path, heading, nm):
    table = read_motor_table(one_and_two(tmp_path, "rpm", heading), 1.8)
    assert (table.value[0], table.quantity) == (pytest.approx(nm, rel=1e-5), "torque")


@pytest.mark.parametrize(
    ("heading", "metres"),
    spellings(
        {
            "x (m)|x_m|Position in metres": 1,
            "Distance [cm]|pos_cm": 0.01,
            "x/mm|Position in [mm]|mm|position_mm_measured": 0.001,
            "Position (in)": 0.0254,
        }
    ),
)
def test_position_units(tmp_path, heading, metres):
    assert read_scan(one_and_two(tmp_path, heading, "gain_db"), 10).positions_m[0] == metres


@pytest.mark.parametrize(
    ("heading", "gain"),
    spellings(
        {
            "gain_db|S21 (dB)|Gain [DB]": 1.258925,
            "Path loss (dB)": 0.794328,
            "power_dbm|RSSI (dBm)|P_rx [dBm]": 0.1258925,
            "power_w|Power (watts)": 100,
            "Power (mW)|POWER_MW": 0.1,
            "Power (µW)|Power (μW)|power_uw": 1e-4,
            "gain (linear)": 1,
        }
    ),
)
def test_level_units_with_a_probe_of_10_mw(tmp_path, heading, gain):
    table = read_scan(one_and_two(tmp_path, "x_mm", heading), 10)
    assert table.gain[0] == pytest.approx(gain, rel=1e-5)


def test_repeats_are_averaged_as_power(tmp_path):
    table = read_scan(write(tmp_path, "x_mm,gain_db\n0,-70\n1,-50\n0,-60\n"), 10)
    assert table.gain == pytest.approx([5.5e-7, 1e-5])
    assert table.notes[-1] == "Averaged 3 rows at 2 positions."


def test_a_sensor_that_reads_just_below_zero_reads_zero(tmp_path):
    table = read_scan(write(tmp_path, "x_mm,power_uw\n0,-0.001\n1,5\n"), 10)
    assert table.gain == pytest.approx([0, 5e-4])
    assert "negative" in table.notes[0]


def test_what_was_assumed_is_noted(tmp_path):
    notes = read_scan(one_and_two(tmp_path, "x_mm", "power (dB)"), 10).notes
    assert "--y-unit dBm" in notes[0]
    assert "exceeds 0 dB" in notes[1]
    assert (
        "full steps, a full one being 15°"
        in read_motor_table(one_and_two(tmp_path, "pps", "W"), 15).notes[0]
    )


def test_torque_goes_before_power_unless_the_user_says_otherwise(tmp_path):
    path = write(tmp_path, "Power (W),Speed (pps),Speed (rpm),Torque (N·m)\n5,1,60,2\n6,2,120,1\n")
    table = read_motor_table(path, 1.8)
    assert (table.quantity, list(table.value)) == ("torque", [2, 1])
    assert table.speed_rad_s == pytest.approx([math.tau, 2 * math.tau])
    for options in (TableOptions(y_column="power"), TableOptions(y_unit="W")):
        table = read_motor_table(path, 1.8, options)
        assert (table.quantity, list(table.value)) == ("power", [5, 6])


@pytest.mark.parametrize("units_row", ["", "no.,no.,mm,dB,-,s,J,-\n"])
def test_our_scan_gives_its_last_block_or_the_one_asked_for(tmp_path, units_row):
    path = write(tmp_path, OWN_SCAN.replace("\n", "\n" + units_row, 1))
    last = read_scan(path, 10)
    assert last.gain == pytest.approx([1e-7, 1e-6])
    assert "block 1, of 2" in last.notes[0]
    assert "floor" in last.notes[1]
    assert read_scan(path, 10, TableOptions(block=0)).gain * 1e9 == pytest.approx([1, 10])
    with pytest.raises(InputError, match="no block 7; it holds blocks 0 to 1"):
        read_scan(path, 10, TableOptions(block=7))


@pytest.mark.parametrize("length", range(1, 27))
def test_our_torn_last_row_is_left_out(tmp_path, length):
    table = read_scan(write(tmp_path, OWN_SCAN + "2,18,23.562,-55,0,0.1,0.2,1"[:length]), 10)
    assert table.gain == pytest.approx([1e-7, 1e-6])
    assert table.notes[0] == "Left out line 6: cut short."


def test_a_row_of_no_block_is_refused(tmp_path):
    with pytest.raises(InputError, match="line 6: `block` should be a whole number"):
        read_scan(write(tmp_path, OWN_SCAN + ",0,0,-70,0,0.1,0.2,1"), 10)


def test_our_sweep_gives_power_against_speed(tmp_path):
    header = "speed_rad_s,power_w,idle_w,acceleration_rad_s2,distance_rad,start_s,format_version\n"
    rows = "40,1.1,0.15,900,20,0.1,1\n0,1.9,0.15,0,0,0,1\n40,1.3,0.15,900,20,0.1,1\n"
    table = read_motor_table(write(tmp_path, header + rows), 15)
    assert (table.quantity, list(table.speed_rad_s)) == ("power", [0, 40])
    assert table.value == pytest.approx([1.9, 1.2])


def test_a_newer_format_is_refused(tmp_path):
    with pytest.raises(InputError, match="line 2: the table has format 3"):
        read_scan(write(tmp_path, OWN_SCAN.replace(",1\n", ",3\n")), 10)


@pytest.mark.parametrize("version", [1, 2])
def test_each_format_up_to_the_present_one_is_read(tmp_path, version):
    scan = read_scan(write(tmp_path, OWN_SCAN.replace(",1\n", f",{version}\n")), 10)
    assert scan.gain == pytest.approx([1e-7, 1e-6])


@pytest.mark.parametrize(
    ("name", "metres", "to_gain"),
    [
        *((f"wifi-2g4-line{n}.csv", 1e-3, lambda dbm: 10 ** (dbm / 10 - 1)) for n in (3, 13, 18)),
        ("techtile-920m.csv", 1, lambda microwatts: microwatts / 1e4),
    ],
)
def test_measured_scans(name, metres, to_gain):
    path = shared_file(f"scans/{name}")
    x, y = np.loadtxt(path, delimiter=",", skiprows=1).T
    table = read_scan(path, 10)
    np.testing.assert_allclose([table.positions_m, table.gain], [x * metres, to_gain(y)])


@pytest.mark.parametrize(
    ("name", "nm"), [("17HS13-0404S", 0.01), ("17HS16-2004S1", 0.01), ("23HS40-5004D", 1)]
)
def test_published_torque_curves(name, nm):
    path = shared_file(f"torque/{name}.csv")
    rpm, torque = np.loadtxt(path, delimiter=",", skiprows=1).T
    table = read_motor_table(path, 1.8)
    np.testing.assert_allclose([table.speed_rad_s, table.value], [rpm * np.pi / 30, torque * nm])


def test_a_summary_is_left_out_though_it_has_a_position(tmp_path):
    text = "name,x_mm,gain_db\na,0,-70\nb,10,-60\nMean,5,-65\nMax,10,-60\n"
    table = read_scan(write(tmp_path, text), 10)
    assert table.positions_m == pytest.approx([0, 0.01])
    assert table.notes == ("Left out lines 4, 5: a summary.",)


def test_a_label_on_every_row_is_no_summary(tmp_path):
    table = read_scan(write(tmp_path, "detector,x_mm,gain_db\navg,0,-70\navg,10,-60\n"), 10)
    assert table.gain == pytest.approx([1e-7, 1e-6])


def test_a_number_with_an_exponent_groups_no_thousands(tmp_path):
    table = read_scan(write(tmp_path, "x_mm;gain (W/W)\n0;1.000e-04\n6;2.500e-04\n"), 10)
    assert table.gain == pytest.approx([1e-4, 2.5e-4])
