"""The paper's figures, and sweeps of any numeric key, as averages over random channels."""

from collections.abc import Sequence
from numbers import Integral
from pathlib import Path
from typing import Any

from ...configs.errors import InputError, suggestion
from ...configs.paths import user_path
from ...configs.schema import Config
from .catalog import FIGURES, point_study, sweep_study
from .files import check_folder, save
from .sampling import Progress, Sampler
from .studies import Study
from .tracking import tracking_study

__all__ = ["STUDY_NAMES", "run_study"]

STUDY_NAMES = (*FIGURES, "all", "tracking", "point", "sweep")
DEFAULT_FOLDER = Path("study")
MAX_DRAWS = 10**9

Sweep = tuple[str, Sequence[float]]


def run_study(
    config: Config,
    name: str,
    *,
    draws: int = 1000,
    seed: int = 0,
    out: Path | None = None,
    sweep: Sweep | None = None,
    progress: Progress | None = None,
) -> dict[str, Any]:
    """Run a study, write its files, and return its numbers, ready for JSON.

    Files go to `out`, or else to `study`; `point` writes none unless `out` is given.
    `progress` hears how many channels are done, and how many there are in all.
    """
    _check_whole("the number of draws", draws, 2, MAX_DRAWS)
    _check_whole("the seed", seed, 0, 2**64 - 1)
    studies = _choose(config, name, sweep)
    folder = None if out is None and name == "point" else user_path(out or DEFAULT_FOLDER)
    if folder:
        check_folder(folder, [study.name for study in studies])
    sampler = Sampler(int(draws), int(seed), sum(study.passes for study in studies), progress)
    head = {"study": name, "draws": sampler.draws, "seed": sampler.seed}
    summaries, files = {}, []
    for study in studies:
        result = study.run(sampler)
        summaries[study.name] = result.summary
        if folder:
            files += save(folder, study.name, result, head | {"study": study.name}, config)
    body = {"figures": summaries} if name == "all" else summaries[studies[0].name]
    return head | body | {"files": [str(path) for path in files]}


def _choose(config: Config, name: str, sweep: Sweep | None) -> list[Study]:
    if name not in STUDY_NAMES:
        raise InputError(f"there is no study `{name}`. {suggestion(name, STUDY_NAMES)}")
    if (name == "sweep") != (sweep is not None):
        raise InputError(
            "the study `sweep`, and no other, takes a key and its values: "
            "`mastage study sweep --key link.block_s --values 0.1,0.2`."
        )
    if sweep is not None:
        return [sweep_study(config, *sweep)]
    if name == "tracking":
        return [tracking_study(config)]
    if name == "point":
        return [point_study(config)]
    return [make(config) for figure, make in FIGURES.items() if name in (figure, "all")]


def _check_whole(what: str, value: int, low: int, high: int) -> None:
    if not isinstance(value, Integral) or not low <= value <= high:
        raise InputError(f"{what} is {value}, but should be a whole number from {low} to {high:,}.")
