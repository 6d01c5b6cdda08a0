"""Simulated supply meters that measure at their own pace, and reply with their latest value."""

import math
from functools import partial

from ....configs.schema.devices import Role
from ..world import World
from .arguments import number, one_of, switch
from .scpi import FOREVER_S, ScpiError, Work
from .supplies import Supply


class FreeRunning(Supply):
    def __init__(self, world: World, role: Role) -> None:
        super().__init__(world, role)
        self._phase = self._rng.random()  # its clock was running before ours
        self._shown: dict[tuple[str, int], tuple[float, float]] = {}

    def last_update_s(self, period_s: float) -> float:
        return (math.floor(self.now_s / period_s - self._phase + 1e-9) + self._phase) * period_s

    def latest(self, quantity: str, channel: int, period_s: float, aperture_s: float) -> float:
        """The value on display. Asking again before the next update gives the same noise."""
        end_s, key = self.last_update_s(period_s), (quantity, channel)
        if key not in self._shown or self._shown[key][0] != end_s:
            self._shown[key] = end_s, self.measure(quantity, channel, end_s - aperture_s, end_s)
        return self._shown[key][1]


class BenchSupply(FreeRunning):
    """The makers give no timings, so these are assumed."""

    UPDATE_S = 0.2
    APERTURE_S = 0.02
    REPLY_S = 0.01

    def offer(self, header: str, quantity: str, decimals: int) -> None:
        self.on(header, partial(self._show, quantity, decimals))

    def _show(self, quantity: str, decimals: int, argument: str) -> Work:
        channel = self.channel(argument, r"CH(\d)")
        value = self.latest(quantity, channel, self.UPDATE_S, self.APERTURE_S)
        yield self.unless_ideal(self.REPLY_S)
        return f"{value:.{decimals if self.unless_ideal(1) else 9}f}"


class Dp832(BenchSupply):
    identity = "RIGOL TECHNOLOGIES,DP832,SIMULATED,00.01.16"
    channels = 3

    def __init__(self, world: World, role: Role) -> None:
        super().__init__(world, role)
        self.accept_common_commands()
        self._awake = not self.unless_ideal(1)
        self.on("*IDN?", self._identify)
        self.offer("MEASure:CURRent[:DC]?", "A", 4)
        self.offer("MEASure[:VOLTage][:DC]?", "V", 4)

    def _identify(self, _: str) -> str | None:
        """The first one goes unanswered."""
        was_awake, self._awake = self._awake, True
        return self.identity if was_awake else None


class Spd3303x(BenchSupply):
    identity = "Siglent Technologies,SPD3303X,SIMULATED,1.01.01.02.07R2,V3.0"
    channels = 2
    DEAF_S = 0.02  # after each line

    def __init__(self, world: World, role: Role) -> None:
        super().__init__(world, role)
        self._deaf_until_s = -math.inf
        self.offer("MEASure:CURRent?", "A", 3)
        self.offer("MEASure:VOLTage?", "V", 3)
        self.offer("MEASure:POWEr?", "W", 2)

    def receive(self, data: bytes) -> None:
        if (end := self.quirks.terminator.encode()) != b"\n":  # each packet is one command
            if not data.endswith(end) or not data.removesuffix(end).decode("latin-1").isprintable():
                return
            data = data.removesuffix(end) + b"\n"
        if self.now_s >= self._deaf_until_s:
            super().receive(data)
            if data.endswith(b"\n"):
                self._deaf_until_s = self.now_s + self.unless_ideal(self.DEAF_S)

    def error_entry(self, error: ScpiError) -> str:
        return f"{error.code}  {error.text.title()}"


class Wt310(FreeRunning):
    """Left averaging over eight slow updates, and listing voltage, current and power."""

    identity = "YOKOGAWA,WT310,SIMULATED,F1.04"
    error_query = "STATus:ERRor?"
    PERIODS_S = (0.1, 0.25, 0.5, 1.0, 2.0, 5.0)
    LOWEST_RANGE_A = 0.005  # where it stays without auto-ranging

    def __init__(self, world: World, role: Role) -> None:
        super().__init__(world, role)
        self._cleared_s = 0.0
        self._last_values = [0.0, 0.0, 0.0]
        self.setting("headers", "COMMunicate:HEADer", switch, True)
        self.setting("hold", "HOLD", switch, False)
        self.setting("numbers_held", "NUMeric:HOLD", switch, False)
        self.setting("max_hold", "MEASure:MHOLd", switch, False)
        self.setting("scaled", "[INPut:]SCALing[:STATe]", switch, False)
        self.setting("ratio", "[INPut:]SCALing:CT[:ALL]", number(0.001, 9999), 1.0)
        self.setting("auto_volts", "[INPut:]VOLTage:AUTO", switch, True)
        self.setting("auto_amps", "[INPut:]CURRent:AUTO", switch, True)
        self.setting("sync", "[INPut:]SYNChronize", one_of("VOLTage", "CURRent", "OFF"), "VOLT")
        self.setting("averaging", "MEASure:AVERaging[:STATe]", switch, True)
        self.setting("period_s", "RATE", self._period_s, 0.25)
        self.setting("format", "NUMeric:FORMat", one_of("ASCii", "FLOat"), "ASC")
        self.setting("items", "NUMeric[:NORMal]:NUMber", number(1, 255), 3)
        self.setting("first", "NUMeric[:NORMal]:ITEM1", one_of("U[,1]", "I[,1]", "P[,1]"), "U")
        self.setting("edge", "STATus:FILTer1", one_of("RISE", "FALL", "BOTH", "NEVer"), "NEV")
        self.on("*CLS", lambda _: self.errors.clear())
        self.on("STATus:EESR?", self._take_events)
        self.on("COMMunicate:WAIT", self._await_update)
        self.on("NUMeric[:NORMal]:VALue?", self._values)

    def error_entry(self, error: ScpiError) -> str:
        return f'{abs(error.code)},"{error.text}"'

    def _period_s(self, argument: str) -> float:
        wanted_s = number(0.1, 5)(argument)
        return min(self.PERIODS_S, key=lambda period_s: abs(period_s - wanted_s))

    @property
    def _updated(self) -> bool:
        last_s = self.last_update_s(self.settings["period_s"])
        return self.settings["edge"] != "NEV" and last_s > self._cleared_s + 1e-6

    def _take_events(self, _: str) -> str:
        updated, self._cleared_s = self._updated, self.now_s
        return str(int(updated))

    def _await_update(self, argument: str) -> Work:
        period_s = self.settings["period_s"]
        number(0, 65535)(argument)
        if self.settings["edge"] == "NEV":
            yield FOREVER_S
        elif not self._updated:
            yield self.last_update_s(period_s) + period_s - self.now_s

    def _values(self, _: str) -> str:
        period_s = self.settings["period_s"]
        aperture_s = period_s * (8 if self.settings["averaging"] else 1)
        first = {"U": "V", "I": "A", "P": "W"}[self.settings["first"][0]]
        quantities = [first, "A", "W"][: round(self.settings["items"])]
        values = [self.latest(quantity, 1, period_s, aperture_s) for quantity in quantities]
        over_range = not self.settings["auto_amps"] and self._amps() > self.LOWEST_RANGE_A
        if self.overflowing or over_range:
            return ",".join("INF" for _ in values)
        return ",".join(f"{value:.4E}" for value in self._as_shown(values))

    def _amps(self) -> float:
        return self.latest("A", 1, self.settings["period_s"], self.settings["period_s"])

    def _as_shown(self, values: list[float]) -> list[float]:
        settings = self.settings
        values = [value * (settings["ratio"] if settings["scaled"] else 1) for value in values]
        if settings["hold"] or settings["numbers_held"]:
            values = self._last_values[: len(values)]
        elif settings["max_hold"]:
            values = list(map(max, values, self._last_values))
        self._last_values[: len(values)] = values
        return values
