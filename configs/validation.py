"""Checking a mapping against a schema, with errors in the user's own terms."""

import re
import reprlib
from collections.abc import Iterator, Sequence
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from .errors import InputError, suggestion

Model = TypeVar("Model", bound=BaseModel)

_PLAIN_WORDS = {
    "model_type": "hold keys and values",
    "string_pattern_mismatch": "be one line of plain text",
    "string_type": "be text (quote a name that looks like a number)",
    "tuple_type": "be a list in square brackets",
    **dict.fromkeys(("float_type", "float_parsing"), "be a number"),
    **dict.fromkeys(("int_type", "int_parsing", "int_from_float"), "be a whole number"),
    **dict.fromkeys(("bool_type", "bool_parsing"), "be true or false"),
}
_SLIPS = {
    r"[-+]?\d+,\d+": " Write a decimal point, and nothing between thousands.",
    r"[-+]?\.?\d[\d.]* ?[a-zA-Zµμ°Ω%][\w/·]*": " Leave the unit out: the key's name gives it.",
    r"[a-z_]+:\S.*": " Put a space after the colon.",
}


def validate(model: type[Model], values: Any, source: str) -> Model:
    """Build `model` from `values`, or raise one `InputError` that lists every problem."""
    try:
        return model.model_validate(values)
    except ValidationError as error:
        by_key: dict[str, list[ErrorDetails]] = {}
        for detail in error.errors():
            by_key.setdefault(_key_of(model, detail), []).append(detail)
        problems = [_explain(model, key, details) for key, details in by_key.items()]
        raise InputError(f"{source}: " + "\n".join(problems)) from error


def require_format_version(values: Any, version: int, source: str, kind: str) -> None:
    """Checked before all else, as a later format's other differences would only confuse."""
    found = values.get("format_version") if isinstance(values, dict) else None
    if found is None:
        raise InputError(f"{source} is no {kind}: it has no `format_version`.")
    if found not in range(1, version + 1):
        advice = " Upgrade mastage." if isinstance(found, int) and found > version else ""
        advice = " Write it as a number, without quotes." if isinstance(found, str) else advice
        known = f"1 to {version}" if version > 1 else "1"
        raise InputError(
            f"{source} has format version {found!r}, and this mastage reads {known}.{advice}"
        )


def known_keys(model: type[BaseModel], prefix: str = "") -> Iterator[str]:
    """The dotted name of every section and key."""
    for name, field in model.model_fields.items():
        yield prefix + name
        for section in _sections_in(field.annotation):
            yield from known_keys(section, f"{prefix}{name}.")


def _sections_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _sections_in(argument)


def _key_of(model: type[BaseModel], detail: ErrorDetails) -> str:
    """The dotted key at fault, without list indices or pydantic's labels for union members."""
    parts = [part for part in detail["loc"] if isinstance(part, str)]
    if detail["type"] != "extra_forbidden":
        known = set(known_keys(model))
        while parts and ".".join(parts) not in known:
            parts.pop()
    return ".".join(parts)


def _explain(model: type[BaseModel], key: str, details: Sequence[ErrorDetails]) -> str:
    first = details[0]
    if first["type"] == "extra_forbidden":
        return f"unknown key `{key}`. {_advice_on_key(model, key, str(first['loc'][-1]))}"
    if first["type"] == "invalid_key":
        return f"unknown key `{first['input']}`{f' under `{key}`' if key else ''}."
    if first["type"] == "missing":
        return f"`{key}` is missing."
    if first["type"] == "value_error" and isinstance(first["input"], dict):
        return (
            (f"under `{key}`, " if key else "") + first["msg"].removeprefix("Value error, ") + "."
        )
    wanted = " or ".join(dict.fromkeys(_wanted(detail) for detail in details))
    given = "empty" if first["input"] is None else reprlib.repr(first["input"])
    return f"`{key}` is {given}, but should {wanted}.{_advice_on_value(first['input'])}"


def _advice_on_key(model: type[BaseModel], key: str, as_typed: str) -> str:
    if ":" in as_typed:
        return "Put a space after the colon."
    if "." in as_typed and key in known_keys(model):
        nested = as_typed.replace(".", ": {") + ": …" + "}" * as_typed.count(".")
        return f"Dots are for `--set`; in a file, write `{nested}`."
    section, dot, name = key.rpartition(".")
    known = list(known_keys(model))
    if misplaced := [f"`{other}`" for other in known if f".{other}".endswith(f".{name}")]:
        return f"Did you mean {' or '.join(misplaced)}?"
    # Without the section's name, which would make all its keys look near.
    siblings = [one.rpartition(".")[2] for one in known if one.rpartition(".")[0] == section]
    with_unit = [sibling for sibling in siblings if sibling.startswith(f"{name}_")]
    if len(with_unit) == 1:
        return f"Did you mean `{section}{dot}{with_unit[0]}`?"
    return suggestion(name, siblings).replace("`", f"`{section}{dot}", 1)


def _advice_on_value(value: Any) -> str:
    text = value[:100] if isinstance(value, str) else ""
    slips = (advice for form, advice in _SLIPS.items() if re.fullmatch(form, text))
    return next(slips, "")


def _wanted(detail: ErrorDetails) -> str:
    if detail["type"] in _PLAIN_WORDS:
        return _PLAIN_WORDS[detail["type"]]
    if detail["type"] == "greater_than_equal" and detail.get("ctx", {}).get("ge") == 1e-9:
        return "be positive (1e-9 or more)"
    return detail["msg"].partition("should ")[2].partition(", unable")[0] or detail["msg"]
