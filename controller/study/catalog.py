"""What each named study varies. Making a study checks its input; nothing runs yet."""

from collections.abc import Callable, Sequence
from functools import partial, reduce
from numbers import Real

import numpy as np

from ...calibration.drive import resolve_drive
from ...calibration.result import Calibration, load_calibration
from ...configs.errors import InputError
from ...configs.loader import load_config
from ...configs.schema import MAX_POSITIONS, Config
from .models import moving_drive, real_and_idealised
from .plots import Axis
from .schemes import paper_schemes, physical_schemes
from .studies import Setting, Study, run_curves, run_motor, run_payoff, run_point, run_positions

SPEED_SHARES = np.arange(1, 13) / 12
ARRAY_WAVELENGTHS = (0.25, 0.5, 1, 1.5, 2, 2.5, 3, 3.5, 4)
MAX_POWERS_DBM = range(0, 51, 5)
BLOCK_FACTORS = (0.05, 0.1, 0.2, 0.4, 1, 2, 4, 10, 20)
PATH_COUNTS = range(1, 11)
PHYSICAL_BLOCKS_S = (0.01, 0.02, 0.03, 0.05, 0.07, 0.1, 0.15, 0.2, 0.3, 0.5, 1, 2, 5, 10, 20)
MAX_SWEEP_VALUES = 1000
BLOCK_AXIS = Axis("link.block_s", "Block length $T$ (s)", log=True)


def point_study(config: Config) -> Study:
    return Study("point", 1, partial(run_point, _setting(0, config)))


def sweep_study(config: Config, key: str, values: Sequence[float]) -> Study:
    numbers = all(isinstance(value, Real) and not isinstance(value, bool) for value in values)
    if not numbers or not 1 <= len(values) <= MAX_SWEEP_VALUES:
        raise InputError(f"a sweep takes 1 to {MAX_SWEEP_VALUES} numbers, as in `--values 1,2`.")
    values = [float(value) for value in values]
    swept = [(value, _with_number(config, key, value)) for value in values]
    calibration = load_calibration(file) if (file := config.calibration.file) else None
    settings = [_setting(value, changed, calibration) for value, changed in swept]
    axis = Axis(key, key, log=0 < 30 * min(values) <= max(values))
    return _curves(f"sweep-{key}", axis, settings)


def _motor(config: Config) -> Study:
    return Study("motor", 0, partial(run_motor, moving_drive(config)))


def _speed(config: Config) -> Study:
    drive, radius_m = moving_drive(config), config.geometry.radius_m
    settings = [
        Setting(speed * radius_m, config, partial(paper_schemes, drive=drive, cruise_rad_s=speed))
        for speed in (SPEED_SHARES * drive.top_speed_rad_s).tolist()
    ]
    return _curves("speed", Axis("speed_m_s", "Moving speed $v$ (m/s)"), settings)


def _array_size(config: Config) -> Study:
    """Each array starts from its middle."""
    wavelength_mm, step_mm = config.link.wavelength_m * 1e3, config.geometry.step_m * 1e3
    sizes = [n for n in ARRAY_WAVELENGTHS if 2 <= n * wavelength_mm / step_mm <= MAX_POSITIONS]
    sizes = sizes or [config.stage.travel_mm / wavelength_mm]
    schemes = partial(paper_schemes, drive=resolve_drive(config))
    stages = ({"stage.travel_mm": n * wavelength_mm, "stage.start_mm": None} for n in sizes)
    configs = (load_config(config, stage) for stage in stages)
    settings = [Setting(*point, schemes) for point in zip(sizes, configs, strict=True)]
    return _curves("array-size", Axis("travel_wavelengths", r"Array size $A/\lambda$"), settings)


def _positions(config: Config) -> Study:
    return Study("positions", 1, partial(run_positions, config, resolve_drive(config)))


def _max_power(config: Config) -> Study:
    axis = Axis("link.max_power_dbm", r"Maximum transmit power $P_{\max}$ (dBm)")
    return _curves("max-power", axis, _link_settings(config, axis, MAX_POWERS_DBM))


def _block(config: Config) -> Study:
    blocks_s = [float(f"{factor * config.link.block_s:.12g}") for factor in BLOCK_FACTORS]
    return _curves("block", BLOCK_AXIS, _link_settings(config, BLOCK_AXIS, blocks_s))


def _paths(config: Config) -> Study:
    axis = Axis("link.paths", "Number of paths $L$")
    return _curves("paths", axis, _link_settings(config, axis, PATH_COUNTS))


def _physical(config: Config) -> Study:
    real, idealised = real_and_idealised(config)
    schemes = partial(physical_schemes, real=real, idealised=idealised)
    settings = [
        Setting(block_s, load_config(config, {BLOCK_AXIS.key: block_s}), schemes)
        for block_s in PHYSICAL_BLOCKS_S
    ]
    return Study("physical", len(settings), partial(run_payoff, BLOCK_AXIS, settings))


def _curves(name: str, axis: Axis, settings: Sequence[Setting]) -> Study:
    return Study(name, len(settings), partial(run_curves, axis, settings))


def _link_settings(config: Config, axis: Axis, values: Sequence[float]) -> list[Setting]:
    schemes = partial(paper_schemes, drive=resolve_drive(config))
    return [Setting(value, load_config(config, {axis.key: value}), schemes) for value in values]


def _setting(value: float, config: Config, calibration: Calibration | None = None) -> Setting:
    return Setting(value, config, partial(paper_schemes, drive=resolve_drive(config, calibration)))


def _with_number(config: Config, key: str, value: float) -> Config:
    changed = load_config(config, {key: value})
    if type(reduce(getattr, key.split("."), changed)) not in (int, float):
        raise InputError(f"`{key}` is not a number, so it cannot be swept.")
    return changed


FIGURES: dict[str, Callable[[Config], Study]] = {
    "motor": _motor,
    "speed": _speed,
    "array-size": _array_size,
    "positions": _positions,
    "max-power": _max_power,
    "block": _block,
    "paths": _paths,
    "physical": _physical,
}
