"""The windings and the rotor in the stator's frame, stepped by the midpoint rule. Compiled.

L·di/dt = v − R·i − e
J·dω/dt = pψ·(i_b·cos pθ − i_a·sin pθ) − detent·sin 4pθ − drag·ω − friction + spring
"""

import math

import numpy as np
from numba import njit
from numpy.typing import NDArray

from .machine import Event, Machine

State = np.void  # one record of `STATE`, changed in place

ROW_S = 2.5e-4  # between logged states, where no event comes sooner
ROUNDING = 1e-9
STILL_RAD_S = 1e-4
SETTLED_TIME_CONSTANTS = 12  # of a winding; after so long a stillness, only heat changes
RESTING_STEP_S = 0.1

# The cache goes by this file's date alone: touch it after a change to machine.py.
compiled = njit(cache=True, error_model="numpy", fastmath={"contract", "arcp"})


@compiled
def integrate(
    machine: Machine,
    rows: NDArray[np.void],
    count: int,
    events_s: NDArray[np.float64],
    events: NDArray[np.int8],
    until_s: float,
    step_rad: float,
    fastest_rad_s: float,
) -> int:
    """Log states after the first `count`, until a time or the end of `rows`. Returns how many.

    Steps end on events, and each event gets a row, of the state just before it. Going on from
    any row therefore gives the same future again, to the last bit.
    """
    upcoming = int(np.searchsorted(events_s, rows[count - 1]["time_s"]))
    while count < len(rows) and rows[count - 1]["time_s"] < until_s:
        rows[count] = rows[count - 1]
        state = rows[count]
        while events_s[upcoming] <= state["time_s"]:
            _apply(machine, state, events[upcoming])
            upcoming += 1
        _advance(machine, state, events_s[upcoming], step_rad, fastest_rad_s)
        count += 1
    return count


@compiled
def slips_behind(machine: Machine, state: State) -> int:
    lag_rad = state["microsteps"] * machine.microstep_rad - state["shaft_rad"]
    return round(machine.teeth * lag_rad / math.tau)


@compiled
def lost_microsteps(machine: Machine, state: State) -> int:
    slipped_rad = abs(slips_behind(machine, state) - state["slips"]) * math.tau / machine.teeth
    return state["lost_microsteps"] + round(slipped_rad / machine.microstep_rad)


@compiled
def _apply(machine: Machine, state: State, event: int) -> None:
    state["still_s"] = 0.0
    if event == Event.ON or event == Event.OFF:
        state["on"] = event == Event.ON
    elif event == Event.SNAG:
        state["snags"] += 1
    elif event == Event.NEW_TRAIN:
        state["lost_microsteps"] = lost_microsteps(machine, state)
        state["slips"], state["hit_stop"] = slips_behind(machine, state), False
    elif state["on"]:
        state["microsteps"] += event
        state["shaft_rad"] -= event * state["snags"] * math.tau / machine.teeth
        state["snags"] = 0
    else:
        state["lost_microsteps"] += 1


@compiled
def _advance(
    machine: Machine, state: State, event_s: float, step_rad: float, fastest_rad_s: float
) -> None:
    """Go on to the next row."""
    field_rad = machine.teeth * machine.microstep_rad * state["microsteps"]
    field = math.cos(field_rad), math.sin(field_rad)
    resting = state["still_s"] > SETTLED_TIME_CONSTANTS * machine.inductance_h / machine.cold_ohm
    end_s = min(state["time_s"] + (RESTING_STEP_S if resting else ROW_S), event_s)
    span_s, state["time_s"] = end_s - state["time_s"], end_s
    if resting:
        _drive(machine, state, field, (0.0, 0.0), span_s, 1.0)
        return
    quickest_rad_s = max(fastest_rad_s, machine.teeth * abs(state["shaft_rad_s"]))
    steps = math.ceil(span_s * quickest_rad_s / step_rad)
    for _ in range(steps):
        _step(machine, state, field, span_s / steps)


@compiled
def _step(machine: Machine, state: State, field: tuple[float, float], step_s: float) -> None:
    state["shaft_rad"] += state["shaft_rad_s"] * step_s / 2
    state["flex_rad"] += state["flex_rad_s"] * step_s / 2
    speed = state["shaft_rad_s"] + state["shaft_rad_s2"] * step_s / 2
    rotor_rad = machine.teeth * state["shaft_rad"]
    cos, sin = math.cos(rotor_rad), math.sin(rotor_rad)
    emf_v = machine.torque_per_amp * speed
    a_amps, b_amps = _drive(machine, state, field, (-emf_v * sin, emf_v * cos), step_s, 0.5)
    detent_nm = machine.detent_nm * 4 * sin * cos * (cos**2 - sin**2)  # sin 4pθ
    magnet_nm = machine.torque_per_amp * (b_amps * cos - a_amps * sin)
    _accelerate(machine, state, magnet_nm - detent_nm - machine.drag_nm_s * speed, step_s)
    state["shaft_rad"] += state["shaft_rad_s"] * step_s / 2
    state["flex_rad"] += state["flex_rad_s"] * step_s / 2
    _carry(machine, state)
    still = abs(state["shaft_rad_s"]) + abs(state["flex_rad_s"]) < STILL_RAD_S
    state["still_s"] = state["still_s"] + step_s if still else 0.0


@compiled
def _drive(
    machine: Machine,
    state: State,
    field: tuple[float, float],
    emf_v: tuple[float, float],
    step_s: float,
    weight: float,
) -> tuple[float, float]:
    """Step both windings, with their heat and energy, and return their mean currents.

    `weight` is that of a step's end in the mean: ½ is exact in energy, 1 bears any long step.
    """
    ohm = machine.cold_ohm * (1 + machine.copper_per_k * state["warm_k"])
    step_ohm = machine.inductance_h / step_s + weight * ohm  # volts for each ampere of change
    a_keeps_v, b_keeps_v = emf_v[0] + ohm * state["a_amps"], emf_v[1] + ohm * state["b_amps"]
    a_v = _bridge_v(machine, state["on"], field[0], state["a_amps"], a_keeps_v, step_ohm)
    b_v = _bridge_v(machine, state["on"], field[1], state["b_amps"], b_keeps_v, step_ohm)
    a_change, b_change = (a_v - a_keeps_v) / step_ohm, (b_v - b_keeps_v) / step_ohm
    a_amps, b_amps = state["a_amps"] + weight * a_change, state["b_amps"] + weight * b_change
    state["a_amps"] += a_change
    state["b_amps"] += b_change

    speed = abs(state["shaft_rad_s"]) if state["on"] else 0.0
    iron_w = (machine.hysteresis_loss_nm + machine.eddy_loss_nm_s * speed) * speed
    final_k = machine.heating_k_per_w * (ohm * (a_amps**2 + b_amps**2) + iron_w)
    state["warm_k"] += (final_k - state["warm_k"]) * step_s / machine.cooling_s
    state["net_j"] += (a_v * a_amps + b_v * b_amps + iron_w) * step_s
    state["drawn_j"] = max(state["drawn_j"], state["net_j"])
    return a_amps, b_amps


@compiled
def _bridge_v(
    machine: Machine, on: bool, share: float, amps: float, keeps_v: float, step_ohm: float
) -> float:
    """A winding's mean voltage over a step. `keeps_v` would keep its current as it is."""
    if on and machine.chopper_a == 0:
        return machine.voltage_v * share
    target_a = machine.chopper_a * share if on else 0.0  # off, its diodes empty the winding
    wanted_v = keeps_v + step_ohm * (target_a - amps)
    decaying = target_a * wanted_v < 0 and abs(share) > ROUNDING  # toward 0 A, it is always fast
    limit_v = machine.voltage_v * (machine.decay_share if decaying else 1.0)
    return min(max(wanted_v, -limit_v), limit_v)


@compiled
def _accelerate(machine: Machine, state: State, torque_nm: float, step_s: float) -> None:
    """Friction takes what it can of the new speed, and so holds a shaft that it can stop."""
    rate = machine.spring_rad_s
    pull_rad_s2 = rate * (
        rate * state["flex_rad"] + 2 * machine.spring_damping * state["flex_rad_s"]
    )
    per_nm = step_s / machine.rigid_kg_m2
    free = state["shaft_rad_s"] + (torque_nm + machine.sprung_kg_m2 * pull_rad_s2) * per_nm
    speed = math.copysign(max(abs(free) - machine.friction_nm * per_nm, 0.0), free)
    if not machine.low_stop_rad <= state["shaft_rad"] + speed * step_s <= machine.high_stop_rad:
        speed = 0.0
        state["shaft_rad"] = min(
            max(state["shaft_rad"], machine.low_stop_rad), machine.high_stop_rad
        )
        state["stop_hits"] += not state["hit_stop"]
        state["hit_stop"] = True
    change = speed - state["shaft_rad_s"]
    state["shaft_rad_s"], state["shaft_rad_s2"] = speed, change / step_s
    if rate > 0:
        state["flex_rad_s"] -= pull_rad_s2 * step_s + change


@compiled
def _carry(machine: Machine, state: State) -> None:
    """The shaft takes the carriage along once the backlash is used up."""
    shaft_rad = state["shaft_rad"]
    carriage_rad = min(max(state["carriage_rad"], shaft_rad), shaft_rad + machine.backlash_rad)
    trips_rad = machine.home_opens_rad if state["at_home"] else machine.home_closes_rad
    state["carriage_rad"], state["at_home"] = carriage_rad, carriage_rad <= trips_rad
