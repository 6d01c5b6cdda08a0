"""The real firmware, on a simulated chip whose pins drive the simulated bench."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from .....firmware import IMAGE
from .....firmware.chip import Activity, Chip, Contact, HarnessError, Pin
from .....physics.units import IntArray
from ....errors import SetupError
from ....stages.board.protocol import TICKS_PER_S
from ...wire import Send
from ...world import World
from .leads import Leads

SLICE_TICKS = 16_000  # how far a busy chip runs before the switches are looked at again
PULSES_PER_EXTRA_SLICE = 2000  # each look replays the whole train, so long ones get fewer
LONE_STEP_TICKS = 16_000  # after a step this slow they are looked at straight away
SHORT_TRAIN, SHORT_TRAIN_TICKS = 200, 1600  # and in a train as short as homing's slow passes
CONTACT_TICKS = 1600  # how finely a bounce is rendered
ALERT_TICKS = 24_000  # how long after its last byte the chip may still be working on a reply
IDLE_S = 0.02


class FirmwareBoard:
    """A `Board`.

    A busy chip runs a slice ahead of the timeline, so that what it does lands on time. An idle
    one catches up now and then.
    """

    def __init__(self, world: World, image: Path = IMAGE) -> None:
        self._leads, self._triggers_s = Leads(world), world.triggers_s
        try:
            self.chip = Chip(image, self._leads.swapped)
        except HarnessError as error:
            raise SetupError(str(error)) from None
        self.on_activity: Callable[[Activity], None] = lambda _: None  # a probe on the pins
        self._timeline, self._carriage = world.timeline, world.carriage
        self._origin_s = self._timeline.now_s()
        self._send: Send = lambda _: None
        self._pins, self._alert_until = 0, ALERT_TICKS
        self._start_s, self._direction = 0.0, 1
        self._pulses_s = np.empty(0)
        self._cancel_next = self._timeline.after(0.0, self._advance)

    def attach(self, send: Send) -> None:
        self._send = send

    def receive(self, data: bytes) -> None:
        self._catch_up()
        self.chip.unsent += data
        self._wake()

    def reboot(self) -> None:
        self._catch_up()
        self.chip.reset()
        self._wake()

    @property
    def _busy(self) -> bool:
        return bool(self._pins & Pin.MOVING.value) or self.chip.cycle < self._alert_until

    def _time_s(self, cycle: int) -> float:
        return self._origin_s + cycle / TICKS_PER_S

    def _wake(self) -> None:
        self._alert_until = self.chip.cycle + ALERT_TICKS
        self._cancel_next()
        self._cancel_next = self._timeline.at(self._time_s(self.chip.cycle), self._advance)

    def _catch_up(self) -> None:
        now = int((self._timeline.now_s() - self._origin_s) * TICKS_PER_S)
        while self.chip.cycle < now:
            self._run(now)

    def _advance(self) -> None:
        self._catch_up()
        if self._busy:
            slices = 1 + len(self._pulses_s) // PULSES_PER_EXTRA_SLICE
            self._run(self.chip.cycle + slices * SLICE_TICKS)
        next_s = self._time_s(self.chip.cycle) + (0.0 if self._busy else IDLE_S)
        self._cancel_next = self._timeline.at(next_s, self._advance)

    def _run(self, until_cycle: int) -> None:
        receiving = bool(self.chip.unsent)
        if self._busy:
            until_cycle = self._set_contacts(until_cycle)
        is_short = len(self._pulses_s) < SHORT_TRAIN
        activity = self.chip.run(until_cycle, SHORT_TRAIN_TICKS if is_short else LONE_STEP_TICKS)
        self.on_activity(activity)
        if len(activity.pins):
            self._follow_pins(activity.cycles, activity.pins)
        if activity.sent:
            self._timeline.at(self._time_s(activity.sent_cycle), lambda: self._send(activity.sent))
        if receiving or activity.sent or len(activity.pins):
            self._alert_until = self.chip.cycle + ALERT_TICKS

    def _set_contacts(self, until_cycle: int) -> int:
        """Returns how long they stay so if no step is made: a bouncing switch changes by itself."""
        cycles = np.arange(self.chip.cycle, until_cycle, CONTACT_TICKS)
        times_s = self._origin_s + cycles / TICKS_PER_S
        home, limit = self._leads.home_conducts(times_s), self._leads.limit_conducts(times_s[:1])
        contacts = {Contact.HOME: home[0], Contact.LIMIT: limit[0]}
        self.chip.conducting = sum(contact for contact, conducts in contacts.items() if conducts)
        return int(cycles[home != home[0]].min(initial=until_cycle))

    def _follow_pins(self, cycles: IntArray, pins: IntArray) -> None:
        """Steps go to the carriage in batches, between the rare changes of MOVING and ENABLED."""
        times_s = self._origin_s + cycles / TICKS_PER_S
        changed = pins ^ np.append(self._pins, pins[:-1])
        # With STEP and DIR exchanged, one stray step comes before the move. It is left out.
        stepped = ((changed & pins & Pin.STEP.value) > 0) & ((pins & Pin.MOVING.value) > 0)
        self._triggers_s.extend(times_s[(changed & pins & Pin.TRIGGER.value) > 0].tolist())
        first = 0
        for index in np.flatnonzero(changed & (Pin.MOVING | Pin.ENABLED).value):
            self._pulses_s = np.append(self._pulses_s, times_s[first:index][stepped[first:index]])
            self._change(float(times_s[index]), Pin(int(changed[index])), Pin(int(pins[index])))
            first = index
        self._pins = int(pins[-1])
        if stepped[first:].any():
            self._pulses_s = np.append(self._pulses_s, times_s[first:][stepped[first:]])
            self._carriage.play(self._start_s, self._pulses_s, self._direction, finished=False)

    def _change(self, at_s: float, changed: Pin, pins: Pin) -> None:
        if Pin.MOVING in changed & pins:
            self._start_s, self._direction = at_s, self._leads.direction(Pin.DIRECTION in pins)
        elif Pin.MOVING in changed:
            self._carriage.play(self._start_s, self._pulses_s, self._direction)
            self._pulses_s = np.empty(0)
        self._carriage.energize(Pin.ENABLED in pins, at_s)
