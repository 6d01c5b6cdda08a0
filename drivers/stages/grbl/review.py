"""Judging GRBL's settings against a bench: what would spoil a run, and what to look at."""

import math
import re
from collections.abc import Iterator

from ....configs.schema import Config
from .setup import (
    ACCELERATION_MM_S2,
    BACKLASH_MM,
    HARD_LIMITS,
    HOMING,
    HOMING_DIRECTION,
    IDLE_DELAY_MS,
    INCHES,
    INVERT_LIMITS,
    REPORT_MASK,
    SOFT_LIMITS,
    STEPS_PER_MM,
    TOP_MM_MIN,
    Setup,
    advised_settings,
)

SCALE_TOLERANCE = 0.002
MACHINE_FRAME, PIN_STATE, WORK_OFFSET = 1, 16, 32  # bits of `$10`; the last two are grblHAL's
HOMING_ON, HOMING_REQUIRED, RESET_UNLOCKS = 1, 4, 64  # bits of grblHAL's `$22`

# Words that only choose a mode, and none that our own lines would trip over.
_HARMLESS = re.compile(r"(G0?[01]|G1[789]|G2[01]|G4[09]|G5[4-9]|G9[014]|M0?[59]|[FS][\d.]+|[|&])*")
_FLUIDNC_ITEMS = {
    IDLE_DELAY_MS: "stepping/idle_ms: {}",
    INCHES: "report_inches: false",
    SOFT_LIMITS: "axes/x/soft_limits: false",
    HARD_LIMITS: "hard_limits: false",
    STEPS_PER_MM: "axes/x/steps_per_mm: {}",
    TOP_MM_MIN: "axes/x/max_rate_mm_per_min: {}",
    ACCELERATION_MM_S2: "axes/x/acceleration_mm_per_sec2: {}",
}


class Review:
    def __init__(self, setup: Setup, config: Config) -> None:
        self._setup, self._settings = setup, setup.settings
        self._advised = advised_settings(config)
        self._is_grblhal = setup.firmware == "grblHAL"
        self._is_fluidnc = setup.firmware == "FluidNC"
        self.sees_inputs = not self._is_grblhal or setup.is_set(REPORT_MASK, PIN_STATE)
        self.problems = (*self._of_startup(), *self._of_motion(), *self._of_reports())

    @property
    def homing_direction(self) -> str:
        positive = self._setup.outward < 0
        if self._is_fluidnc:
            change = f"`axes/x/homing/positive_direction: {'false' if positive else 'true'}`"
        else:
            change = self._toggled(HOMING_DIRECTION)
        return (
            f"towards {'+' if positive else '-'}X; set {change} if the switch is at the other end"
        )

    @property
    def advice(self) -> tuple[str, ...]:
        return tuple(self._advice())

    def _advice(self) -> Iterator[str]:
        invert = (
            "add or drop `:low` on its pin"
            if self._is_fluidnc
            else f"set {self._toggled(INVERT_LIMITS)}"
        )
        yield f"Press the home switch: it must read closed only then. If the reverse, {invert}."
        if differing := [
            self._written(number, value)
            for number, value in self._advised.items()
            if not math.isclose(self._settings[number], value, rel_tol=SCALE_TOLERANCE)
        ]:
            place = "in its config file" if self._is_fluidnc else "from a serial terminal"
            yield f"mastage writes no settings. Advised, {place}: {', '.join(differing)}."
        for name, block in self._setup.startup.items():
            if block and _is_harmless(block):
                yield f"The start-up block `{name}={block}` does no harm."

    def _of_startup(self) -> Iterator[str]:
        for name, block in self._setup.startup.items():
            if not _is_harmless(block):
                remedy = "Empty it in the config file" if self._is_fluidnc else f"Send `{name}=`"
                yield (
                    f"{remedy}: the start-up block `{name}={block}` runs unasked, and may already "
                    "have moved the stage, switched an output on, or changed a mode."
                )

    def _of_motion(self) -> Iterator[str]:
        settings, setup = self._settings, self._setup
        for number, kind in ((SOFT_LIMITS, "soft"), (HARD_LIMITS, "hard")):
            if settings[number]:
                yield f"Set {self._remedy(number)}: {kind} limits keep homing from the switch."
        for number in (TOP_MM_MIN, ACCELERATION_MM_S2):
            if settings[number] <= 0:
                yield f"Set {self._remedy(number)}: at 0 nothing moves."
        scale = settings[STEPS_PER_MM]
        if not math.isclose(scale, self._advised[STEPS_PER_MM], rel_tol=SCALE_TOLERANCE):
            yield (
                f"It has {scale:g} steps/mm: set {self._remedy(STEPS_PER_MM)}, or correct "
                "`stage.microsteps` and the pulley or lead in the config."
            )
        locks = setup.is_set(HOMING, HOMING_ON | HOMING_REQUIRED)
        if self._is_grblhal and locks and not setup.is_set(HOMING, RESET_UNLOCKS):
            yield (
                f"Set {self._toggled(HOMING, HOMING_REQUIRED)}: it stays locked until its own "
                "homing cycle has run, which mastage does not use, as a feed hold cannot stop it."
            )
        if self._is_grblhal and settings.get(BACKLASH_MM):
            yield f"Set `${BACKLASH_MM}=0`: mastage measures backlash, and takes it up itself."

    def _of_reports(self) -> Iterator[str]:
        steps_per_mm, setup = self._advised[STEPS_PER_MM], self._setup
        in_machine_frame = setup.is_set(REPORT_MASK, MACHINE_FRAME)
        needed = MACHINE_FRAME | PIN_STATE if self._is_grblhal else MACHINE_FRAME
        mask = self._written(REPORT_MASK, int(self._settings[REPORT_MASK]) | needed)
        roundings = 1 if in_machine_frame else 2  # WPos, and then its offset
        if not self.sees_inputs:
            yield f"Set {mask}: its reports show neither the home switch nor the buttons."
        elif self._is_grblhal and not (in_machine_frame or setup.is_set(REPORT_MASK, WORK_OFFSET)):
            yield f"Set {mask}: its reports do not show the machine's position."
        if steps_per_mm >= 1000:
            yield (
                f"Its reports cannot resolve {steps_per_mm:g} steps/mm: lower the microsteps, on "
                "the driver and in `stage.microsteps`, to stay under 1000 steps/mm."
            )
        elif roundings * setup.resolution_mm * steps_per_mm >= 1:
            yield (
                f"Set {mask} and {self._written(INCHES, 0)}: its reports are too coarse to show "
                "one microstep."
            )

    def _remedy(self, number: int) -> str:
        return self._written(number, self._advised[number])

    def _toggled(self, number: int, bit: int = 1) -> str:
        return self._written(number, int(self._settings[number]) ^ bit)

    def _written(self, number: int, value: float) -> str:
        form = _FLUIDNC_ITEMS.get(number) if self._is_fluidnc else None
        return f"`{(form or f'${number}={{}}').format(f'{value:.10g}')}`"


def _is_harmless(block: str) -> bool:
    return bool(_HARMLESS.fullmatch(block.replace(" ", "").upper()))
