"""Opening a bench: for a command with its record, or for a user's script."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from ...configs.schema import Config
from ...drivers.errors import SetupError
from ...drivers.interfaces import Receiver
from ...drivers.interrupts import clean_ups, interruptible
from ...drivers.links.logged import WireLog
from ...drivers.rig import Rig
from ..records.manifest import Manifest
from ..records.record import Record
from .bench import Bench
from .setup import Setup, require_no_problems, require_suitable_controller


def open_bench(
    config: Config, *, receiver: Receiver | None = None, log: WireLog | None = None
) -> Bench:
    """Open a config's devices and zero the RF sensor. Nothing moves yet.

    A `receiver` of your own takes the place of the config's `rf_meter`.
    Use it in `with`, or call `close`; failing both, the program's end closes it.
    """
    setup = Setup.checked(config, calibrates=False, receiver=receiver)
    with interruptible(), ExitStack() as stack:
        record = stack.enter_context(scratch_record(config))
        bench = stack.enter_context(opened(setup, setup.rig(), record, log))
        bench.zero_sensor()
        bench.on_close.push(stack.pop_all())
        clean_ups.add(bench.close)
    return bench


@contextmanager
def opened(setup: Setup, rig: Rig, record: Record, log: WireLog | None) -> Iterator[Bench]:
    """However the block ends, RF goes off and the motor stops."""
    with rig.opened(log):
        _require_same_instruments(record.manifest, rig)
        record.manifest.simulated = rig.simulated
        record.warn(*rig.cautions)
        require_no_problems(rig.axis.stage.survey())
        if "rf_meter" in setup.roles or setup.calibrates:
            require_suitable_controller(
                rig, sweeps=setup.calibrates and rig.motor_meter is not None
            )
        yield Bench(setup, rig, record)


@contextmanager
def scratch_record(config: Config) -> Iterator[Record]:
    """Steps go on from their rows after a fault, so they need a record even if nobody keeps it."""
    with TemporaryDirectory(prefix="mastage-") as folder:
        yield Record(Path(folder), Manifest.new("run", config, 1))


def _require_same_instruments(manifest: Manifest, rig: Rig) -> None:
    for role, identity in rig.identities.items():
        if (recorded := manifest.instruments.setdefault(role, identity)) != identity:
            raise SetupError(
                f"the {role} was `{recorded}` when the run began, and is now `{identity}`. "
                "Plug the first one in again, or start a new run."
            )
