"""Running a job with an eye on the simulator's truth, for benchmarks and tests to judge by."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any
from unittest.mock import patch

from mastage.controller.records.table import Table
from mastage.drivers.sim import ports
from mastage.drivers.sim.world import World


@dataclass
class Observed:
    worlds: list[World] = field(default_factory=list)
    rows_written: list[tuple[str, Any]] = field(default_factory=list)  # file name and row

    @property
    def world(self) -> World:
        return self.worlds[-1]


@contextmanager
def observing() -> Iterator[Observed]:
    """The report is left out, as drawing it takes longer than a run."""
    seen, append = Observed(), Table.append

    def new_world(*arguments: Any) -> World:
        seen.worlds.append(World(*arguments))
        return seen.world

    def noting_append(table: Table[Any], row: Any) -> None:
        append(table, row)
        seen.rows_written.append((table.path.name, row))

    with (
        patch.object(ports, "World", new_world),
        patch.object(Table, "append", noting_append),
        patch("mastage.controller.commands.outcome.render_into_folder"),
    ):
        yield seen
