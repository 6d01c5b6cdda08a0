"""Building a config from a preset or file, what that extends, and overrides."""

import copy
import os
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

from .errors import InputError, suggestion
from .paths import user_path
from .schema import Config
from .schema.devices import INSTRUMENT_ROLES
from .validation import validate
from .yaml_text import parse_yaml, read_mapping

PRESETS = Path(__file__).with_name("presets")
DEFAULT_PRESET = "am2224"
_MAX_DEPTH = 50  # of files that extend each other, and of a dotted key

# Two ways to say one thing: giving either forgets the other's inherited value.
_RIVAL_PAIRS = [
    ("flux_wb", "holding_torque_nm"),
    ("voltage_v", "supply_v"),
    ("pulley_radius_mm", "lead_mm"),
    ("wavelength_mm", "frequency_ghz"),
    ("rf_meter", "vna"),
    ("transmitter", "vna"),
]
_PATH_KEYS = [
    ("calibration", "file"),
    ("calibration", "torque_table"),
    ("sim", "scan_file"),
    ("sim", "recording"),
    *(("devices", role, "profile") for role in INSTRUMENT_ROLES),
]


def load_config(
    source: str | Path | Config = DEFAULT_PRESET, overrides: Mapping[str, Any] | None = None
) -> Config:
    """Read a preset or YAML file, or copy a config, with overrides like `{"link.block_s": 1}`."""
    if isinstance(source, Config):
        return _build(source.model_dump(), overrides, "config")
    return _build(_read(_locate(source, Path()), ()), overrides, f"config {source}")


def restore_config(stored: Mapping[str, Any]) -> Config:
    """The config kept in a run's record. Keys added since then take their defaults."""
    return _build(_merge(_preset(DEFAULT_PRESET), stored), None, "the stored config")


def parse_setting(setting: str) -> tuple[str, Any]:
    """Split a `key=value` from the command line. The value is read as YAML."""
    key, equals, value = setting.partition("=")
    if not equals or not key.strip():
        raise InputError(f"`--set {setting}` should look like `--set link.block_s=0.5`.")
    return key.strip(), parse_yaml(value, f"--set {key}")


def _build(values: dict[str, Any], overrides: Mapping[str, Any] | None, source: str) -> Config:
    layer: dict[str, Any] = {}
    for key, value in (overrides or {}).items():
        for part in reversed(str(key).split(".", _MAX_DEPTH)):
            value = {part: value}
        layer = _merge(layer, copy.deepcopy(value))
    return validate(Config, _merge(values, _anchor_paths(layer, Path())), source)


def _locate(source: str | Path, folder: Path) -> Path:
    presets = sorted(path.stem for path in PRESETS.glob("*.yaml"))
    if str(source) in presets:
        return PRESETS / f"{source}.yaml"
    path = _resolved(source, folder)
    if (not path.suffix or str(source).removesuffix(".yaml") in presets) and not _exists(path):
        raise InputError(f"`{source}` is no preset and no file. {suggestion(str(source), presets)}")
    return path


def _resolved(name: str | Path, folder: Path) -> Path:
    return folder / user_path(name)


def _exists(path: Path) -> bool:
    return os.path.exists(path)  # noqa: PTH110 (pathlib's raises on a name that is too long)


@cache
def _preset(name: str) -> dict[str, Any]:
    values = read_mapping(PRESETS / f"{name}.yaml")
    return _merge(_preset(values.pop("extends")), values) if "extends" in values else values


def _read(path: Path, extended_by: tuple[Path, ...]) -> dict[str, Any]:
    if path.parent == PRESETS:
        return _preset(path.stem)
    if _exists(path) and path.is_file() and path.stat().st_size == 0:  # still being written?
        raise InputError(f"{path} is empty. For the defaults, leave out `-c`.")
    values = _anchor_paths(read_mapping(path), path.parent)
    if path.resolve() in extended_by:
        raise InputError(f"{path} extends itself, through {extended_by[-1]}.")
    if len(extended_by) >= _MAX_DEPTH:
        raise InputError(f"{path}: more than {_MAX_DEPTH} configs extend each other.")
    parent = values.pop("extends", None) or DEFAULT_PRESET
    if not isinstance(parent, str):
        raise InputError(f"{path}: `extends` should name one preset or file.")
    return _merge(_read(_locate(parent, path.parent), (*extended_by, path.resolve())), values)


def _merge(base: Mapping[str, Any], layer: Mapping[str, Any]) -> dict[str, Any]:
    merged = dict(base)
    for key, value in layer.items():
        inherited = base.get(key)
        if isinstance(value, Mapping) and isinstance(inherited, Mapping):
            value = _merge(inherited, value)
        elif value is None and isinstance(inherited, Mapping) and key in Config.model_fields:
            value = inherited  # a section whose keys are all commented out
        elif value is not None:
            rivals = {name for pair in _RIVAL_PAIRS if key in pair for name in pair}
            merged |= dict.fromkeys(rivals & (base.keys() - layer.keys()))
        merged[key] = value
    return merged


def _anchor_paths(layer: dict[str, Any], folder: Path) -> dict[str, Any]:
    """Make file names absolute, so that they mean the same wherever the config is used."""
    for *sections, key in _PATH_KEYS:
        holder: Any = layer
        for section in sections:
            holder = holder.get(section) if isinstance(holder, dict) else None
        name = holder.get(key) if isinstance(holder, dict) else None
        if isinstance(name, str | Path) and (key != "profile" or Path(name).suffix):
            holder[key] = str(_resolved(name, folder).absolute())
    return layer
