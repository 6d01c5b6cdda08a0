"""A run, read back from its folder."""

from functools import cached_property
from pathlib import Path
from typing import Any

from ...calibration.result import FILE_NAME as CALIBRATION_FILE
from ...calibration.result import Calibration, load_calibration
from ...calibration.strokes import StrokeRow
from ...calibration.windows import SweepRow
from ...configs.loader import restore_config
from ...configs.schema import Config
from .consistency import check_consistency
from .manifest import Manifest, read_manifest, run_folder
from .rows import BlockRow, DiscardedRow, ScanRow, Tables, TraceRow, TrackRow
from .summary import blocks_summary, calibration_summary


class Run:
    """Tables are lists of named tuples, read when first used; `pandas.DataFrame` takes them."""

    def __init__(
        self, folder: Path, manifest: Manifest, calibration: Calibration | None = None
    ) -> None:
        self.folder, self.manifest = folder, manifest
        self.status, self.reason = manifest.status, manifest.reason
        self.simulated, self.warnings = manifest.simulated, manifest.warnings
        self._tables, self._calibration_at_hand = Tables(folder), calibration

    def __repr__(self) -> str:
        return f"<Run {self.folder}: {self.status}>"

    @cached_property
    def config(self) -> Config:
        return restore_config(self.manifest.config)

    @cached_property
    def calibration(self) -> Calibration | None:
        path = self.folder / CALIBRATION_FILE
        return self._calibration_at_hand or (load_calibration(path) if path.exists() else None)

    @cached_property
    def strokes(self) -> list[StrokeRow]:
        return list(self._tables.strokes)

    @cached_property
    def sweep(self) -> list[SweepRow]:
        return list(self._tables.sweep)

    @cached_property
    def scan(self) -> list[ScanRow]:
        return list(self._tables.scan)

    @cached_property
    def discarded(self) -> list[DiscardedRow]:
        return list(self._tables.discarded)

    @cached_property
    def blocks(self) -> list[BlockRow]:
        return list(self._tables.blocks)

    @cached_property
    def trace(self) -> list[TraceRow]:
        return list(self._tables.trace)

    @cached_property
    def track(self) -> list[TrackRow]:
        return list(self._tables.track)

    @cached_property
    def result(self) -> dict[str, Any]:
        """What the command prints with `--json`."""
        calibration = self.calibration and calibration_summary(self.calibration)
        at_the_top = self.manifest.command == "calibrate"
        return {
            **((calibration or {}) if at_the_top else {"calibration": calibration}),
            **self._stored_result(),
            "status": self.status,
            "folder": str(self.folder),
            "simulated": self.simulated,
            "warnings": self.warnings,
            "recoveries": self.manifest.recoveries,
        }

    def _stored_result(self) -> dict[str, Any]:
        """Version 1 did not say where each figure comes from, but its rows do."""
        stored = self.manifest.result
        is_older = self.manifest.format_version == 1 and "measured" in stored
        return blocks_summary(self.blocks) if is_older else stored


def load_run(folder: str | Path) -> Run:
    """Open a run, finished or not, given its folder or its `run.json`."""
    folder = run_folder(folder)
    manifest = read_manifest(folder)
    check_consistency(folder, manifest)
    return Run(folder, manifest)
