"""GRBL's stored settings: reading them, judging them, and what they allow. None is written."""

import math
import re
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from ....configs.schema import Config
from ....physics.drive import RampLimits
from ....physics.motor import pull_out_torque
from ...errors import LinkError, SetupError
from .console import Console

MAX_STEPS_PER_S = 30_000
RAMP_TICK_S = 0.01  # GRBL changes speed in jumps, this far apart
RAMP_TORQUE_SHARE = 0.25  # of the spare torque at rest; the rest is left for speed
SCALE_TOLERANCE = 0.002
LISTINGS, LISTING_S = 12, 4.0
MM_PER_INCH = 25.4

IDLE_DELAY_MS, REPORT_MASK, INCHES = 1, 10, 13
SOFT_LIMITS, HARD_LIMITS, HOMING, HOMING_DIRECTION = 20, 21, 22, 23
LOCATE_MM_MIN, SEEK_MM_MIN, DEBOUNCE_MS, PULL_OFF_MM = 24, 25, 26, 27
STEPS_PER_MM, TOP_MM_MIN, ACCELERATION_MM_S2, TRAVEL_MM = 100, 110, 120, 130
NEVER_IDLE = 255
_NEEDED = (1, 10, 13, 20, 21, 22, 23, 24, 25, 26, 27, 100, 110, 120, 130)


def advised_settings(config: Config) -> dict[int, float]:
    """The settings that the manual advises for a bench, by their `$` numbers."""
    stage, load = config.stage, config.load
    steps_per_mm = 1e-3 / config.geometry.microstep_m
    usable_nm = stage.torque_share * float(pull_out_torque(config.motor.nameplate, 0.0))
    by_torque = RAMP_TORQUE_SHARE * (usable_nm - load.friction_nm) / load.inertia_kg_m2
    rad_s2 = min(config.homing_rad_s / RAMP_TICK_S, by_torque)
    idle_delay_ms = min(math.ceil(stage.settle_s * 1e3), NEVER_IDLE - 1)
    return {
        IDLE_DELAY_MS: NEVER_IDLE if stage.hold else idle_delay_ms,
        SOFT_LIMITS: 0,
        HARD_LIMITS: 0,
        STEPS_PER_MM: round(steps_per_mm, 3),
        TOP_MM_MIN: math.floor(60 * MAX_STEPS_PER_S / steps_per_mm),
        ACCELERATION_MM_S2: max(round(rad_s2 * stage.radius_m * 1e3), 1),
    }


def ramp_limits(settings: Mapping[int, float], config: Config, talk_s: float) -> RampLimits:
    steps_per_mm, microstep_rad = settings[STEPS_PER_MM], config.geometry.microstep_rad
    top_rad_s = top_steps_per_s(settings) * microstep_rad
    rad_s2 = settings[ACCELERATION_MM_S2] * steps_per_mm * microstep_rad
    delay_s = idle_delay_s(settings)
    release_after_s = None if settings[IDLE_DELAY_MS] == NEVER_IDLE else delay_s
    return RampLimits("trapezoid", top_rad_s, rad_s2, talk_s + delay_s, release_after_s)


def top_steps_per_s(settings: Mapping[int, float]) -> float:
    return min(settings[TOP_MM_MIN] / 60 * settings[STEPS_PER_MM], MAX_STEPS_PER_S)


def idle_delay_s(settings: Mapping[int, float]) -> float:
    """GRBL sits out `$1` before it reports that a move has ended."""
    return 0.0 if settings[IDLE_DELAY_MS] == NEVER_IDLE else settings[IDLE_DELAY_MS] * 1e-3


@dataclass(frozen=True)
class Setup:
    version: str
    options: str
    settings: Mapping[int, float]

    @classmethod
    def read(cls, console: Console) -> "Setup":
        build = _confirmed(console, "$I", r"\[(VER|OPT):([\w.+*$#]*)[:,\]].*", _has_build)
        listed = _confirmed(console, "$$", r"\$(\d+)=(-?\d+(?:\.\d+)?)", _has_settings)
        return cls(build["VER"], build["OPT"], {int(n): float(v) for n, v in listed.items()})

    @property
    def report_unit_mm(self) -> float:
        return MM_PER_INCH if self.settings[INCHES] else 1.0

    @property
    def resolution_mm(self) -> float:
        return 1e-4 * MM_PER_INCH if self.settings[INCHES] else 1e-3

    @property
    def outward(self) -> int:
        """The sign of X that leads away from the home switch."""
        return 1 if int(self.settings[HOMING_DIRECTION]) & 1 else -1

    @property
    def can_home_x_alone(self) -> bool:
        return bool(self.settings[HOMING]) and "H" in self.options

    @property
    def longest_homing_s(self) -> float:
        s = self.settings
        seek_min = (1.5 * s[TRAVEL_MM] + 2 * s[PULL_OFF_MM]) / max(s[SEEK_MM_MIN], 1)
        locate_min = 5 * s[PULL_OFF_MM] / max(s[LOCATE_MM_MIN], 1)
        return 60 * (seek_min + locate_min) + 4e-3 * s[DEBOUNCE_MS] + 10

    def require_fit_for(self, config: Config, name: str) -> None:
        if problems := self._problems(config):
            advice = " ".join(f"${n}={v:.10g}" for n, v in advised_settings(config).items())
            raise SetupError(
                f"{name} is not set up for this stage. {' '.join(problems)} mastage never writes "
                f"GRBL's settings: use a serial terminal. Advised for this bench: {advice}"
            )

    def _problems(self, config: Config) -> list[str]:
        settings, advised = self.settings, advised_settings(config)
        problems = [
            f"Send `${number}=0`: {what} limits keep homing from reaching the switch."
            for number, what in ((SOFT_LIMITS, "soft"), (HARD_LIMITS, "hard"))
            if settings[number]
        ]
        problems += [
            f"Send `${number}={advised[number]:.10g}`: at 0 nothing moves."
            for number in (TOP_MM_MIN, ACCELERATION_MM_S2)
            if settings[number] <= 0
        ]
        if not math.isclose(settings[STEPS_PER_MM], advised[STEPS_PER_MM], rel_tol=SCALE_TOLERANCE):
            problems.append(
                f"It has {settings[STEPS_PER_MM]:g} steps/mm: send "
                f"`$100={advised[STEPS_PER_MM]:.10g}`, or correct `stage.microsteps` and the "
                "pulley or lead in the config."
            )
        return problems + self._resolution_problems(advised[STEPS_PER_MM])

    def _resolution_problems(self, steps_per_mm: float) -> list[str]:
        if steps_per_mm >= 1000:
            return [
                f"Its reports cannot resolve {steps_per_mm:g} steps/mm: lower the microsteps, on "
                "the driver and in `stage.microsteps`, to stay under 1000 steps/mm."
            ]
        roundings = 1 if int(self.settings[REPORT_MASK]) & 1 else 2  # WPos, and then its offset
        if roundings * self.resolution_mm * steps_per_mm >= 1:
            return ["Send `$10=1` and `$13=0`: its reports are too coarse to show one microstep."]
        return []


def _has_build(values: Mapping[str, str]) -> bool:
    return {"VER", "OPT"} <= values.keys()


def _has_settings(values: Mapping[str, str]) -> bool:
    return all(str(number) in values for number in _NEEDED)


def _confirmed(
    console: Console, query: str, pattern: str, is_complete: Callable[[Mapping[str, str]], bool]
) -> dict[str, str]:
    """A listing's keys and values. With no checksum, each value must lead its rivals by two."""
    votes: dict[str, Counter[str]] = {}
    for _ in range(LISTINGS):
        lines = console.command(query, LISTING_S)
        for found in filter(None, (re.fullmatch(pattern, line) for line in lines)):
            votes.setdefault(found[1], Counter())[found[2]] += 1
        values = {key: value for key, seen in votes.items() if (value := _leader(seen)) is not None}
        if is_complete(values):
            return values
    if not votes:
        raise SetupError(f"{console.name} does not answer `{query}` as GRBL 1.1 does. Flash 1.1h.")
    raise LinkError(f"{console.name} keeps garbling its answer to `{query}`. Check the cable.")


def _leader(votes: Counter[str]) -> str | None:
    (value, most), (_, next_most) = [*votes.most_common(2), ("", 0)][:2]
    return value if most >= next_most + 2 else None
