"""The public API of mastage. Every name that is not listed here is internal."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ..calibration.result import Calibration, load_calibration
    from ..configs.errors import InputError
    from ..configs.loader import load_config
    from ..configs.schema import Config
    from ..configs.starter import write_config
    from ..configs.tables import TableOptions
    from ..drivers.discovery import list_devices
    from ..drivers.errors import DeviceError
    from ..drivers.sim.server import BenchServer
    from ..drivers.stages.flash import flash
    from .checkup import check_bench
    from .forecast import dry_run
    from .jobs import calibrate, resume, run, scan
    from .manual import home, move, read_power
    from .offline import fit_table, plan_table
    from .planner import Plan, Planner
    from .records.run import Run, load_run
    from .report import write_report
    from .study import run_study

__all__ = [
    "BenchServer",
    "Calibration",
    "Config",
    "DeviceError",
    "InputError",
    "Plan",
    "Planner",
    "Run",
    "TableOptions",
    "calibrate",
    "check_bench",
    "dry_run",
    "fit_table",
    "flash",
    "home",
    "list_devices",
    "load_calibration",
    "load_config",
    "load_run",
    "move",
    "plan_table",
    "read_power",
    "resume",
    "run",
    "run_study",
    "scan",
    "write_config",
    "write_report",
]

# Each module is imported when one of its names is first used, so that `--help` is instant.
_HOMES = {
    "..calibration.result": "Calibration load_calibration",
    "..configs.errors": "InputError",
    "..configs.loader": "load_config",
    "..configs.schema": "Config",
    "..configs.starter": "write_config",
    "..configs.tables": "TableOptions",
    "..drivers.discovery": "list_devices",
    "..drivers.errors": "DeviceError",
    "..drivers.sim.server": "BenchServer",
    "..drivers.stages.flash": "flash",
    ".checkup": "check_bench",
    ".forecast": "dry_run",
    ".jobs": "calibrate resume run scan",
    ".manual": "home move read_power",
    ".offline": "fit_table plan_table",
    ".planner": "Plan Planner",
    ".records.run": "Run load_run",
    ".report": "write_report",
    ".study": "run_study",
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names.split():
            return getattr(import_module(module, __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
