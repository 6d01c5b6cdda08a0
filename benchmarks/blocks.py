"""Peak memory of a simulated run of 100 blocks and of 1,000, each in a process of its own.

python benchmarks/blocks.py [--json]
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile


def peak_mb(blocks: int) -> float:
    with tempfile.TemporaryDirectory() as folder:
        command = ["-m", "mastage.controller.cli", "run", "--blocks", str(blocks), "--out", folder]
        quiet = subprocess.DEVNULL
        process = subprocess.Popen([sys.executable, *command], stdout=quiet, stderr=quiet)
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"the run of {blocks} blocks failed")
    return usage.ru_maxrss / 1024  # Linux counts it in KiB


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--json", action="store_true")
    options = parser.parse_args()
    few_mb, many_mb = peak_mb(100), peak_mb(1000)
    result = {"peak_mb_100": few_mb, "peak_mb_1000": many_mb, "ratio": many_mb / few_mb}
    lines = (f"{name}: {value:.3f}" for name, value in result.items())
    print(json.dumps(result | {"simulated": True}) if options.json else "\n".join(lines))


if __name__ == "__main__":
    main()
