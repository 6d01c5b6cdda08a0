"""Time the study, and see how its time and memory grow with draws and with positions.

    python benchmarks/study.py [--json]

Each case runs in a process of its own, so that its peak memory is its own. Times are CPU time.
"""

import argparse
import json
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

from mastage.configs.loader import load_config
from mastage.controller.study import run_study
from mastage.controller.study.catalog import FIGURES
from mastage.controller.study.sampling import Sampler


def point(draws: int, overrides: dict[str, Any]) -> tuple[float, float | None]:
    """Seconds, and the process's peak memory."""
    config = load_config("paper", overrides)
    run_study(config, "point", draws=2)
    began = time.process_time()
    run_study(config, "point", draws=draws)
    return time.process_time() - began, _peak_mb()


def every_figure() -> tuple[float, float]:
    """Seconds for `all` at 1,000 draws, and for its arithmetic alone."""
    config, began = load_config("paper"), time.process_time()
    with tempfile.TemporaryDirectory() as folder:
        run_study(config, "all", out=Path(folder))
    drawn = time.process_time()
    for make in FIGURES.values():
        study = make(config)
        study.run(Sampler(1000, 0, study.passes))
    return drawn - began, time.process_time() - drawn


def measure() -> dict[str, float | None]:
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as fresh:
        all_s, arithmetic_s = fresh.submit(every_figure).result()
        tenth_s, _ = fresh.submit(point, 10**5, {}).result()
        million_s, million_mb = fresh.submit(point, 10**6, {}).result()
        coarse_s, _ = fresh.submit(point, 2000, {"motor.step_angle_deg": 0.15}).result()
        fine_s, _ = fresh.submit(point, 2000, {"motor.step_angle_deg": 0.015}).result()
    return {
        "all_s": all_s,
        "all_drawing_share": 1 - arithmetic_s / all_s,
        "million_draws_s": million_s,
        "million_draws_peak_mb": million_mb,
        "ten_times_the_draws_ratio": million_s / tenth_s,
        "ten_times_the_positions_ratio": fine_s / coarse_s,
    }


def _peak_mb() -> float | None:
    if sys.platform == "win32":
        return None
    import resource

    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (2**20 if sys.platform == "darwin" else 2**10)


def main() -> None:
    parser = argparse.ArgumentParser(description="Time the study.")
    parser.add_argument("--json", action="store_true")
    as_json, figures = parser.parse_args().json, measure()
    lines = (f"{name:32}{value:10.3g}" for name, value in figures.items() if value is not None)
    print(json.dumps(figures) if as_json else "\n".join(lines))


if __name__ == "__main__":
    main()
