"""What ten times the rows cost the table reader, and ten times the stage the reconstruction.

    python benchmarks/tables.py [--rows N] [--json]

Times are CPU time, the best of three. Memory is the peak of Python's and NumPy's allocations.
"""

import argparse
import json
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import openpyxl

from mastage.configs.loader import load_config
from mastage.configs.tables import read_scan
from mastage.controller.estimation.reconstruction import reconstruct

Job = Callable[[], object]


def scan_rows(count: int) -> list[tuple[float, float]]:
    return [
        (round(0.7 * row, 1), round(-70 + 5 * np.sin(row / 9), 2).item()) for row in range(count)
    ]


def reading_text(folder: Path, rows: int) -> Job:
    path = folder / f"{rows}.csv"
    lines = (f"{x};{y}\n".replace(".", ",") for x, y in scan_rows(rows))
    path.write_text("position_mm;power_dbm\n" + "".join(lines), encoding="utf-8")
    return partial(read_scan, path, 10)


def reading_workbook(folder: Path, rows: int) -> Job:
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    for row in [("position_mm", "power_dbm"), *scan_rows(rows)]:
        sheet.append(row)
    book.save(folder / f"{rows}.xlsx")
    return partial(read_scan, folder / f"{rows}.xlsx", 10)


def reconstructing(rows: int) -> Job:
    positions_mm, power_dbm = np.array(scan_rows(rows)).T
    config = load_config("am2224", {"stage.travel_mm": positions_mm[-1]})
    return partial(reconstruct, config, positions_mm / 1e3, 10 ** (power_dbm / 10))


def cpu_s(job: Job) -> float:
    began = time.process_time()
    job()
    return time.process_time() - began


def peak_bytes(job: Job) -> int:
    tracemalloc.start()
    job()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak


def compare(make: Callable[[int], Job], rows: int) -> dict[str, float]:
    jobs = make(rows // 10), make(rows)
    small_s, large_s = np.min([[cpu_s(job) for job in jobs] for _ in range(3)], axis=0)
    small_bytes, large_bytes = map(peak_bytes, jobs)
    return {
        "cpu_s": large_s,
        "peak_mb": large_bytes / 1e6,
        "time_ratio": large_s / small_s,
        "memory_ratio": large_bytes / small_bytes,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description="Compare a table with one a tenth as long.")
    parser.add_argument("--rows", type=int, default=50_000)
    parser.add_argument("--json", action="store_true")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        makers = {
            "csv": partial(reading_text, Path(folder)),
            "xlsx": partial(reading_workbook, Path(folder)),
            "reconstruction": reconstructing,
        }
        results = {name: compare(make, arguments.rows) for name, make in makers.items()}
    if arguments.json:
        print(json.dumps(results))
        return
    for case, figures in results.items():
        print(f"{case:15}", *(f"{name} {value:.3g}" for name, value in figures.items()), sep="  ")


if __name__ == "__main__":
    main()
