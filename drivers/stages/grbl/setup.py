"""GRBL's stored settings: reading them, and what they allow. None is written."""

import math
import re
from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass

from ....configs.schema import Config
from ....physics.drive import RampLimits
from ....physics.motor import pull_out_torque
from ...errors import LinkError, SetupError
from .codes import Firmware
from .console import Console

UNO_STEPS_PER_S = 30_000
RAMP_TICK_S = 0.01  # GRBL changes speed in jumps, this far apart
RAMP_TORQUE_SHARE = 0.25  # of the spare torque at rest; the rest is left for speed
LISTINGS, LISTING_S = 12, 4.0
MM_PER_INCH = 25.4

IDLE_DELAY_MS, INVERT_LIMITS, REPORT_MASK, INCHES = 1, 5, 10, 13
SOFT_LIMITS, HARD_LIMITS, HOMING, HOMING_DIRECTION = 20, 21, 22, 23
STEPS_PER_MM, TOP_MM_MIN, ACCELERATION_MM_S2 = 100, 110, 120
ALWAYS_ON_AXES, BACKLASH_MM, VOLATILE_G92 = 37, 160, 384  # grblHAL's
NEVER_IDLE = 255
_NEEDED = (STEPS_PER_MM, TOP_MM_MIN, ACCELERATION_MM_S2)
_IF_UNLISTED = {1: NEVER_IDLE, 5: 0, 10: 1, 13: 0, 20: 0, 21: 0, 22: 0, 23: 0}
_FLUIDNC_IDLE = "/stepping/idle_ms"
_FLUIDNC_MACROS = ("startup_line0", "startup_line1", "after_reset", "after_unlock")


def advised_settings(config: Config) -> dict[int, float]:
    """The settings that the manual advises for a bench, by their `$` numbers."""
    stage, motor, load = config.stage, config.motor.nameplate, config.load
    steps_per_mm = 1e-3 / config.geometry.microstep_m
    usable_nm = stage.torque_share * float(pull_out_torque(motor, 0.0))
    by_torque = RAMP_TORQUE_SHARE * (usable_nm - load.friction_nm) / load.inertia_kg_m2
    rad_s2 = min(config.homing_rad_s / RAMP_TICK_S, by_torque)
    idle_delay_ms = min(math.ceil(stage.settling_s(motor, load, rad_s2) * 1e3), NEVER_IDLE - 1)
    return {
        IDLE_DELAY_MS: NEVER_IDLE if stage.hold else idle_delay_ms,
        SOFT_LIMITS: 0,
        HARD_LIMITS: 0,
        STEPS_PER_MM: round(steps_per_mm, 3),
        TOP_MM_MIN: math.floor(60 * UNO_STEPS_PER_S / steps_per_mm),
        ACCELERATION_MM_S2: max(round(rad_s2 * stage.radius_m * 1e3), 1),
    }


@dataclass(frozen=True)
class Setup:
    firmware: Firmware
    version: str
    settings: Mapping[int, float]
    startup: Mapping[str, str]  # the blocks that it runs unasked, by their names

    @classmethod
    def advised(cls, config: Config) -> "Setup":
        return cls("GRBL", "1.1h", _IF_UNLISTED | advised_settings(config), {})

    @classmethod
    def read(cls, console: Console) -> "Setup":
        build = _confirmed(console, "I", r"\[(VER|FIRMWARE):([^:\]]*).*", ["VER"])
        wanted = [str(number) for number in (*_NEEDED, *_IF_UNLISTED)]
        listed = _confirmed(console, "$", r"\$(\d+)=(-?\d+(?:\.\d+)?)(?: \(.*)?", wanted)
        settings = _IF_UNLISTED | {int(number): float(value) for number, value in listed.items()}
        if "VER" not in build or not settings.keys() >= set(_NEEDED):
            raise SetupError(
                f"{console.name} does not answer `$I` and `$$` as GRBL 1.1 does. Flash 1.1h."
            )
        firmware = _firmware(build, settings)
        if firmware != "FluidNC":
            startup = _confirmed(console, "N", r"(\$N\d)=(.*)", ["$N0", "$N1"])
            return cls(firmware, build["VER"], settings, startup)
        settings[IDLE_DELAY_MS] = float(_config_item(console, _FLUIDNC_IDLE, r"\d+") or NEVER_IDLE)
        macros = {name: _config_item(console, f"/macros/{name}", ".*") for name in _FLUIDNC_MACROS}
        return cls(firmware, build["VER"].partition("FluidNC ")[2].strip(), settings, macros)

    def is_set(self, number: int, bits: int = 1) -> bool:
        """Whether a mask has all these bits. The first is X's, where it has one for each axis."""
        return int(self.settings.get(number, 0)) & bits == bits

    @property
    def report_unit_mm(self) -> float:
        return MM_PER_INCH if self.settings[INCHES] else 1.0

    @property
    def resolution_mm(self) -> float:
        return 1e-4 * MM_PER_INCH if self.settings[INCHES] else 1e-3

    @property
    def outward(self) -> int:
        """The sign of X that leads away from the home switch."""
        return 1 if self.is_set(HOMING_DIRECTION) else -1

    @property
    def top_steps_per_s(self) -> float:
        set_rate = self.settings[TOP_MM_MIN] / 60 * self.settings[STEPS_PER_MM]
        return min(set_rate, UNO_STEPS_PER_S) if self.firmware == "GRBL" else set_rate

    @property
    def holds_at_rest(self) -> bool:
        return self.settings[IDLE_DELAY_MS] == NEVER_IDLE or self.is_set(ALWAYS_ON_AXES)

    @property
    def idle_delay_s(self) -> float:
        """From the end of a move until the motor is released, if it ever is."""
        return 0.0 if self.holds_at_rest else self.settings[IDLE_DELAY_MS] * 1e-3

    @property
    def deaf_s(self) -> float:
        """GRBL sits out `$1` before it reports that a move has ended. Its kin do not."""
        return self.idle_delay_s if self.firmware == "GRBL" else 0.0

    def ramp_limits(self, config: Config, talk_s: float) -> RampLimits:
        microstep_rad, delay_s = config.geometry.microstep_rad, self.idle_delay_s
        top_rad_s = self.top_steps_per_s * microstep_rad
        rad_s2 = self.settings[ACCELERATION_MM_S2] * self.settings[STEPS_PER_MM] * microstep_rad
        release_after_s = None if self.holds_at_rest else delay_s
        return RampLimits("trapezoid", top_rad_s, rad_s2, talk_s + delay_s, release_after_s)


def _firmware(build: Mapping[str, str], settings: Mapping[int, float]) -> Firmware:
    if build.get("FIRMWARE") == "grblHAL" or VOLATILE_G92 in settings:  # it can pose as GRBL
        return "grblHAL"
    if "FluidNC" in build["VER"]:
        return "FluidNC"
    return "Grbl_Esp32" if build["VER"].startswith("1.3") else "GRBL"


def _config_item(console: Console, path: str, pattern: str) -> str:
    """From FluidNC's config file; empty if it has no such item."""
    return _confirmed(console, path, rf"\$({path})=({pattern})", [path]).get(path, "")


def _confirmed(
    console: Console, query: str, pattern: str, wanted: Collection[str]
) -> dict[str, str]:
    """The keys and values that a `$` command lists. The line has no checksum, so the same
    listing must come twice, or each wanted value lead its rivals by two."""
    votes: dict[str, Counter[str]] = {}
    earlier = None
    for _ in range(LISTINGS):
        lines = console.command(f"${query}", LISTING_S, optional=query not in ("I", "$"))
        listing = {found[1]: found[2] for line in lines if (found := re.fullmatch(pattern, line))}
        if lines == earlier:
            return listing
        earlier = lines
        for key, value in listing.items():
            votes.setdefault(key, Counter())[value] += 1
        values = {key: value for key, seen in votes.items() if (value := _leader(seen)) is not None}
        if values.keys() >= set(wanted):
            return values
    raise LinkError(f"{console.name} keeps garbling its answer to `${query}`. Check the cable.")


def _leader(votes: Counter[str]) -> str | None:
    (value, most), (_, next_most) = [*votes.most_common(2), ("", 0)][:2]
    return value if most >= next_most + 2 else None
