"""Checking a mapping against a schema, with errors in the user's own terms."""

import reprlib
from collections.abc import Iterator, Sequence
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from .errors import InputError, suggestion

Model = TypeVar("Model", bound=BaseModel)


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
        return f"unknown key `{key}`. {suggestion(key, _alternatives(model, key))}"
    if first["type"] == "missing":
        return f"`{key}` is missing."
    if first["type"] == "value_error" and isinstance(first["input"], dict):
        return (
            (f"under `{key}`, " if key else "") + first["msg"].removeprefix("Value error, ") + "."
        )
    wanted = " or ".join(dict.fromkeys(_wanted(detail) for detail in details))
    given = "empty" if first["input"] is None else reprlib.repr(first["input"])
    return f"`{key}` is {given}, but should {wanted}."


def _alternatives(model: type[BaseModel], key: str) -> list[str]:
    """The same name in another section, if there is one; else the key's siblings."""
    section, _, name = key.rpartition(".")
    known = list(known_keys(model))
    misplaced = [other for other in known if other.endswith(f".{name}")]
    return misplaced[:1] or [other for other in known if other.rpartition(".")[0] == section]


def _wanted(detail: ErrorDetails) -> str:
    if detail["type"] == "model_type":
        return "hold keys and values"
    if detail["type"] == "string_pattern_mismatch":
        return "be one line of plain text"
    if detail["type"] == "greater_than_equal" and detail.get("ctx", {}).get("ge") == 1e-9:
        return "be positive (1e-9 or more)"
    return detail["msg"].partition("should ")[2].partition(", unable")[0] or detail["msg"]
