"""Finding an instrument's profile, and checking the config against it. No device is opened."""

from functools import cache
from pathlib import Path
from typing import Any, Literal, TypeVar, overload

from .errors import InputError, suggestion
from .schema import Config
from .schema.analyser_profiles import AnalyserProfile
from .schema.base import Section
from .schema.devices import Role
from .schema.instruments import Meter
from .schema.profiles import (
    Dialect,
    GeneratorProfile,
    MeterProfile,
    SensorProfile,
    SupplyProfile,
)
from .validation import validate
from .yaml_text import read_mapping

PROFILES = Path(__file__).parent / "profiles"

AnyMeter = TypeVar("AnyMeter", bound=MeterProfile)


class ProfileFile(Section):
    """A section for each role that the instrument can play."""

    motor_meter: SupplyProfile | None = None
    rf_meter: SensorProfile | None = None
    transmitter: GeneratorProfile | None = None
    vna: AnalyserProfile | None = None


class Profiles:
    """A config's instrument profiles, by role. Each is read and checked once."""

    def __init__(self, config: Config) -> None:
        self._config = config
        self._loaded: dict[Role, Dialect] = {}

    @overload
    def __getitem__(self, role: Literal["motor_meter"]) -> SupplyProfile: ...
    @overload
    def __getitem__(self, role: Literal["rf_meter"]) -> SensorProfile: ...
    @overload
    def __getitem__(self, role: Literal["transmitter"]) -> GeneratorProfile: ...
    @overload
    def __getitem__(self, role: Literal["vna"]) -> AnalyserProfile: ...
    @overload
    def __getitem__(self, role: Role) -> Dialect: ...
    def __getitem__(self, role: Role) -> Dialect:
        if role not in self._loaded:
            self._loaded[role] = load_profile(self._config, role)
        return self._loaded[role]


def load_profile(config: Config, role: Role) -> Dialect:
    """The profile of the instrument in this role. A meter's has the aperture that will be used."""
    settings = config.devices.instrument(role)
    if settings is None:
        raise InputError(f"the config has no `devices.{role}`.")
    name = settings.profile
    sections = _read_own(Path(name)) if Path(name).suffix else _shipped(name, role)
    profile: Dialect | None = dict(validate(ProfileFile, sections, f"profile {name}"))[role]
    if profile is None:
        raise InputError(
            f"the profile `{name}` has no `{role}` section, so it cannot serve as "
            f"`devices.{role}`. Choose from: {', '.join(profile_names(role))}."
        )
    _check_carrier(profile, config, name)
    if isinstance(profile, MeterProfile) and isinstance(settings, Meter):
        return _fit_meter(profile, settings, role)
    return profile


def profile_names(role: Role) -> list[str]:
    """The shipped profiles that can play a role."""
    return [name for name in _shipped_names() if role in _read_shipped(name)]


def _shipped_names() -> list[str]:
    return sorted(path.stem for path in PROFILES.glob("*.yaml"))


def _shipped(name: str, role: Role) -> dict[str, Any]:
    if name not in _shipped_names():
        raise InputError(
            f"`devices.{role}.profile` is `{name}`, which is no shipped profile and no YAML "
            f"file. {suggestion(name, profile_names(role))}"
        )
    return _read_shipped(name)


@cache
def _read_shipped(name: str) -> dict[str, Any]:
    sections = read_mapping(PROFILES / f"{name}.yaml")
    return {role: {"simulate_as": name} | keys for role, keys in sections.items()}


def _read_own(path: Path) -> dict[str, Any]:
    sections = read_mapping(path)
    parent = sections.pop("extends", None)
    if parent is None:
        return sections
    if parent not in _shipped_names():
        raise InputError(
            f"{path} extends `{parent}`, which is no shipped profile. "
            + suggestion(str(parent), _shipped_names())
        )
    for role, inherited in _read_shipped(parent).items():
        own = sections.get(role) or {}
        sections[role] = _extended(inherited, own) if isinstance(own, dict) else own
    return sections


def _extended(inherited: dict[str, Any], own: dict[str, Any]) -> dict[str, Any]:
    """What users state of their own instrument beats what the parent lists for its model."""
    variants = [
        {key: value for key, value in variant.items() if key == "models" or key not in own}
        for variant in inherited.get("variants", ())
    ]
    if own.keys() >= {"floor_dbm", "max_input_dbm"}:  # no model is a guess any more
        variants.append({"models": ["*"]})
    return inherited | {"variants": variants} | own


def _check_carrier(profile: Dialect, config: Config, name: str) -> None:
    """Until the instrument has told its model, whatever any of them covers is allowed."""
    models = profile.each_model
    if not any(model.covers(config.link.frequency_hz) for model in models):
        raise InputError(
            f"the carrier is {config.link.frequency_hz / 1e9:.4g} GHz, but the profile `{name}` "
            f"covers {min(model.min_frequency_hz for model in models) / 1e9:g} to "
            f"{max(model.max_frequency_hz for model in models) / 1e9:g} GHz. "
            "Change `link.frequency_ghz` or `link.wavelength_mm`, or the instrument."
        )


def _fit_meter(profile: AnyMeter, settings: Meter, role: Role) -> AnyMeter:
    if settings.channel > profile.channels:
        raise InputError(
            f"`devices.{role}.channel` is {settings.channel}, but the profile "
            f"`{settings.profile}` has no channel above {profile.channels}."
        )
    wanted_s = settings.aperture_s or profile.aperture_s
    if wanted_s is None:
        return profile
    if wanted_s > profile.longest_aperture_s:
        raise InputError(
            f"`devices.{role}.aperture_s` is {wanted_s:g}, but the profile `{settings.profile}` "
            f"averages for at most {profile.longest_aperture_s:g} s."
        )
    return profile.model_copy(update={"aperture_s": profile.aperture_of_at_least(wanted_s)})
