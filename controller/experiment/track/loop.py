"""What `track` does on an open bench."""

from ...bench.bench import Bench
from ...records.record import Record
from ...records.summary import track_summary, track_totals
from ...tracking.situation import Policy
from .block import Block, Service
from .mover import Mover


def track(bench: Bench, policy: Policy) -> None:
    record, tables = bench.record, bench.record.tables
    total, last = track_totals(tables.track), tables.track.last()
    first = int(total["blocks"])
    tables.scan.drop_last(sum(row.block >= first for row in tables.scan))
    _doubt_unchecked(record, "the run was stopped before its next home check")
    bench.zero_sensor()
    bench.find_home()
    bench.ensure_calibrated()
    mover = Mover(bench)
    bench.recovery.persist(lambda: mover.rehearse(last.step if last else bench.config.start_step))
    record.enter("track")
    service = Service(bench, policy, mover, total)
    with bench.recovery.telling(lambda reason: _doubt_unchecked(record, reason)):
        for number in bench.blocks_from(first):
            block = Block(service, number)
            bench.recovery.persist(block.play)
            row = block.close()
            tables.scan.extend(block.readings)
            tables.track.append(row)
        if bench.rig.axis.step is not None:  # no move of the policy's is left to confirm
            bench.check_position()
    record.manifest.result = {"policy": record.manifest.policy} | track_summary(tables.track)


def _doubt_unchecked(record: Record, reason: str) -> None:
    """Mark the blocks since the last good home check."""
    table, first, end = record.tables.track, 0, 0
    for row in table:
        end = row.block + 1
        first = end if row.checked or row.in_doubt else first
    if first < end:
        table.replace(row._replace(in_doubt=True) if row.block >= first else row for row in table)
        record.warn(f"The positions of blocks {first} to {end - 1} are in doubt: {reason}")
