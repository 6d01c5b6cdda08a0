"""Whether the rows of an unfinished scan still hold after a pause.

No homing has confirmed their positions, and the channel may have changed meanwhile. A change
shows at the strongest spots. Lost steps show least there, and surely in the last rows.
"""

import numpy as np

from ...drivers.errors import SetupError
from ...physics.units import to_db
from ..records.record import Record
from ..records.rows import ScanRow
from .recovery import Recovery
from .scan import Scan

SPOTS = 3  # of the strongest, and as many of the last
READINGS = 3
SAME_CHANNEL_DB = 2.0
SAME_SPOT_DB = 0.2  # and the noise
NOISE_SIGMAS = 5


def recheck(scan: Scan, record: Record, recovery: Recovery) -> None:
    """Read some spots again. Rows that no longer hold are set aside, to be taken again."""
    if (doubt := record.manifest.rows_in_doubt) is not None:
        scan.discard(doubt)
    if any(row.moving for row in scan.rows):
        scan.discard("a stroke is quicker to take again than to check")
    trusty = [row for row in scan.rows if not row.near_floor] or scan.rows
    if not trusty:
        return
    record.enter("recheck")
    strongest = sorted(trusty, key=lambda row: row.gain_db)[-SPOTS:]
    rows = sorted({*strongest, *trusty[-SPOTS:]})
    changes_db, noise_db = recovery.persist(lambda: _changes_db(scan, rows))
    worst = max(strongest, key=lambda row: abs(changes_db[row]))
    if abs(changes_db[worst]) > SAME_CHANNEL_DB + noise_db and record.manifest.blocks == 1:
        raise SetupError(
            f"the channel has changed since the scan began: the gain at {worst.position_mm:.1f} mm "
            f"is {changes_db[worst]:+.1f} dB off its record. Start a new run; with this folder as "
            "`calibration.file`, it need not calibrate again."
        )
    if max(map(abs, changes_db.values())) > SAME_SPOT_DB + noise_db:
        record.warn("Readings from before a pause no longer held, and were taken again.")
        scan.discard("the channel changed, or steps were lost, before the run was resumed")


def _changes_db(scan: Scan, rows: list[ScanRow]) -> tuple[dict[ScanRow, float], float]:
    """How far each row's gain has moved, and how much of that noise could explain."""
    again_db = np.array([[to_db(g) for g in gains] for gains in scan.read_again(rows, READINGS)])
    changes_db = np.median(again_db, axis=1) - [row.gain_db for row in rows]
    noise_db = NOISE_SIGMAS * float(np.sqrt(again_db.var(axis=1, ddof=1).mean()))
    return dict(zip(rows, changes_db.tolist(), strict=True)), noise_db
