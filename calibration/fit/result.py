"""A finished fit, in plain values. Calibration files store it, so its fields are permanent."""

from ...configs.schema.base import Section
from ...physics.motor import Motor

Column = list[float]

CURVE_SPEEDS = 241


class Parameter(Section):
    """Where the data have not `determined` a value, it and its error echo the nameplate."""

    value: float
    stderr: float
    determined: bool


class Curve(Section):
    """Pull-out torque with its 95% band, and supply power under the fitted friction."""

    speed_rad_s: Column
    torque_nm: Column
    low_nm: Column
    high_nm: Column
    power_w: Column


class FittedPoints(Section):
    """Data in order of speed, in W or N·m. A residual is the value less the model's equations."""

    speed_rad_s: Column
    value: Column
    sigma: Column
    residual: Column
    outlier: list[bool]


class MotorFit(Section):
    motor: Motor
    friction_nm: float
    parameters: dict[str, Parameter]
    curve: Curve
    power: FittedPoints | None
    torque: FittedPoints | None
    top_measured_rad_s: float
    torque_determined: bool
    notes: list[str]
    dips_rad_s: tuple[tuple[float, float], ...] = ()  # from and to; no move should cruise between

    def extrapolation_warning(self, speed_rad_s: float) -> str | None:
        """Words of caution if this speed lies beyond the data, or else None."""
        top = self.top_measured_rad_s
        if speed_rad_s <= top * 1.005:
            return None
        return (
            f"{speed_rad_s:.4g} rad/s lies {speed_rad_s / top - 1:.0%} above the fastest point "
            f"measured, {top:.4g} rad/s, so the torque there is extrapolated."
        )
