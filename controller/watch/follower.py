"""What the live page shows, kept up to date from a run's files."""

import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from ...configs.errors import InputError
from ..records.manifest import FILE_NAME as MANIFEST_FILE
from ..records.manifest import read_manifest
from ..records.rows import ScanRow, Tables
from .history import History
from .tail import Tail

LAST_SCAN_BYTES = 250_000  # some 3,000 readings
LATEST_REMARKS = 8


class Follower:
    """Takes no lock and writes nothing, so the run cannot tell that it is there."""

    def __init__(self, folder: Path) -> None:
        tables, self._folder = Tables(folder), folder
        self._files = [folder / MANIFEST_FILE, *(table.path for table in tables.all)]
        self._sweep, self._scan = Tail(tables.sweep), Tail(tables.scan, LAST_SCAN_BYTES)
        self._blocks, self._track = Tail(tables.blocks), Tail(tables.track)
        self._sweep_points: list[tuple[float, float]] = []
        self._last_scan: list[ScanRow] = []
        self._history = History()
        self._heading: dict[str, Any] = {"status": "waiting", "remarks": []}

    def state(self) -> dict[str, Any]:
        """If a file cannot be read, all that can is shown, with the reason."""
        problems = []
        for read in (self._read_manifest, self._read_sweep, self._read_scan, self._read_blocks):
            try:
                read()
            except (InputError, OSError) as error:
                problems.append(str(error))
        return self._heading | {
            "folder": self._folder.resolve().name,
            "problems": problems,
            "quiet_s": self._quiet_s(),
            "position_mm": self._position_mm(),
            "blocks_done": self._history.count,
            "sweep": self._sweep_points,
            "scan": [(row.position_mm, row.gain_db) for row in self._last_scan],
            "history": [point._asdict() for point in self._history.points],
        }

    def _read_manifest(self) -> None:
        if not (self._folder / MANIFEST_FILE).exists():
            return
        manifest = read_manifest(self._folder)
        shown = {"command", "status", "reason", "phase", "simulated", "blocks"}
        self._heading = manifest.model_dump(include=shown) | {
            "remarks": manifest.warnings[-LATEST_REMARKS:] + manifest.recoveries[-LATEST_REMARKS:]
        }

    def _read_sweep(self) -> None:
        for row in self._sweep.new_rows(self._sweep_points.clear):
            self._sweep_points.append((row.speed_rad_s, row.power_w))

    def _read_scan(self) -> None:
        """The latest block that read more than once, and the newest reading since."""
        rows = self._last_scan
        for row in self._scan.new_rows(rows.clear):
            if rows and rows[-1].block != rows[0].block:
                lone = rows.pop()
                if row.block == lone.block:
                    rows[:] = [lone]
            rows.append(row)

    def _read_blocks(self) -> None:
        history = self._history
        if self._heading.get("command") == "track":
            for row in self._track.new_rows(history.clear):
                history.add(row.position_mm, row.data_bit_hz, row.energy_j)
        else:
            for row in self._blocks.new_rows(history.clear):
                history.add(row.position_mm, row.data_bit_hz, row.energy_j + row.scan_j)

    def _position_mm(self) -> float | None:
        """Of the row that was written last."""
        block = self._history.latest
        is_scanning = self._heading.get("phase") == "scan" and self._heading["status"] == "running"
        if self._last_scan and (block is None or is_scanning):
            return self._last_scan[-1].position_mm
        return block and block.position_mm

    def _quiet_s(self) -> float:
        """A killed run's record says `running` for ever; only its silence gives it away."""
        changed_s = []
        for path in self._files:
            with suppress(OSError):
                changed_s.append(path.stat().st_mtime)
        return time.time() - max(changed_s, default=time.time())
