"""A config written out with the default preset's comments, for a user to edit."""

import json
import re
from pathlib import Path
from typing import Any

from .errors import InputError
from .loader import DEFAULT_PRESET, PRESETS
from .paths import user_path
from .schema import Config

HEADING = """\
# A mastage config. Set `devices`, then the nameplate under `motor`, the mechanics under `stage`
# and the carrier under `link`. Try it with `mastage check -c FILE`.
# A key that you delete takes its default. "Assumed" marks a default that is only a guess.
"""
COMMENT_COLUMN = 31
_SECTION = re.compile(r"^\w+:\n(?: .*\n)+", re.MULTILINE)
_KEY = re.compile(r"  (\w+):[^#]*(#.*)?")
_PLAIN_TEXT = re.compile(r"(?!(true|false|null)$)[a-z][a-z0-9_-]*")


def write_config(config: Config, path: str | Path) -> Path:
    """Write every key of a config to a new file, each with a comment."""
    path = user_path(path)
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(commented(config))
    except FileExistsError as error:
        raise InputError(f"{path} exists, and is not overwritten. Name another file.") from error
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}.") from error
    return path


def commented(config: Config) -> str:
    values = config.model_dump(mode="json", exclude_defaults=True)
    defaults = config.model_dump(mode="json")
    template = (PRESETS / f"{DEFAULT_PRESET}.yaml").read_text(encoding="utf-8")
    return "\n".join(
        [HEADING, *(_filled(text, values, defaults) for text in _SECTION.findall(template))]
    )


def _filled(template: str, values: dict[str, Any], defaults: dict[str, Any]) -> str:
    """One section. Keys that the preset leaves to the schema follow it, if they were changed."""
    heading, *lines = template.splitlines()
    section, default = (each[heading.removesuffix(":")] for each in (values, defaults))
    for number, line in enumerate(lines):
        if match := _KEY.fullmatch(line):
            setting = f"  {match[1]}: {_flow(section.pop(match[1], default[match[1]]))}"
            lines[number] = f"{setting:<{COMMENT_COLUMN}} {match[2] or ''}".rstrip()
    lines += [f"  {key}: {_flow(value)}" for key, value in section.items()]
    return "\n".join([heading, *lines, ""])


def _flow(value: Any) -> str:
    """A value on one line of YAML."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {_flow(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_flow, value)) + "]"
    if isinstance(value, str) and _PLAIN_TEXT.fullmatch(value):
        return value
    return json.dumps(value, ensure_ascii=False).removesuffix(".0")
