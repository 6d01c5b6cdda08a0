"""Motor tables that give something else than the shaft's speed and one value at each."""

import math

import pytest

from mastage.configs.errors import InputError
from mastage.configs.loader import load_config
from mastage.configs.tables import TableOptions, read_motor_table
from support.tables import csv_text, write

SCREW = {"stage.lead_mm": 8, "stage.pulley_radius_mm": None, "stage.microsteps": 4}
TOPS_NM = {100: 0.4, 300: 0.3, 600: 0.2}


def read(tmp_path, text, **options):
    stage = load_config("am2224", SCREW).stage
    return read_motor_table(write(tmp_path, text), 1.8, TableOptions(**options), stage)


@pytest.mark.parametrize(
    ("heading", "one_turn_a_second"),
    [
        ("Frequency (pps) half step", 400),
        ("Speed (pps; 1/2 step)", 400),
        ("Speed (half steps/s)", 400),
        ("Speed (pps) 1/16 step", 3200),
        ("Microstep rate (pps)", 800),
        ("speed (µsteps/s)", 800),
        ("Step frequency (Hz)", 200),
        ("Pulse rate (kHz)", 0.2),
        ("Speed (mm/s)", 8),
        ("speed_mm_s", 8),
        ("velocity_m_s", 0.008),
        ("v (cm/s)", 0.8),
        ("Feed (mm/min)", 480),
        ("feedrate_mm_min", 480),
        ("Speed (in/s)", 8 / 25.4),
    ],
)
def test_a_speed_becomes_the_shafts(tmp_path, heading, one_turn_a_second):
    rows = [(one_turn_a_second, 40), (2 * one_turn_a_second, 30)]
    table = read(tmp_path, csv_text(f"{heading},Torque (Ncm)", rows))
    assert table.speed_rad_s == pytest.approx([math.tau, 2 * math.tau])
    assert table.notes


def test_an_option_can_say_half_steps(tmp_path):
    table = read(tmp_path, "Speed (pps),N·m\n400,2\n800,1\n", x_unit="half steps/s")
    assert table.speed_rad_s[0] == pytest.approx(math.tau)


def test_the_shafts_speed_goes_before_the_carriages(tmp_path):
    table = read(tmp_path, "speed_mm_s,speed_rpm,torque_nm\n5,60,2\n10,120,1\n")
    assert table.speed_rad_s[0] == pytest.approx(math.tau)


@pytest.mark.parametrize("heading", ["Speed (mm/s)", "Microstep rate (pps)"])
def test_without_a_stage_its_speeds_are_refused(tmp_path, heading):
    with pytest.raises(InputError, match="needs a stage"):
        read_motor_table(write(tmp_path, f"{heading},N·m\n1,2\n2,1\n"), 1.8)


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        ("Speed (rpm),Voltage (V),Current (A)", [(60, 12, 0.25), (120, 11.9, 0.5)]),
        ("rpm,I (mA),U (V)", [(60, 250, 12), (120, 500, 11.9)]),
        ("rpm,supply_mv,supply_ma", [(60, 12000, 250), (120, 11900, 500)]),
        ("rpm,Volts,Amps", [(60, 12, 0.25), (120, 11.9, 0.5)]),
        ("rpm,vbus_v,ibus_a,phase_current_a", [(60, 12, 0.25, 1), (120, 11.9, 0.5, 1)]),
        ("rpm,voltage_v,current_a,power_w", [(60, 12, 9, 3), (120, 12, 9, 5.95)]),
    ],
)
def test_volts_and_amps_give_the_power(tmp_path, header, rows):
    table = read(tmp_path, csv_text(header, rows))
    assert (table.quantity, table.value) == ("power", pytest.approx([3, 5.95]))


@pytest.mark.parametrize("header", ["rpm,current_a,temp_c", "rpm,phase_current_a,voltage_v"])
def test_a_current_without_the_supplys_voltage_is_refused(tmp_path, header):
    with pytest.raises(InputError, match="supply power"):
        read(tmp_path, csv_text(header, [(60, 0.2, 12), (120, 0.3, 12)]))


@pytest.mark.parametrize("third", ["brake_step", "load_pct", "time_s", "sample"])
@pytest.mark.parametrize("wobble_rpm", [0, 0.3])
@pytest.mark.parametrize("shares", [(0.2, 0.4, 0.6, 0.8, 1), (1, 0.7, 0.4), (0.3, 0.6, 1, 0.05)])
def test_a_load_ramp_gives_each_speeds_greatest_torque(tmp_path, third, wobble_rpm, shares):
    rows = [
        (rpm - wobble_rpm * step, share * top_nm, step)
        for rpm, top_nm in TOPS_NM.items()
        for step, share in enumerate(shares)
    ]
    table = read(tmp_path, csv_text(f"speed_rpm,torque_nm,{third}", rows))
    assert table.value == pytest.approx(list(TOPS_NM.values()))
    assert "greatest torque" in table.notes[-1]


def test_repeated_torques_are_still_averaged(tmp_path):
    rows = [(rpm, share * top) for rpm, top in TOPS_NM.items() for share in (0.95, 1.05, 1)]
    table = read(tmp_path, csv_text("speed_rpm,torque_nm", rows))
    assert table.value == pytest.approx(list(TOPS_NM.values()))


def test_power_under_several_loads_is_refused(tmp_path):
    rows = [(rpm, load, 3 + load) for rpm in TOPS_NM for load in (0, 1, 2)]
    with pytest.raises(InputError, match="`load` is swept"):
        read(tmp_path, csv_text("rpm,load,power_w", rows))


@pytest.mark.parametrize(("name", "held", "stalled"), [("stalled", 0, 1), ("Result", "ok", "fail")])
def test_a_load_that_stalled_the_motor_is_not_its_torque(tmp_path, name, held, stalled):
    loads = [step / 10 for step in range(1, 6)]
    rows = [(n, nm, held if nm <= top else stalled) for n, top in TOPS_NM.items() for nm in loads]
    text = csv_text(f"rpm,torque_nm,{name}", rows)
    with pytest.raises(InputError, match=f"`--where {name}=VALUE`"):
        read(tmp_path, text)
    assert read(tmp_path, text, where={name: held}).value == pytest.approx([0.4, 0.3, 0.2])


def test_a_ramp_under_an_unknown_heading_is_asked_about(tmp_path):
    rows = [(rpm, top * k / 4, 60 * k) for rpm, top in TOPS_NM.items() for k in (1, 2, 3, 4)]
    text = csv_text("rpm,torque_nm,pwm", [*rows, (0, 0.1, 0)])
    with pytest.raises(InputError, match="steps of a load ramp, give the value `all`"):
        read(tmp_path, text)
    assert read(tmp_path, text, where={"pwm": "all"}).value == pytest.approx([0.4, 0.3, 0.2])


def test_two_measured_supplies_are_told_apart(tmp_path):
    volts = (11.99, 12.01, 12, 23.98, 24, 24.01)
    rows = [(rpm, v, 0.5) for rpm, v in zip([*TOPS_NM] * 2, volts, strict=True)]
    text = csv_text("rpm,voltage_v,current_a", rows)
    with pytest.raises(InputError, match=r"over 12, 24\."):
        read(tmp_path, text)
    assert read(tmp_path, text, where={"voltage": 24}).value == pytest.approx(12, abs=0.02)
