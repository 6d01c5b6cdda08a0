import math

import pytest

from mastage.configs.errors import InputError
from mastage.configs.tables import TableOptions, read_motor_table


def speeds(tmp_path, heading, **options):
    (tmp_path / "curve.csv").write_text(f"{heading},Torque (Ncm)\n400,40\n800,30\n")
    return read_motor_table(tmp_path / "curve.csv", 1.8, TableOptions(**options)).speed_rad_s


@pytest.mark.parametrize(
    "heading", ["Frequency (pps) half step", "Speed (pps; 1/2 step)", "Speed (half steps/s)"]
)
def test_400_half_steps_are_one_turn(heading, tmp_path):
    assert speeds(tmp_path, heading) == pytest.approx([math.tau, 2 * math.tau])


def test_an_option_can_say_so(tmp_path):
    assert speeds(tmp_path, "Speed (pps)", x_unit="half steps/s")[0] == pytest.approx(math.tau)


@pytest.mark.parametrize("heading", ["Speed (pps) 1/16 step", "Microstep rate (pps)"])
def test_microsteps_are_refused(heading, tmp_path):
    with pytest.raises(InputError, match="microsteps"):
        speeds(tmp_path, heading)
