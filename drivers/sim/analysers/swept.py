"""What the simulated SCPI analysers share: a source, a sweep in time, and the trace it leaves."""

import math
from collections.abc import Callable
from typing import Any, Literal

import numpy as np

from ....physics.units import Array, ComplexArray, dbm_to_w, from_db
from ..instruments.scpi import FOREVER_S, OVERFLOW, Instrument, Work, as_reply
from ..timeline import Action
from ..world import World
from .path import RfPath

REFLECTION = 0.1  # of either antenna
TRIGGER_POLL_S = 0.01
EXTENSION_LOSS_DB = 3.0  # that a port extension makes up for

Trigger = Literal["internal", "external", "none"]


class SweptAnalyser(Instrument):
    """All its channels share one stimulus. A subclass gives the headers."""

    noise_dbm_hz: float
    start_s: float  # from the command to the first point
    finish_s: float  # from the last point until the sweep counts as done
    filter_length = 1.1  # a point takes this many times 1 / IF bandwidth
    point_gap_s = 10e-6

    def __init__(self, world: World) -> None:
        super().__init__(world, "vna")
        self.left_set = world.config.sim.vna.left_set
        self.sweeping = False
        self._path = RfPath(world, self.noise_dbm_hz)
        self._presets: dict[str, Any] = {}
        self._trace = np.zeros(0, dtype=np.complex128)
        self._sweeps_averaged = 0
        self._next_event_s = 0.0
        self._cancel_sweep: Action = lambda: None
        self.accept_common_commands()
        self.on("*OPC?", self._when_done("1"))
        self.on("*WAI", self._when_done(None))

    def option(
        self, name: str, header: str, parse: Callable[[str], Any], preset: Any, left: Any = None
    ) -> None:
        """A setting that a preset restores, and that an earlier user may have `left` otherwise."""

        def change(argument: str) -> None:
            self.settings[name] = parse(argument)
            self.radiate()

        self._presets[name] = preset
        self.settings[name] = left if self.left_set and left is not None else preset
        self.on(header, change)
        self.on(f"{header}?", lambda _: self.reply_with(self.settings[name]))

    @property
    def _centre_hz(self) -> float:
        return (self.settings["start_hz"] + self.settings["stop_hz"]) / 2

    @property
    def _span_hz(self) -> float:
        return self.settings["stop_hz"] - self.settings["start_hz"]

    def reply_with(self, value: bool | float | str) -> str:
        return str(value) if type(value) is int else as_reply(value)

    def preset(self) -> None:
        self.abort()
        self.settings.update(self._presets)
        self.radiate()

    def radiate(self) -> None:
        self.world.generate(dbm_to_w(self.level_dbm) if self.emits else 0.0)

    @property
    def emits(self) -> bool:
        return self.settings["output"]

    @property
    def level_dbm(self) -> float:
        return self.settings["level_dbm"]

    @property
    def frequencies_hz(self) -> Array:
        settings = self.settings
        if settings.get("type") in ("CW", "POIN"):
            return np.full(settings["points"], settings["cw_hz"])
        return np.linspace(settings["start_hz"], settings["stop_hz"], settings["points"])

    @property
    def point_s(self) -> float:
        return self.filter_length / self.settings["bandwidth_hz"]

    @property
    def period_s(self) -> float:
        return self.point_s + self.unless_ideal(self.point_gap_s) + self.settings.get("dwell_s", 0)

    def begin_sweep(self, trigger: Trigger) -> None:
        self.abort()
        self.sweeping, self._next_event_s = True, FOREVER_S
        ready_s = self.now_s + self.unless_ideal(self.start_s)
        if trigger == "internal":
            self._end_after(ready_s + self.period_s * np.arange(self.settings["points"]))
        elif trigger == "external":
            self.world.triggers_s.clear()
            self._await_pulses(ready_s)

    def abort(self) -> None:
        self._cancel_sweep()
        self.sweeping = False

    def end_sweep(self, starts_s: Array) -> None:
        self._store(starts_s)
        self.sweeping = False

    def trace(self, parameter: str, free_running: bool) -> ComplexArray:
        """The last sweep. One that runs freely has just ended."""
        if free_running:
            self._store(self.now_s - self.period_s * np.arange(self.settings["points"], 0, -1))
        if self.overflowing:
            return np.full_like(self._trace, OVERFLOW)
        if parameter not in ("S21", "S12"):
            return np.full_like(self._trace, REFLECTION)
        extended = self.settings.get("extension", False)
        return self._trace * math.sqrt(from_db(EXTENSION_LOSS_DB if extended else 0.0))

    def _store(self, starts_s: Array) -> None:
        fresh = self._path.s21(starts_s, self.point_s, self.frequencies_hz, self.level_dbm)
        averages = self.settings["averaging"] and len(fresh) == len(self._trace)
        self._sweeps_averaged = self._sweeps_averaged + 1 if averages else 1
        share = 1 / min(self._sweeps_averaged, self.settings["count"])
        self._trace = fresh if share == 1 else self._trace + share * (fresh - self._trace)

    def _end_after(self, starts_s: Array) -> None:
        points = self.settings["points"]

        def end() -> None:
            if points == self.settings["points"]:
                self.end_sweep(starts_s)
            self.sweeping = False

        self._schedule(float(starts_s[-1]) + self.period_s + self.unless_ideal(self.finish_s), end)

    def _await_pulses(self, ready_s: float) -> None:
        """A pulse that comes while a point is under way is missed. Pulses may lie ahead."""
        taken_s: list[float] = []
        free_s, period_s = ready_s, self.period_s
        for pulse_s in self.world.triggers_s:
            if pulse_s >= free_s and len(taken_s) < self.settings["points"]:
                taken_s.append(pulse_s)
                free_s = pulse_s + period_s
        if len(taken_s) < self.settings["points"]:
            self._schedule(self.now_s + TRIGGER_POLL_S, lambda: self._await_pulses(ready_s))
        elif taken_s[-1] > self.now_s:  # the move may yet be halted
            self._schedule(taken_s[-1], lambda: self._await_pulses(ready_s))
        else:
            self._end_after(np.array(taken_s))

    def _schedule(self, at_s: float, action: Action) -> None:
        self._next_event_s = at_s
        self._cancel_sweep = self.world.timeline.at(at_s, action)

    def _when_done(self, reply: str | None) -> Callable[[str], Work]:
        def wait(_: str) -> Work:
            while self.sweeping:
                yield max(self._next_event_s - self.now_s, 1e-9)
            return reply

        return wait
