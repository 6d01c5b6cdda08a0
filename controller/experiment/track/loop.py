"""What `track` does on an open bench."""

from ...bench.bench import Bench
from ...bench.scan import LITTLE_HEARD
from ...records.summary import track_summary, track_totals
from ...tracking.situation import Policy
from .block import Block, Service
from .mover import Mover

OVERSTATED = "The efficiency rests on readings near the floor, so it may be far too high."


def track(bench: Bench, policy: Policy) -> None:
    record, tables = bench.record, bench.record.tables
    total, last = track_totals(tables.track), tables.track.last()
    first = int(total["blocks"])
    tables.scan.drop_last(sum(row.block >= first for row in tables.scan))
    record.doubt_unchecked("the run was killed before its next home check.")
    bench.zero_sensor()
    bench.find_home()
    bench.ensure_calibrated()
    mover = Mover(bench, last.step if last else bench.config.start_step)
    bench.recovery.persist(mover.rehearse)
    record.enter("track")
    service = Service(bench, policy, mover, total)
    for number in bench.blocks_from(first):
        _serve(bench, Block(service, number))
    if bench.rig.axis.step is not None:  # the last block had no move of the policy's to check
        with bench.recovery.telling(record.doubt_unchecked):
            bench.check_position()
    if 2 * sum(row.near_floor for row in tables.scan) >= track_totals(tables.track)["readings"]:
        record.warn(LITTLE_HEARD, *([] if bench.radio.can_send else [OVERSTATED]))
    record.manifest.result = {"policy": record.manifest.policy} | track_summary(tables.track)


def _serve(bench: Bench, block: Block) -> None:
    with bench.recovery.telling(block.doubt):
        bench.recovery.persist(block.play)
    row = block.close()
    bench.record.tables.scan.extend(block.readings.rows)
    bench.record.tables.track.append(row)
