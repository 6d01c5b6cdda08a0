"""A recording, replayed as a channel that changes from block to block."""

import numpy as np
import pytest

from mastage.configs.errors import InputError
from mastage.configs.loader import load_config
from mastage.controller import run
from mastage.drivers.sim.replay import replayed_channel
from support.tables import write

HEADER = "block,position_mm,gain_db\n"


def gains_db(path, blocks, position_mm=5):
    channel = replayed_channel(load_config("am2224", {"sim.recording": path}))
    gains = []
    for block in blocks:
        channel.advance_to(block)
        gains.append(channel.gain(np.array([position_mm / 1e3])).item())
    return 10 * np.log10(gains)


@pytest.mark.parametrize(
    ("rows", "expected_db"),
    [
        ("0,0,-70 0,10,-80 1,0,-60 1,10,-62", [-75, -61, -75, -61]),
        ("1,10,-62 0,0,-70 1,0,-60 0,10,-80", [-75, -61, -75, -61]),
        ("7,0,-70 7,10,-80 9,0,-60 9,10,-62", [-75, -75, -61, -75]),
        ("0e0,0,-70 0e0,10,-80 1.00e+00,20,-60", [-75, -60, -75, -60]),
    ],
    ids=["starts again", "any order", "a gap holds", "one reading"],
)
def test_each_block_has_its_own_scan(tmp_path, rows, expected_db):
    path = write(tmp_path, HEADER + rows.replace(" ", "\n"))
    assert gains_db(path, range(4)) == pytest.approx(expected_db)


def test_a_table_without_blocks_is_no_recording(tmp_path):
    with pytest.raises(InputError, match=r"no column `block`.*`sim\.scan_file`"):
        gains_db(write(tmp_path, "x_mm,gain_db\n0,-70\n10,-60\n"), [0])


def test_two_channels_at_once_are_refused():
    config = load_config("am2224", {"sim.recording": "a.csv", "sim.scan_file": "b.csv"})
    with pytest.raises(InputError, match="Set one of them to null"):
        replayed_channel(config)


def test_a_run_follows_a_recorded_peak_and_its_scan_is_a_recording_too(tmp_path):
    rows = [
        f"{block},{mm},{-80 + 10 * np.exp(-(((mm - peak_mm) / 15) ** 2))}\n"
        for block, peak_mm in enumerate((30, 90))
        for mm in range(0, 121, 2)
    ]
    recording = write(tmp_path, HEADER + "".join(rows))
    run(load_config("am2224", {"sim.recording": recording}), tmp_path / "run", blocks=2)
    own = tmp_path / "run" / "scan.csv"
    assert gains_db(own, [0, 1], 30) == pytest.approx([-70, -80], abs=0.7)
    assert gains_db(own, [0, 1], 90) == pytest.approx([-80, -70], abs=0.7)
