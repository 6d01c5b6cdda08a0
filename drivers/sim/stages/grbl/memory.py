"""What the simulated GRBL keeps without power, and how it lists that."""

from .....configs.schema import Config
from ....stages.grbl.setup import advised_settings
from .variants import FLUIDNC, VARIANTS

# fmt: off
FACTORY_SETTINGS: dict[int, float] = {
    0: 10, 1: 25, 2: 0, 3: 0, 4: 0, 5: 0, 6: 0, 10: 1, 11: 0.01, 12: 0.002, 13: 0,
    20: 0, 21: 0, 22: 0, 23: 0, 24: 25, 25: 500, 26: 250, 27: 1, 30: 1000, 31: 0, 32: 0,
    100: 250, 101: 250, 102: 250, 110: 500, 111: 500, 112: 500,
    120: 10, 121: 10, 122: 10, 130: 200, 131: 200, 132: 200,
}
# fmt: on
_WHOLE_SETTINGS = {0, 1, 2, 3, 4, 5, 6, 10, 13, 20, 21, 22, 23, 26, 30, 31, 32, 37, 384}
_LISTED_BY_FLUIDNC = {10, 13, 20, 21, 22, 23, 30, 32, *range(100, 140)}
_G92_IS_VOLATILE = 384  # grblHAL alone has the setting, and stores G92 while it is 0


class Memory:
    def __init__(self, config: Config) -> None:
        options = config.sim.grbl
        self.variant = VARIANTS[options.firmware]
        self.homes_x_alone = options.single_axis_homing
        self.startup = (*options.startup, "", "")[:2]
        self.settings = {**FACTORY_SETTINGS, **self.variant.settings, **advised_settings(config)}
        self.settings[23] = options.switch_end == "negative"
        for number, value in (setting[1:].split("=") for setting in options.settings):
            self.settings[int(number)] = float(value)
        self.offset_mm = 0.0
        self.writes = 0

    def keep_offset(self, offset_mm: float) -> None:
        if self.settings.get(_G92_IS_VOLATILE) == 0:
            self.offset_mm = offset_mm
            self.writes += 1

    def listing(self) -> str:
        return "\r\n".join(
            f"${number}={value:.{0 if number in _WHOLE_SETTINGS else 3}f}"
            for number, value in sorted(self.settings.items())
            if self.variant is not FLUIDNC or number in _LISTED_BY_FLUIDNC
        )

    def answer(self, query: str) -> str | None:
        """To what follows a `$`, if that asks for something stored."""
        if query == "I":
            return self.variant.build.format(homing="H" if self.homes_x_alone else "")
        if self.variant is FLUIDNC:
            value = self._config_file().get(path := query.lower())
            return None if value is None else f"${path}={value}"
        return "$N0={}\r\n$N1={}".format(*self.startup) if query == "N" else None

    def _config_file(self) -> dict[str, str]:
        return {
            "/stepping/idle_ms": f"{self.settings[1]:.0f}",
            "/macros/startup_line0": self.startup[0],
            "/macros/startup_line1": self.startup[1],
            "/macros/after_reset": "",
            "/macros/after_unlock": "",
        }
