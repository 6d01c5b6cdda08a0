"""How soon the live page shows a new block in Chromium, after 100 blocks and after 10,000.

python benchmarks/watch.py [--json]
"""

import argparse
import json
import statistics
import tempfile
import time
from pathlib import Path

from browser import await_text, chromium, served
from selenium.webdriver import Chrome

from mastage.controller import load_config, run
from mastage.controller.records.rows import Tables

NEW_ROWS = 20


def delays_s(browser: Chrome, folder: Path, blocks: int) -> dict[str, float]:
    """One simulated block, with its scan, stands for all of them."""
    first, tables = run(load_config("paper"), folder), Tables(folder)
    row = first.blocks[0]
    tables.blocks.extend(row._replace(block=n, position_mm=n % 97) for n in range(1, blocks))
    tables.scan.extend(each._replace(block=n) for n in range(1, blocks) for each in first.scan)
    with served(folder) as url:
        began_s = time.perf_counter()
        browser.get(url)
        await_text(browser, "blocks", f"{blocks} of")
        opening_s, waits_s = time.perf_counter() - began_s, []
        for block in range(blocks, blocks + NEW_ROWS):
            time.sleep(0.25 * (block % NEW_ROWS) / NEW_ROWS)  # at every phase of the page's polling
            tables.blocks.append(row._replace(block=block))
            began_s = time.perf_counter()
            await_text(browser, "blocks", f"{block + 1} of")
            waits_s.append(time.perf_counter() - began_s)
    return {"opening_s": opening_s, "mean_s": statistics.mean(waits_s), "most_s": max(waits_s)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--json", action="store_true")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, chromium() as browser:
        few, many = (delays_s(browser, Path(folder, str(n)), n) for n in (100, 10_000))
    result = {"100": few, "10000": many, "ratio": many["mean_s"] / few["mean_s"]}
    lines = (f"{name}: {value}" for name, value in result.items())
    print(json.dumps(result | {"simulated": True}) if options.json else "\n".join(lines))


if __name__ == "__main__":
    main()
