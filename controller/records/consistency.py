"""Whether a run's files still belong together, before anything is built on them."""

from collections import Counter
from pathlib import Path

from ...calibration.result import FILE_NAME as CALIBRATION_FILE
from ...configs.errors import InputError
from .manifest import Manifest
from .rows import Tables

MISSING_READINGS = "scan.csv no longer has all the readings of the finished blocks."
MISSING_SWEEP = "sweep.csv no longer has the readings that the calibration rests on."


def check_consistency(folder: Path, manifest: Manifest) -> None:
    """Refuse what would give a wrong result. What is only missing gets a warning."""
    tables = Tables(folder)
    readings = [(row.block, row.scan_readings) for row in tables.blocks]
    readings += [(row.block, row.readings) for row in tables.track]
    scanned = [row.block for row in tables.scan]
    table = tables.track if manifest.command == "track" else tables.blocks
    if problem := _problem(table.path, manifest, [block for block, _ in readings], scanned):
        raise InputError(
            f"the files in {folder} no longer fit together: {problem}. "
            "Restore the folder as mastage wrote it, and edit only copies."
        )
    found = Counter(scanned)
    has_swept = manifest.status == "complete" and any(r.purpose == "sweep" for r in tables.strokes)
    missing = {
        MISSING_READINGS: any(found[block] < count for block, count in readings),
        MISSING_SWEEP: has_swept and tables.sweep.last() is None,
    }
    manifest.warnings += [
        text for text, applies in missing.items() if applies and text not in manifest.warnings
    ]


def _problem(table: Path, manifest: Manifest, blocks: list[int], scanned: list[int]) -> str | None:
    complete, folder = manifest.status == "complete", table.parent
    calibrated = bool(blocks) or (complete and manifest.command in ("run", "calibrate"))
    problems = {
        f"{CALIBRATION_FILE} is missing": calibrated and not (folder / CALIBRATION_FILE).exists(),
        f"{table.name} is out of order": blocks != list(range(len(blocks))),
        f"{table.name} has {len(blocks)} of the run's {manifest.blocks} blocks": (
            complete and manifest.command in ("run", "track") and len(blocks) != manifest.blocks
        ),
        "scan.csv is out of order": scanned != sorted(scanned),
    }
    return next((problem for problem, applies in problems.items() if applies), None)
