"""Settings of our own controller, under `devices.stage.mastage`."""

from .base import Section


class BoardSettings(Section):
    pass
