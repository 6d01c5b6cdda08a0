"""A config's devices, not yet opened."""

from mastage.configs.instrument_profile import Profiles
from mastage.configs.schema.devices import ROLES
from mastage.drivers.rig import Rig


def rig_of(config, roles=ROLES):
    return Rig(config, Profiles(config), roles)
