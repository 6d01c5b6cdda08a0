"""A run's results in words, for the terminal and the report alike."""

from collections.abc import Iterator, Mapping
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
    ("Staying put (bit/Hz/J)", "efficiency_stay", "{:.4f}", 1),
]
STAYING = (
    "Staying put starts from where the last block's move ended. The fixed antenna never leaves "
    "the first block's start."
)


def outcome(run: "Run") -> str:
    manifest = run.manifest
    if manifest.status != "complete":
        return f"This run {_UNFINISHED[manifest.status]} in its {manifest.phase} phase."
    return _SUCCESS[manifest.command](run.result)


def comparison(result: Mapping[str, Any]) -> list[tuple[str, str, str, str]]:
    """Rows of a name, the planned value, the one got, and where that comes from."""
    plan, got = result["plan"], result["measured"]
    return [
        (name, form.format(plan[key] * scale), form.format(got[key] * scale), got["sources"][key])
        for name, key, form, scale in _COMPARED
    ]


def scan_cost(result: Mapping[str, Any]) -> str:
    scan, blocks = result["scan"], result["blocks"]
    with_scan, fixed = blocks["efficiency_with_scan"], blocks["efficiency_fixed"]
    return (
        f"Scanning took {result['rf_readings']} readings, {scan['time_s']:.3g} s and a calculated "
        f"{scan['energy_j']:.3g} J. Counting that energy leaves {with_scan:.3f} bit/Hz/J"
        f"{_against(with_scan, fixed, 'a fixed antenna')}. "
        "To look only where that pays, use `mastage track`."
    )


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
            f"Over {blocks['count']} blocks the antenna got {blocks['efficiency']:.3f} bit/Hz/J "
            "with the channel known"
            f"{_against(blocks['efficiency'], blocks['efficiency_fixed'], 'a fixed antenna')}."
        )
    got = f"got {measured['efficiency']:.3f} bit/Hz/J at {plan['power_dbm']:.1f} dBm"
    if not plan["move_s"]:
        return f"The antenna stayed at {plan['position_mm']:.1f} mm and {got}."
    return (
        f"With the channel known, the antenna moved to {plan['position_mm']:.1f} mm and {got}"
        f"{_against(measured['efficiency'], measured['efficiency_stay'], 'by staying put')}."
    )


def _tracked(result: Mapping[str, Any]) -> str:
    return (
        f"Over {result['blocks']} blocks {policy_name(result['policy'])} got "
        f"{result['efficiency']:.3f} bit/Hz/J, with all its looking counted."
    )


def policy_name(policy: str) -> str:
    return "your own policy" if policy == "own" else f"the {policy} policy"


def track_details(result: Mapping[str, Any]) -> Iterator[str]:
    looking_s = result["duration_s"] - result["time_parts_s"]["transmit"]
    motor_j = result["energy_parts_j"]["motor"] + result["energy_parts_j"]["check"]
    yield (
        f"It took {result['rf_readings']} readings and {result['moves']} moves. It was off the "
        f"air for {looking_s / result['duration_s']:.1%} of the time, and the motor took a "
        f"calculated {motor_j / result['energy_j']:.1%} of the energy."
    )
    if result["overruns"]:
        yield f"{result['overruns']} block(s) overran, and are counted at their full length."
    if truth := result.get("truth"):
        got, fixed = truth["efficiency"], truth["efficiency_fixed"]
        yield (
            f"The simulator's truth: {got:.3f} bit/Hz/J{_against(got, fixed, 'a fixed antenna')}. "
            f"With the channel known for free, it would be {truth['efficiency_known']:.3f}."
        )
    elif result["policy"] != "fixed":
        yield "To see whether moving paid, run it again with `--policy fixed`."


def _against(efficiency: float, rival: float | None, name: str) -> str:
    if not rival:
        return ""
    gain = efficiency / rival - 1
    return f", {abs(gain):.1%} {'more' if gain >= 0 else 'less'} than {name}"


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


_SUCCESS = {
    "run": _ran,
    "calibrate": calibrated,
    "scan": _scanned,
    "read": was_read,
    "track": _tracked,
}
