"""The commands that work from a table and touch no device."""

import io
import math
import os
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...calibration.drawing import own_style
from ...calibration.drive import saved_calibration
from ...calibration.from_table import calibrate_from_table
from ...calibration.plot import plot_fit
from ...calibration.result import FILE_NAME as CALIBRATION_FILE
from ...calibration.result import Calibration
from ...configs.errors import InputError
from ...configs.schema import Config
from ...configs.tables import ScanTable, TableOptions, read_scan, read_touchstone_scan
from ...physics.units import to_db, w_to_dbm
from ..estimation.reconstruction import reconstruct
from ..planning.planner import Planner
from ..records.files import new_folder, replace_file

PLOT_FILE = "fit.png"


def fit_table(
    config: Config,
    path: str | Path,
    options: TableOptions | None = None,
    out: str | Path | None = None,
) -> Calibration:
    """Fit a table of torque or supply power. With `out`, save the calibration and its plot."""
    calibration = calibrate_from_table(config, Path(path), options or TableOptions())
    if out is not None and calibration.fit is not None:
        picture = io.BytesIO()
        with own_style():
            figure = plot_fit(calibration.fit, calibration.max_speed_rad_s)
            figure.savefig(picture, format="png", dpi=150)
        _save_fit(out, calibration, picture.getvalue())
    return calibration


def _save_fit(out: str | Path, calibration: Calibration, picture: bytes) -> None:
    """Both files or neither, as one left over would block the next try."""
    folder = new_folder(out, "fit", [CALIBRATION_FILE, PLOT_FILE])
    try:
        (folder / PLOT_FILE).write_bytes(picture)
        replace_file(folder / CALIBRATION_FILE, calibration.to_yaml())
    except OSError as error:
        with suppress(OSError):
            (folder / PLOT_FILE).unlink()
        raise InputError(f"cannot write to {folder}: {error.strerror}.") from error


def plan_table(
    config: Config, path: str | Path, options: TableOptions | None = None
) -> dict[str, Any]:
    """The best position and power for a scan table or a folder of Touchstone files."""
    calibration = saved_calibration(config)
    planner = Planner(config, calibration)
    table = _scan_on_the_stage(config, Path(path), options or TableOptions())
    estimate = reconstruct(config, table.positions_m, table.gain)
    plan = planner.solve(estimate.gain)
    if plan.efficiency <= 0:
        raise InputError(f"{path} shows no gain at any position in reach, so nothing can be sent.")
    return {
        "position_mm": round(plan.position_m * 1e3, 9),
        "step": plan.step,
        "speed_m_s": plan.speed_m_s,
        "move_s": plan.move_s,
        "move_j": plan.move_j,
        "power_dbm": w_to_dbm(plan.power_w),
        "power_w": plan.power_w,
        "gain_db": to_db(estimate.gain.item(plan.step)),
        "efficiency": plan.efficiency,
        "efficiency_stay": None if math.isnan(plan.efficiency_stay) else plan.efficiency_stay,
        "note": planner.explain(plan),
        "warnings": [
            *table.notes,
            *estimate.notes,
            *(calibration.cautions(config) if calibration else []),
        ],
    }


def _scan_on_the_stage(config: Config, path: Path, options: TableOptions) -> ScanTable:
    """A scan that seems to count from elsewhere than the stage's 0 needs its origin."""
    if os.path.isdir(path):  # noqa: PTH112 (pathlib's raises on a name that is too long)
        scan = read_touchstone_scan(path, config.link.frequency_hz, options)
    else:
        scan = read_scan(path, config.link.probe_power_dbm, options)
    first_mm, last_mm = scan.positions_m[[0, -1]] * 1e3
    travel_mm, step_mm = config.stage.travel_mm, config.geometry.step_m * 1e3
    is_shifted = first_mm < -step_mm or (first_mm > step_mm and last_mm > travel_mm + step_mm)
    if options.origin_mm is not None or not is_shifted:
        return scan
    advice = (
        f"`--origin-mm` says which of the table's positions is the stage's 0, as in "
        f"`--origin-mm {first_mm:.10g}`."
    )
    if first_mm < -(last_mm - first_mm) / 4 or first_mm >= travel_mm:
        raise InputError(
            f"{path} covers {first_mm:g} to {last_mm:g} mm, but the stage runs from 0 to "
            f"{travel_mm:g} mm. Check the positions' unit and `stage.travel_mm`. {advice}"
        )
    return replace(scan, notes=(*scan.notes, advice))
