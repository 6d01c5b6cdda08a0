"""Simulated SCPI instruments, written from the makers' documents and never from our profiles."""

from ....configs.errors import InputError, suggestion
from ....configs.schema.devices import Role
from ....configs.schema.profiles import Dialect
from ..world import World
from .free_running import Dp832, Spd3303x, Wt310
from .generators import Mxg, PlainGenerator, Smb100a
from .keysight_meters import N1913A, U2000
from .n6705 import N6705
from .nrp import Nrp
from .scpi import Instrument
from .sensors import PlainSensor
from .spectrum_analysers import Dsa800, Fsv, Ssa3000x, XSeries
from .supplies import E36300, PlainSupplyMeter

__all__ = ["simulate_instrument"]

_MODELS: dict[Role, dict[str, type[Instrument]]] = {
    "motor_meter": {
        "scpi": PlainSupplyMeter,
        "keysight-n6705": N6705,
        "keysight-e36300": E36300,
        "rigol-dp832": Dp832,
        "siglent-spd3303x": Spd3303x,
        "yokogawa-wt310": Wt310,
    },
    "rf_meter": {
        "scpi": PlainSensor,
        "keysight-u2000": U2000,
        "keysight-n1913a": N1913A,
        "rs-nrp": Nrp,
        "keysight-x-series": XSeries,
        "rs-fsv": Fsv,
        "rigol-dsa800": Dsa800,
        "siglent-ssa3000x": Ssa3000x,
    },
    "transmitter": {"scpi": PlainGenerator, "keysight-mxg": Mxg, "rs-smb100a": Smb100a},
}


def simulate_instrument(world: World, role: Role, profile: Dialect) -> Instrument:
    """The device that the configured profile is meant for."""
    model, models = profile.simulate_as, _MODELS[role]
    if model not in models:
        raise InputError(
            f"the profile's `simulate_as` is `{model}`, which is no simulated {role}. "
            + suggestion(model, models)
        )
    instrument = models[model](world, role)
    instrument.serve_earlier_user()
    return instrument
