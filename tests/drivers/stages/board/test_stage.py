"""The driver, against both the firmware and its simulation wherever the board matters."""

import numpy as np
import pytest

from mastage.configs.errors import InputError
from mastage.configs.loader import load_config
from mastage.drivers.errors import DeviceError, LinkError, PositionLostError, SetupError
from mastage.drivers.sim.stages.board.device import SimulatedBoard
from mastage.drivers.stages.board.framing import frame
from mastage.drivers.stages.board.stage import BoardStage
from mastage.physics.drive import Drive
from mastage.physics.motion import Profile
from mastage.physics.motor import stall_speed
from support.boards import StageBench, both_boards, every_board, faults, homed


def true_drive(bench):
    motor, load = bench.carriage.motor, bench.carriage.load
    top = 552 if motor.model == "paper" else 0.9 * stall_speed(motor, load.friction_nm)
    return Drive(motor, load, top, 0.7, 0.0, bench.stage.ramp_limits)


def timed_move(bench, drive, steps):
    """The time from start to the end of the wait, and the profile's own."""
    target = bench.position + steps
    profile = drive.profile(bench.distance_rad(target))
    bench.stage.load(target, profile)
    started_s = bench.clock.now_s()
    bench.stage.start()
    bench.position = bench.stage.wait()
    return bench.clock.now_s() - started_s, profile.duration_s


def babbler(reply, only_after=b""):
    class Babbler:
        def __init__(self, world):
            pass

        def attach(self, send):
            self.receive = lambda data: data.endswith(only_after) and send(reply)

    return Babbler


@every_board
def test_homing_puts_count_0_at_the_switch_and_measures_the_release(board):
    bench = StageBench(board, {"sim.friction_nm": 0})  # so that the rotor does not lag
    first = bench.home()
    microstep_m = bench.geometry.microstep_m
    assert first.drift is None
    assert first.release * microstep_m == pytest.approx(0.12e-3, abs=microstep_m)  # and hysteresis
    expected_m = first.position * microstep_m - 2e-3 - 0.1e-3  # home offset, backlash
    assert bench.carriage_m == pytest.approx(expected_m, abs=microstep_m)
    assert bench.motor_on
    started_s = bench.clock.now_s()
    assert bench.home() == first._replace(drift=0)
    assert bench.clock.now_s() - started_s < 0.15


@both_boards
@pytest.mark.parametrize("lag_steps", [0, 0.5, 0.97])
def test_a_switch_that_a_lagging_rotor_trips_counts_at_the_pulse_before(
    board, lag_steps, monkeypatch
):
    bench = StageBench(board, {"stage.start_mm": 0, "sim.backlash_mm": 0, "sim.friction_nm": 0})
    closed, lag_s = (
        bench.carriage.home_closed,
        lag_steps * 4 * bench.geometry.microstep_rad / bench.config.homing_rad_s,
    )
    monkeypatch.setattr(bench.carriage, "home_closed", lambda times_s: closed(times_s - lag_s))
    # The switch is 24.4 microsteps from the start, so it trips at -25, and the stage rests at +12.
    assert bench.home().release == 1
    assert bench.carriage_m == pytest.approx(-13 * bench.geometry.microstep_m)


@both_boards
def test_fine_steps_find_the_switch_to_one_of_them(board):
    bench = StageBench(board, {"stage.start_mm": 0, "stage.microsteps": 128, "sim.friction_nm": 0})
    assert bench.home().release * bench.geometry.microstep_m == pytest.approx(
        0.12e-3, abs=2 * bench.geometry.microstep_m
    )


@both_boards
@pytest.mark.parametrize("preset", ["am2224", "nema17", "paper"])
def test_planned_moves_lose_no_step(board, preset):
    bench = homed(board, {"stage.travel_mm": 40, "stage.start_mm": 1}, preset)
    drive, full_step = true_drive(bench), bench.geometry.microsteps
    for target in (bench.geometry.reach_microsteps, 20 * full_step, 21 * full_step, 4 * full_step):
        assert bench.move(target, profile=drive.profile(bench.distance_rad(target))) == target
    assert bench.carriage.lost_steps == 0
    assert bench.home().drift == 0


@pytest.mark.parametrize("preset", ["am2224", "nema17"])
@pytest.mark.parametrize("ideal", [False, True])
def test_the_latency_accounts_for_even_a_single_step(preset, ideal):
    bench = homed(overrides={"sim.ideal": ideal}, preset=preset)
    took_s, profile_s = timed_move(bench, true_drive(bench), bench.geometry.microsteps)
    assert took_s == pytest.approx(profile_s + bench.stage.ramp_limits.latency_s, rel=0.02)


def test_the_assumed_limits_are_those_of_a_connected_board():
    bench = StageBench(SimulatedBoard)
    assumed = BoardStage.assumed_ramp_limits(bench.config)
    assert assumed.latency_s == pytest.approx(bench.stage.ramp_limits.latency_s)
    assert assumed.max_speed_rad_s == pytest.approx(16e6 / 96 * np.radians(15) / 16)


@pytest.mark.parametrize("full_steps", [1, 80])
def test_the_papers_moves_take_the_papers_time(full_steps):
    bench = homed(preset="paper")
    took_s, _ = timed_move(bench, true_drive(bench), 32 * full_steps)
    assert took_s == pytest.approx(full_steps * np.radians(15) / 552, rel=1e-3)


@both_boards
def test_a_move_to_where_the_stage_is_ends_at_once(board):
    bench = homed(board, {"stage.start_mm": 0})
    assert bench.move(bench.position, profile=Profile.constant(0.0, 1.0)) == 12


@both_boards
def test_drift_is_reported_after_a_stall_and_the_switch_it_led_into(board):
    bench = homed(board, {"stage.start_mm": 0})
    bench.move(1400, speed_rad_s=200.0)
    lost = round(bench.carriage.lost_steps * 16)
    assert lost > 500
    with pytest.raises(PositionLostError, match="home switch"):
        bench.move(20)
    with pytest.raises(PositionLostError):
        bench.stage.energize(True)
    assert bench.home().drift == lost


def test_homing_finds_a_carriage_that_stalled_on_its_way_home():
    bench = homed()
    bench.move(1400)
    bench.move(20, speed_rad_s=200.0)
    assert bench.home().drift == -round(bench.carriage.lost_steps * 16) < -500


@both_boards
def test_a_stuck_switch_is_called_stuck_and_hits_no_stop(board):
    for start_mm in (60, 120):
        bench = StageBench(board, faults("stuck_switch") | {"stage.start_mm": start_mm})
        with pytest.raises(DeviceError, match="stuck"):
            bench.home()
        assert bench.carriage.hard_stop_hits == 0


@both_boards
def test_a_switch_that_dies_is_called_dead_after_a_short_search(board):
    bench = homed(board, faults("dead_switch", at_s=1) | {"stage.start_mm": 0})
    bench.move(200)
    bench.clock.sleep(1)
    with pytest.raises(DeviceError, match="dead"):
        bench.home()
    assert bench.carriage.lost_steps < 12
    with pytest.raises(PositionLostError):
        bench.move(100)


def test_a_switch_that_was_always_dead_is_sought_over_one_stage_length():
    bench = StageBench(SimulatedBoard, faults("dead_switch"))
    with pytest.raises(DeviceError, match=r"dead: it never closed in 13\d\.\d mm"):
        bench.home()


@both_boards
def test_a_bouncing_switch_homes_to_within_its_bounce(board):
    bench = homed(board, faults("bouncing_switch") | {"stage.start_mm": 0})
    assert all(abs(bench.home().drift) <= 1 for _ in range(4))


@every_board
def test_inverted_wiring_works_once_it_is_configured(board):
    wiring = {"home_switch": "normally_closed", "limit_switch": "normally_closed"}
    settings = {"devices.stage.mastage": wiring | {"invert_direction": True}, "stage.start_mm": 5}
    bench = homed(board, settings)
    bench.move(300)
    assert bench.carriage_m == pytest.approx(300 * bench.geometry.microstep_m - 2.1e-3, abs=1e-4)


@every_board
def test_a_noisy_link_changes_no_count(board):
    noise = faults("damaged_bytes", "lost_bytes", "late_bytes") | {"stage.start_mm": 0}
    bench = homed(board, noise)
    for target in np.random.default_rng(0).integers(20, 200, 12).tolist():
        assert bench.move(target) == target
    assert bench.home().drift == 0


def test_a_link_on_which_everything_is_late_still_works():
    bench = homed(overrides=faults("late_bytes", rate=1))
    assert [bench.move(target) for target in (900, 100) * 10] == [900, 100] * 10


def test_a_lost_done_is_asked_for():
    bench = homed(overrides=faults("lost_bytes", rate=1, at_s=2.1, duration_s=1))
    bench.clock.run_until(2.0)
    assert bench.move(1400) == 1400


@both_boards
def test_the_heartbeat_holds_the_motor_until_the_stage_is_closed(board):
    bench = homed(board, {"stage.start_mm": 0})
    bench.clock.sleep(10)
    assert bench.motor_on
    assert bench.link.read(0.0) == b""
    bench.stage.close()
    bench.clock.sleep(2.1)
    assert not bench.motor_on
    with pytest.raises(DeviceError, match=r"no heartbeat.*still known"):
        bench.move(100)
    assert bench.home().drift == 0


@both_boards
@pytest.mark.parametrize("midway", [False, True])
def test_a_reboot_is_noticed_and_homing_mends_it(board, midway):
    bench = homed(board, {"stage.start_mm": 0})
    bench.clock.after(0.1 * midway, bench.board.reboot)
    with pytest.raises(PositionLostError, match="rebooted"):
        bench.move(1400)
    bench.stage.stop()
    assert bench.home().drift is None
    assert bench.move(100) == 100


@both_boards
def test_a_stop_at_speed_costs_the_position(board):
    bench = homed(board, {"stage.start_mm": 0})
    bench.start(1400)
    with pytest.raises(DeviceError, match="still under way"):
        bench.move(100)
    bench.clock.sleep(0.05)
    bench.stage.stop()
    with pytest.raises(PositionLostError, match="stopped at speed"):
        bench.stage.wait()
    with pytest.raises(PositionLostError):
        bench.move(100)
    assert bench.home().drift is not None


@both_boards
def test_a_new_driver_takes_over_a_moving_board(board):
    bench = homed(board, {"stage.start_mm": 0})
    bench.start(1400, speed_rad_s=10.0)
    bench.stage.close()
    bench.plug_in()
    assert bench.home().drift == 0


def test_the_handshake_outlasts_an_unos_bootloader():
    bench = homed(lambda world: SimulatedBoard(world, resets_on_open=True))
    assert bench.move(100) == 100


@pytest.mark.parametrize(
    ("reply", "error", "words"),
    [
        (frame(b"\x81\x02newer"), SetupError, "protocol version 2.*mastage flash"),
        (b"", LinkError, "did not answer in 4.1 s"),
        (b"\r\nGrbl 1.1h ['$' for help]\r\n", SetupError, "runs GRBL.*driver: grbl"),
        (b"start\necho:Marlin 2.1.2\n", SetupError, "runs Marlin, which is not supported"),
        (b'echo:Unknown command: "\xc0\x01"\nok\n', SetupError, "runs Marlin"),
        (b'{"r":{"fv":0.97},"f":[1,0,0]}\n', SetupError, "runs TinyG"),
        (b"start\n", SetupError, "printer's firmware"),
        (b"\xc0noise\xc0", LinkError, "no readable answer in 60 tries"),
        (frame(b"\x81\x01but nothing else"), LinkError, "did not answer"),
    ],
)
def test_a_device_that_is_not_our_board_is_refused(reply, error, words):
    with pytest.raises(error, match=words):
        StageBench(babbler(reply))


def test_a_firmware_that_says_nothing_unasked_is_asked_for_its_name():
    printer = babbler(b"FIRMWARE_NAME: RepRapFirmware for Duet 2\n", only_after=b"M115\n")
    with pytest.raises(SetupError, match="runs RepRapFirmware"):
        StageBench(printer)


@pytest.mark.parametrize(
    ("target", "speed_rad_s", "words"),
    [
        (1505, 10, "0 to 1504"),
        (-1, 10, "beyond"),
        (100, 2800, "1 to 166,667"),
        (100, 0.01, "0.6 to"),
    ],
)
def test_an_impossible_move_is_refused_in_words(target, speed_rad_s, words):
    bench = homed()
    before_m = bench.carriage_m
    with pytest.raises(SetupError, match=words):
        bench.move(target, profile=Profile.constant(bench.distance_rad(target), speed_rad_s))
    assert bench.carriage_m == before_m


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ({"stage.homing_speed_rad_s": 0.01}, "homing_speed_rad_s"),
        ({"stage.travel_mm": 1e6}, "stage.microsteps"),
    ],
)
def test_a_config_beyond_the_controller_is_bad_input(overrides, words):
    with pytest.raises(InputError, match=words):
        BoardStage(None, None, load_config("am2224", overrides))
