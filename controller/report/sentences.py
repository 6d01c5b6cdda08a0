"""A run's results in words, for the terminal and the report alike."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ..records.run import Run

_UNFINISHED = {
    "running": "is unfinished: it is still going, or was killed,",
    "interrupted": "is unfinished: it was interrupted",
    "failed": "failed",
}
_COMPARED = [
    ("Position (mm)", "position_mm", "{:.2f}", 1),
    ("Move time (ms)", "move_s", "{:.1f}", 1e3),
    ("Move energy (mJ)", "move_j", "{:.1f}", 1e3),
    ("Transmit power (dBm)", "power_dbm", "{:.2f}", 1),
    ("Channel gain (dB)", "gain_db", "{:.2f}", 1),
    ("Efficiency (bit/Hz/J)", "efficiency", "{:.4f}", 1),
]


def outcome(run: "Run") -> str:
    manifest = run.manifest
    if manifest.status != "complete":
        return f"This run {_UNFINISHED[manifest.status]} in its {manifest.phase} phase."
    return _SUCCESS[manifest.command](run.result)


def comparison(result: Mapping[str, Any]) -> list[tuple[str, str, str]]:
    """Rows of a name, the planned value and the measured one."""
    plan, measured = result["plan"], result["measured"]
    return [
        (name, form.format(plan[key] * scale), form.format(measured[key] * scale))
        for name, key, form, scale in _COMPARED
    ]


def calibrated(result: Mapping[str, Any]) -> str:
    holds = f"The motor holds {result['curve']['torque_nm'][0] * 1e3:.4g} mN·m, and"
    return (
        f"{holds if result['torque_determined'] else 'The data do not determine the torque;'} "
        f"v_max is {result['max_speed_rad_s']:.4g} rad/s, set by {result['limited_by']}."
    )


def _ran(result: Mapping[str, Any]) -> str:
    plan, measured, blocks = result["plan"], result["measured"], result["blocks"]
    if blocks["count"] > 1:
        return (
            f"Over {blocks['count']} blocks the antenna got {blocks['efficiency']:.3f} bit/Hz/J, "
            f"or {blocks['efficiency_with_scan']:.3f} with the cost of scanning."
        )
    got = f"got {measured['efficiency']:.3f} bit/Hz/J at {plan['power_dbm']:.1f} dBm"
    if not plan["move_s"]:
        return f"The antenna stayed at {plan['position_mm']:.1f} mm and {got}."
    moved = f"The antenna moved to {plan['position_mm']:.1f} mm and {got}"
    if (gain := measured["gain_over_staying"]) is None:
        return f"{moved}."
    return f"{moved}, {abs(gain):.1%} {'more' if gain >= 0 else 'less'} than by staying put."


def _scanned(result: Mapping[str, Any]) -> str:
    best = result["strongest"]
    return (
        f"The scan took {result['rf_readings']} readings; the strongest was "
        f"{best['gain_db']:.1f} dB, at {best['position_mm']:.1f} mm."
    )


def was_read(result: Mapping[str, Any]) -> str:
    dbm = "" if result["power_dbm"] is None else f" ({result['power_dbm']:.2f} dBm)"
    floor = ", near the sensor's floor" if result["near_floor"] else ""
    return f"The {result['device']} reads {result['power_w']:.5g} W{dbm}{floor}."


_SUCCESS = {"run": _ran, "calibrate": calibrated, "scan": _scanned, "read": was_read}
