"""The fitted curves, and the band that should hold the true torque 95% of the time."""

import numpy as np

from ...physics.motor import Motor, pull_out_torque, stall_speed, supply_power
from ...physics.units import Array
from .model import WINDING_SPREAD
from .result import CURVE_SPEEDS, Curve
from .search import Solutions

FARTHEST_REACH = 3.0  # of the curve, in top speeds measured; many motors never stall on paper
WIDEST_USEFUL_BAND = 0.1  # to either side, as a share of the holding torque


def curve_with_band(solution: Solutions, draws: Array, top_rad_s: float) -> Curve:
    motor, friction_nm = solution.model.motor(solution.x[0])
    end_rad_s = np.clip(stall_speed(motor, friction_nm), top_rad_s, FARTHEST_REACH * top_rad_s)
    speeds = np.linspace(0.0, end_rad_s, CURVE_SPEEDS)
    torque_nm = pull_out_torque(motor, speeds)
    strays_nm = pull_out_torque(solution.model.motors(draws)[0], speeds) - torque_nm
    below_nm, above_nm = _student_factor(solution) * _spread_each_way(strays_nm)
    doubt = _doubt_of_nameplate(solution, motor)
    return Curve(
        speed_rad_s=speeds.tolist(),
        torque_nm=torque_nm.tolist(),
        low_nm=np.clip(torque_nm - below_nm, 0.0, torque_nm / doubt).tolist(),
        high_nm=np.maximum(torque_nm + above_nm, torque_nm * doubt).tolist(),
        power_w=supply_power(motor, speeds, friction_nm).tolist(),
    )


def chopper_hides_torque(motor: Motor) -> bool:
    """Whether a chopper, not the load, sets the current that a supply meter sees at low speed."""
    if motor.current_limit_a is None or motor.model == "paper":
        return False
    return motor.current_limit_a * motor.resistance_ohm < motor.voltage_v


def power_reveals_torque(motor: Motor, curve: Curve) -> bool:
    widest_nm = float(np.subtract(curve.high_nm, curve.low_nm).max()) / 2
    return widest_nm <= WIDEST_USEFUL_BAND * curve.torque_nm[0] and not chopper_hides_torque(motor)


def _spread_each_way(strays: Array) -> Array:
    """Standard deviations below and above, which differ where the data bound only one side."""
    sides = np.array([np.minimum(strays, 0.0), np.maximum(strays, 0.0)])
    return np.sqrt(2 * np.mean(sides**2, axis=1))


def _student_factor(solution: Solutions) -> float:
    """Standard deviations to 95%: more than 1.96, since the scatter is itself an estimate."""
    from scipy.special import stdtrit

    return float(stdtrit(solution.freedom[0, solution.model.rows["points"].stop - 1], 0.975))


def _doubt_of_nameplate(solution: Solutions, motor: Motor) -> float:
    """The band's least width, as a factor. A hidden torque takes its scale from the nameplate,
    so it is in doubt by as much as the nameplate has proved wrong elsewhere."""
    rows = solution.model.rows
    if "torque" in rows or not chopper_hides_torque(motor):
        return 1.0
    excess = np.sqrt(solution.variances[0, rows["priors"].start]) - 1
    return float(np.exp(np.clip(2 * WINDING_SPREAD * excess, 0.0, 3.0)))
