"""Results as plain values, for `--json` and `run.json`."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ...calibration.fit.result import CURVE_SPEEDS
from ...calibration.result import Calibration
from ...physics.motor import pull_out_torque, stall_speed
from ...physics.units import dbm_to_w
from .rows import BlockRow, ScanRow, TrackRow

_SUMMED = (
    *("data_bit_hz", "energy_j", "stay_efficiency", "fixed_data_bit_hz", "fixed_energy_j"),
    *("scan_readings", "scan_s", "scan_j"),
)


def calibration_summary(calibration: Calibration) -> dict[str, Any]:
    fit = calibration.fit
    parameters = fit.parameters if fit else {}
    return {
        "max_speed_rad_s": calibration.max_speed_rad_s,
        "limited_by": calibration.limited_by,
        "stall_speed_rad_s": stall_speed(calibration.motor, calibration.friction_nm),
        "parameters": {name: parameter.model_dump() for name, parameter in parameters.items()},
        "torque_determined": bool(fit and fit.torque_determined),
        "search": calibration.search and calibration.search.model_dump(),
        "backlash_mm": calibration.backlash_mm,
        "notes": calibration.notes,
        "curve": fit.curve.model_dump() if fit else _nameplate_curve(calibration),
        "data": fit and fit.model_dump(include={"power", "torque"}),
    }


def scan_summary(rows: Sequence[ScanRow]) -> dict[str, Any]:
    best = max(rows, key=lambda row: row.gain_db)
    return {
        "rf_readings": len(rows),
        "scan": _scan_cost(sum(r.time_s for r in rows), sum(r.energy_j for r in rows)),
        "strongest": {"position_mm": best.position_mm, "gain_db": best.gain_db},
    }


def blocks_summary(rows: Iterable[BlockRow]) -> dict[str, Any]:
    """The last block, and totals over all of them; empty if there is none."""
    last, total = None, Counter[str]()
    for last in rows:
        total.update({name: getattr(last, name) or 0 for name in _SUMMED})
        total.update(count=1, fixed_count=last.fixed_energy_j is not None)
    if last is None:
        return {}
    data_bit_hz, energy_j = total["data_bit_hz"], total["energy_j"]
    has_fixed = total["fixed_count"] == total["count"]
    return _last_block(last) | {
        "rf_readings": total["scan_readings"],
        "scan": _scan_cost(total["scan_s"], total["scan_j"]),
        "blocks": {
            "count": total["count"],
            "efficiency": data_bit_hz / energy_j if energy_j else 0.0,
            "efficiency_with_scan": data_bit_hz / (energy_j + total["scan_j"]),
            "efficiency_stay": total["stay_efficiency"] / total["count"],
            "efficiency_fixed": total["fixed_data_bit_hz"] / total["fixed_energy_j"]
            if has_fixed
            else None,
        },
    }


def track_totals(rows: Iterable[TrackRow]) -> defaultdict[str, float]:
    """The sum of each column, and the number of `blocks`."""
    total = defaultdict[str, float](int)
    for row in rows:
        total["blocks"] += 1
        for name, value in zip(row._fields, row, strict=True):
            total[name] += value or 0
    return total


def track_summary(rows: Iterable[TrackRow]) -> dict[str, Any]:
    """Empty if there is no block."""
    if not (total := track_totals(rows)):
        return {}
    times_s = {part: total[f"{part}_s"] for part in ("transmit", "read", "move", "check")}
    energies = ("static", "transmit", "probe", "motor", "check")
    summary = {
        "efficiency": total["data_bit_hz"] / total["energy_j"],
        **{name: total[name] for name in ("data_bit_hz", "energy_j", "duration_s", "blocks")},
        "moves": total["moves"],
        "rf_readings": total["readings"],
        "overruns": total["overran"],
        "blocks_in_doubt": total["in_doubt"],
        "power_sent": total["power_sent"] > 0,
        "time_parts_s": times_s | {"other": max(total["duration_s"] - sum(times_s.values()), 0.0)},
        "energy_parts_j": {part: total[f"{part}_j"] for part in energies},
    }
    if not total["true_energy_j"]:
        return summary
    rivals = {"efficiency": "true", "efficiency_fixed": "fixed", "efficiency_known": "known"}
    truth = {key: total[f"{x}_data_bit_hz"] / total[f"{x}_energy_j"] for key, x in rivals.items()}
    return summary | {"truth": truth}


def _scan_cost(time_s: float, energy_j: float) -> dict[str, Any]:
    return {"time_s": time_s, "energy_j": energy_j, "energy_source": "calculated"}


def _measured(row: BlockRow) -> dict[str, Any]:
    stay = row.measured_stay_efficiency or row.stay_efficiency
    was_read = row.move_j_source in ("digitiser", "repeats")
    figures = {
        "position_mm": (row.position_mm, "counted"),
        "move_s": (row.move_s, "measured"),
        "move_j": (row.move_j, "measured" if was_read else row.move_j_source),
        "power_dbm": (row.power_dbm, "not sent" if row.power_sent is False else "as set"),
        "gain_db": (row.gain_db, "measured"),
        "efficiency": (row.efficiency, "from these"),
        "efficiency_stay": (stay, "calculated" if row.start_gain_db is None else "measured gain"),
    }
    return {name: value for name, (value, _) in figures.items()} | {
        "gain_over_staying": row.efficiency / stay - 1 if stay else None,
        "sources": {name: source for name, (_, source) in figures.items()},
    }


def _last_block(row: BlockRow) -> dict[str, Any]:
    plan = {
        "position_mm": row.position_mm,
        "step": row.step,
        "speed_m_s": row.speed_m_s,
        "move_s": row.planned_move_s,
        "move_j": row.planned_move_j,
        "power_dbm": row.power_dbm,
        "power_w": dbm_to_w(row.power_dbm),
        "gain_db": row.planned_gain_db,
        "efficiency": row.planned_efficiency,
        "efficiency_stay": row.stay_efficiency,
        "note": row.note or None,
    }
    summary = {"plan": plan, "measured": _measured(row)}
    if row.true_efficiency is None:
        return summary
    truth = {
        "position_mm": row.true_position_mm,
        "efficiency": row.true_efficiency,
        "best_efficiency": row.best_efficiency,
    }
    return summary | {"truth": truth}


def _nameplate_curve(calibration: Calibration) -> dict[str, list[float]]:
    top_rad_s = calibration.search.passed_rad_s if calibration.search else 0.0
    speeds = np.linspace(0.0, 1.2 * max(top_rad_s, calibration.max_speed_rad_s), CURVE_SPEEDS)
    torque_nm = pull_out_torque(calibration.motor, speeds)
    return {"speed_rad_s": speeds.tolist(), "torque_nm": torque_nm.tolist()}
