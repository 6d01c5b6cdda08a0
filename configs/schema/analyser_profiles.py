"""The shape of a network analyser's profile. It sends from port 1, and reads S21 at port 2."""

from typing import Annotated, Any, Literal, TypeAlias

from pydantic import Discriminator, Field, Tag

from ...physics.units import to_db
from .base import Decibels, OneLine, Positive, Section, Whole
from .profiles import Dialect, GeneratorProfile, Wait, with_fields

CLEAR_OF_NOISE_DB = 10  # noise alone gets there in one reading of 22,000

Command = Annotated[str, with_fields()]


class SecondPort(Section):
    max_input_dbm: Decibels
    noise_dbm_hz: Decibels  # at an IF bandwidth of 1 Hz
    delay_s: Wait  # about what a reading takes beyond its aperture

    def floor_dbm(self, aperture_s: float) -> float:
        return self.noise_dbm_hz - to_db(aperture_s) + CLEAR_OF_NOISE_DB


class PointTrigger(Section):
    """How to take one point for each pulse at the trigger input."""

    enable: tuple[Command, ...]
    disable: tuple[Command, ...]
    get_state: Command  # a query that answers at once, though pulses are still awaited
    finished_state: OneLine


class ScpiAnalyserProfile(GeneratorProfile, SecondPort):
    protocol: Literal["scpi"] = "scpi"
    set_bandwidth: Annotated[str, with_fields("bandwidth_hz")]
    max_bandwidth_hz: Positive
    set_points: Annotated[str, with_fields("points")]
    min_points: Annotated[Whole, Field(ge=1, le=100)] = 1
    start: Command  # one sweep
    await_sweep: Command = "*OPC?"
    fetch: Command
    trace: Literal["pairs", "triples"] = "pairs"  # real, imaginary; or [x, real, imaginary]
    timed: bool = True  # false if a sweep starts too loosely to be read against the clock
    trigger: PointTrigger | None = None


class NanoVnaProfile(Dialect, SecondPort):
    protocol: Literal["nanovna"]
    level_dbm: Decibels  # about what it sends
    point_s: Positive

    @property
    def min_dbm(self) -> float:
        return self.level_dbm

    @property
    def max_dbm(self) -> float:
        return self.level_dbm


def _protocol(keys: Any) -> str:
    return "nanovna" if isinstance(keys, dict) and keys.get("protocol") == "nanovna" else "scpi"


AnalyserProfile: TypeAlias = Annotated[
    Annotated[ScpiAnalyserProfile, Tag("scpi")] | Annotated[NanoVnaProfile, Tag("nanovna")],
    Discriminator(_protocol),
]
