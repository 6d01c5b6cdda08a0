"""The commands that work from a table and touch no device."""

import math
from pathlib import Path
from typing import Any

from ...calibration.drive import saved_calibration
from ...calibration.from_table import calibrate_from_table
from ...calibration.plot import plot_fit
from ...calibration.result import FILE_NAME as CALIBRATION_FILE
from ...calibration.result import Calibration
from ...configs.errors import InputError
from ...configs.schema import Config
from ...configs.tables import TableOptions, read_scan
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
        folder = new_folder(out, "fit", [CALIBRATION_FILE, PLOT_FILE])
        try:
            replace_file(folder / CALIBRATION_FILE, calibration.to_yaml())
            plot_fit(calibration.fit, calibration.max_speed_rad_s).savefig(
                folder / PLOT_FILE, dpi=150
            )
        except OSError as error:
            raise InputError(f"cannot write to {folder}: {error.strerror}.") from error
    return calibration


def plan_table(
    config: Config, path: str | Path, options: TableOptions | None = None
) -> dict[str, Any]:
    """The best position and power for a scan table, within `link.max_power_dbm`."""
    calibration = saved_calibration(config)
    planner = Planner(config, calibration)
    table = read_scan(Path(path), config.link.probe_power_dbm, options or TableOptions())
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
