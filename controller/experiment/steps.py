"""What each measuring command does on an open bench. Each goes on from what its record holds."""

from collections import deque
from collections.abc import Callable
from functools import partial

from ...calibration.drive import backlash_m, cautious_drive, resolve_drive
from ...calibration.procedure import calibrate, expected_strokes
from ...calibration.result import Calibration
from ..bench.radio import Radio
from ..bench.recovery import Session
from ..bench.scoring import Referee, referee_for
from ..planning.planner import Planner
from ..records.rows import BlockRow
from ..records.run import Run
from ..records.summary import blocks_summary, scan_summary
from .block import Blocks
from .recheck import recheck
from .scan import Scan


def calibrate_motor(session: Session) -> None:
    _home(session)
    _calibration(session)


def scan_channel(session: Session) -> None:
    bench, config = session.bench, session.config
    radio = _prepare_radio(session)
    _home(session)
    calibration, limits = _saved_calibration(session), bench.axis.stage.ramp_limits
    planner = _planner(session, calibration)
    drive = planner.drive if calibration else cautious_drive(config, limits)
    scan = _unfinished_scan(session, partial(Scan, session, radio, drive), block=0)

    def scan_and_check() -> None:
        scan.complete(lambda gain: planner.solve(gain, **radio.limits.for_gain(gain)).step)
        session.report("check")
        bench.axis.verify()

    session.persist(scan_and_check, scan.discard)
    session.record.manifest.result = scan_summary(scan.rows)


def run_blocks(session: Session) -> None:
    radio, referee = _prepare_radio(session), referee_for(session.bench)
    _home(session)
    planner = _planner(session, _calibration(session))
    blocks = Blocks(session, radio, planner, referee)
    last = _remaining_blocks(session, blocks, partial(Scan, session, radio, planner.drive), referee)
    session.persist(partial(blocks.park, last))
    session.record.manifest.result = blocks_summary(session.record.tables.blocks)


def _remaining_blocks(
    session: Session, blocks: Blocks, new_scan: Callable[..., Scan], referee: Referee
) -> BlockRow:
    """Run the blocks that the record lacks, each from where the last ended. Returns the last."""
    table, count = session.record.tables.blocks, session.record.manifest.blocks
    done = deque(table, maxlen=1)
    first = done[0].block + 1 if done else 0
    referee.begin_block(min(first, count - 1))
    for block in range(first, count):
        session.report_block(block, count)
        referee.begin_block(block)
        scan = _unfinished_scan(session, new_scan, block) if block == first else new_scan(block, [])
        start_step = done[0].step if done else session.config.start_step
        done.append(session.persist(partial(blocks.run, scan, start_step), scan.discard))
        table.append(done[0])
    return done[0]


def _unfinished_scan(session: Session, new_scan: Callable[..., Scan], block: int) -> Scan:
    """The block's scan, with the rows from before a pause if they still hold."""
    scan = new_scan(block, [row for row in session.record.tables.scan if row.block == block])
    recheck(session, scan)
    return scan


def _prepare_radio(session: Session) -> Radio:
    radio, link = Radio(session.bench), session.config.link
    if radio.limits.probe_dbm < link.probe_power_dbm:
        session.record.warn("The probe level was lowered to `link.max_power_dbm`.")
    if session.bench.transmitter is None:
        session.record.warn(
            f"No generator is configured, so your source is taken to send {link.probe_power_dbm:g} "
            "dBm throughout, and the measured gain is scaled to the planned power."
        )
    session.report("zero")
    session.persist(radio.zero)
    return radio


def _home(session: Session) -> None:
    session.report("home")
    session.persist(session.bench.axis.home)


def _saved_calibration(session: Session) -> Calibration | None:
    return Run(session.record.folder, session.record.manifest).calibration


def _calibration(session: Session) -> Calibration:
    bench, record = session.bench, session.record
    if (calibration := _saved_calibration(session)) is None:
        progress = partial(session.report, "calibrate", total=expected_strokes(session.config))
        calibration = session.persist(
            lambda: calibrate(bench, record.tables.strokes, record.tables.sweep, progress)
        )
        record.save_calibration(calibration)
    return calibration


def _planner(session: Session, calibration: Calibration | None) -> Planner:
    config, axis = session.config, session.bench.axis
    if calibration is not None:
        session.record.warn(*calibration.cautions(config, not session.bench.simulated))
    axis.backlash_m = backlash_m(config, calibration)
    return Planner(config, resolve_drive(config, calibration, axis.stage.ramp_limits))
