import os
import subprocess

import pytest

from support.runs import MASTAGE

TORQUE = "speed_rad_s,torque_nm\n0,0.022\n10,0.0194\n25,0.0156\n40,0.0118\n55,0.0082\n70,0.005\n"


@pytest.mark.parametrize(
    ("command", "made"),
    [
        (["fit", "torque.csv"], "fit.png"),
        (["run", "-c", "paper"], "report.html"),
        (["study", "motor"], "motor.png"),
    ],
)
def test_the_users_matplotlib_settings_spoil_no_file(command, made, tmp_path):
    (tmp_path / "torque.csv").write_text(TORQUE, encoding="utf-8")
    (tmp_path / "matplotlibrc").write_text("text.usetex: True\n", encoding="utf-8")
    environment = os.environ | {"MPLBACKEND": "jupyters_own", "PATH": ""}
    subprocess.run([*MASTAGE, *command, "--out", "out"], cwd=tmp_path, env=environment, check=True)
    assert (tmp_path / "out" / made).stat().st_size > 1000
