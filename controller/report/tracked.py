"""The report's tables for a `track`."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from ...configs.errors import InputError
from ..records.rows import Tables
from ..records.run import Run
from ..records.summary import track_summary
from .sentences import policy_name, track_details

TIMES = {
    "transmit": "Transmitting",
    "read": "Reading, and setting the level",
    "move": "Moving",
    "check": "Home checks",
    "other": "Deciding, waiting and recovering",
}
ENERGIES = {
    "static": "Static power",
    "transmit": "Transmitting",
    "probe": "Probing",
    "motor": "The motor",
    "check": "The motor, in home checks",
}


class Contender(NamedTuple):
    name: str
    efficiency: float
    source: str
    share: float = 0.0  # of the best one's


def track_tables(run: Run, beside: Sequence[Run]) -> dict[str, Any]:
    """Empty without a finished block."""
    rivals = [_rival(run, other) for other in beside]
    if not (summary := _summary(run)):
        return {}
    ours = Contender("This run", summary["efficiency"], "from its readings")
    contenders = [ours, *rivals, *_truths(summary)]
    best = max(each.efficiency for each in contenders) or 1.0
    return {
        "details": " ".join(track_details(summary)),
        "contenders": [each._replace(share=each.efficiency / best) for each in contenders],
        "time": {TIMES[part]: time_s for part, time_s in summary["time_parts_s"].items()},
        "energy": {ENERGIES[part]: joules for part, joules in summary["energy_parts_j"].items()},
    }


def _summary(run: Run) -> dict[str, Any]:
    summary = track_summary(Tables(run.folder).track)
    return summary and summary | {"policy": run.manifest.policy}


def _truths(summary: Mapping[str, Any]) -> Iterator[Contender]:
    names = {
        "efficiency": "This run",
        "efficiency_fixed": "A fixed antenna",
        "efficiency_known": "The channel known for free",
    }
    for key, efficiency in summary.get("truth", {}).items():
        yield Contender(names[key], efficiency, "the simulator's truth")


def _rival(run: Run, other: Run) -> Contender:
    for each in (run, other):
        if each.manifest.command != "track":
            raise InputError(f"{each.folder} holds no `track`, and only those can be compared.")
    if not (summary := _summary(other)):
        raise InputError(f"{other.folder} has no finished block to compare.")
    remarks = [f"{summary['blocks']} blocks in {other.folder.resolve().name}"]
    if other.config.link != run.config.link:
        remarks.append("with other link settings")
    if other.simulated:
        remarks.append("simulated")
    name = policy_name(summary["policy"]).capitalize()
    return Contender(name, summary["efficiency"], ", ".join(remarks))
