"""Simulated network analysers, written from the makers' documents and never from our profiles."""

from collections.abc import Callable

from ....configs.errors import InputError, suggestion
from ....configs.schema.profiles import Dialect
from ..instruments.scpi import Instrument
from ..wire import Device
from ..world import World
from .keysight import Ena, Pna
from .librevna import LibreVna
from .nanovna import LiteVna, NanoVnaV2
from .rohde_schwarz import Znb
from .siglent import Sna

__all__ = ["simulate_analyser"]

_MODELS: dict[str, Callable[[World], Device]] = {
    "keysight-pna": Pna,
    "keysight-ena": Ena,
    "rs-znb": Znb,
    "siglent-sna": Sna,
    "librevna": LibreVna,
    "nanovna-v2": NanoVnaV2,
    "litevna": LiteVna,
}


def simulate_analyser(world: World, profile: Dialect) -> Device:
    """The device that the configured profile is meant for."""
    if (model := profile.simulate_as) not in _MODELS:
        raise InputError(
            f"the profile's `simulate_as` is `{model}`, which is no simulated vna. "
            + suggestion(model, _MODELS)
        )
    analyser = _MODELS[model](world)
    if isinstance(analyser, Instrument):
        analyser.serve_earlier_user()
    return analyser
