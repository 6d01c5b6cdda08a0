"""What `calibrate`, `scan` and `run` do on an open bench."""

from ..bench.bench import Bench
from ..records.summary import blocks_summary, scan_summary
from .block import park, play_block


def calibrate(bench: Bench) -> None:
    bench.find_home()
    bench.ensure_calibrated()


def scan(bench: Bench) -> None:
    bench.zero_sensor()
    bench.find_home()
    with bench.scanning(block=0) as only_scan:
        bench.scan_and_check(only_scan)
    bench.record.manifest.result = scan_summary(only_scan.rows)


def run(bench: Bench) -> None:
    bench.zero_sensor()
    bench.find_home()
    bench.ensure_calibrated()
    blocks = bench.record.tables.blocks
    last = blocks.last()
    for block in bench.blocks_from(last.block + 1 if last else 0):
        with bench.scanning(block) as block_scan:
            last = play_block(bench, block_scan, last.step if last else bench.config.start_step)
        blocks.append(last)
    assert last is not None  # there is at least one block
    park(bench, last)
    bench.record.manifest.result = blocks_summary(blocks)
