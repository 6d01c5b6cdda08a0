"""What is believed of each unknown before the data are seen."""

from dataclasses import asdict

from ...physics.motor import Motor, pull_out_torque
from .data import Series
from .model import Prior

Priors = dict[str, Prior]

WINDING_SPREAD = 0.2
LIMIT_SPREAD = 0.08  # a driver's current is set, not wound
TABLE_SPREAD = 1.0  # real torque curves bend the windings' values, to make up for the model
FRICTION_SPREAD = 0.4
LOSS_SPREAD = 0.5
GUESS_SPREAD = 1.2
GUESSED_LOSS_SHARE = 0.1  # of the peak, at the top speed


def stated_values(nameplate: Motor, friction_nm: float) -> dict[str, float]:
    """By the names of the unknowns; 0 where the config gives none."""
    numbers = asdict(nameplate) | {"friction_nm": friction_nm}
    return {name: value or 0.0 for name, value in numbers.items()}


def stated_priors(nameplate: Motor, friction_nm: float, data: tuple[Series, ...]) -> Priors:
    """Those of the config's values that these data can show."""
    spreads = dict.fromkeys(["flux_wb", "resistance_ohm", "inductance_h"], WINDING_SPREAD)
    spreads["current_limit_a"] = LIMIT_SPREAD
    if data[-1].quantity == "torque":
        spreads = dict.fromkeys(spreads, TABLE_SPREAD)
    spreads |= dict.fromkeys(guessed_losses(nameplate, data), LOSS_SPREAD)
    values = stated_values(nameplate, friction_nm)
    priors = {name: Prior(values[name], spread, "nameplate") for name, spread in spreads.items()}
    if draws_power(nameplate, data):
        priors["friction_nm"] = _friction(nameplate, friction_nm)
    return {name: prior for name, prior in priors.items() if prior.centre}


def guessed_losses(nameplate: Motor, data: tuple[Series, ...]) -> Priors:
    """The losses that these data can show, each at a size that is common in real motors."""
    first, last = data[0], data[-1]
    peak_nm = last.peak if last.quantity == "torque" else 0.2 * last.peak / last.top_rad_s
    sizes = {"drag_nm_s": peak_nm / last.top_rad_s}
    if draws_power(nameplate, data):
        sizes["hysteresis_loss_nm"] = first.peak / first.top_rad_s
        sizes["eddy_loss_nm_s"] = first.peak / first.top_rad_s**2
    return {
        name: Prior(GUESSED_LOSS_SHARE * size, GUESS_SPREAD, "guesses")
        for name, size in sizes.items()
    }


def guessed_limit(nameplate: Motor) -> Priors:
    amps = 0.5 * nameplate.voltage_v / nameplate.resistance_ohm
    return {"current_limit_a": Prior(amps, GUESS_SPREAD, "nameplate")}


def draws_power(nameplate: Motor, data: tuple[Series, ...]) -> bool:
    """Whether the data hold power from a supply, which the paper's ω·M(ω) is not."""
    return nameplate.model != "paper" and data[0].quantity == "power"


def _friction(nameplate: Motor, friction_nm: float) -> Prior:
    if friction_nm:
        return Prior(friction_nm, FRICTION_SPREAD, "nameplate")
    return Prior(0.005 * float(pull_out_torque(nameplate, 0.0)), 2.0, "guesses")
