"""Running a job with an eye on the simulator's truth, for benchmarks and tests to judge by."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any
from unittest.mock import patch

from mastage.controller.records.table import Table
from mastage.drivers.sim import ports
from mastage.drivers.sim.stages.grbl.machine import Machine
from mastage.drivers.sim.world import World


@dataclass
class Observed:
    worlds: list[World] = field(default_factory=list)
    rows_written: list[tuple[str, Any]] = field(default_factory=list)  # file name and row
    moves_begun_s: list[float] = field(default_factory=list)
    grbl_mm_at_power_off: dict[float, float] = field(default_factory=dict)  # by the time in s

    @property
    def world(self) -> World:
        return self.worlds[-1]


@contextmanager
def observing() -> Iterator[Observed]:
    """The report is left out, as drawing it takes longer than a run."""
    seen, extend, power_off = Observed(), Table.extend, Machine.power_off

    def new_world(*arguments: Any) -> World:
        world = World(*arguments)
        play = world.carriage.play

        def noting_play(start_s: float, *pulses: Any, **options: Any) -> None:
            seen.moves_begun_s.append(start_s)
            play(start_s, *pulses, **options)

        world.carriage.play = noting_play
        seen.worlds.append(world)
        return world

    def noting_extend(table: Table[Any], rows: Iterable[Any]) -> None:
        extend(table, rows := list(rows))
        seen.rows_written += [(table.path.name, row) for row in rows]

    def noting_power_off(machine: Machine) -> None:
        seen.grbl_mm_at_power_off[seen.world.timeline.now_s()] = machine.position_mm
        power_off(machine)

    with (
        patch.object(Machine, "power_off", noting_power_off),
        patch.object(ports, "World", new_world),
        patch.object(Table, "extend", noting_extend),
        patch("mastage.controller.commands.outcome.render_into_folder"),
    ):
        yield seen
