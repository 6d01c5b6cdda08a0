"""YAML as people expect it to behave.

PyYAML follows YAML 1.1, where `1e-3` is text, `010` is eight, `off` is false, and the last of
two equal keys wins in silence. This loader reads scalars by YAML 1.2 and refuses a repeated key.
"""

import re
from pathlib import Path
from typing import Any

import yaml

from .errors import InputError
from .text import read_text

MAX_BYTES = 1_000_000
MAX_VALUES = 100_000  # with aliases expanded, which can make a small file enormous


class _Loader(yaml.SafeLoader):
    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        first_lines: dict[str, int] = {}
        for key, _ in node.value:
            name = str(key.value)
            if name in first_lines:
                problem = f"`{name}` is given twice (first on line {first_lines[name]})"
                raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
            first_lines[name] = key.start_mark.line + 1
        return super().construct_mapping(node, deep)


_SCALARS = {
    "null": r"~|null|",
    "bool": r"true|false",
    "int": r"[-+−]?[0-9]{1,100}",
    "float": r"[-+−]?([0-9]+\.?[0-9]*|\.[0-9]+)(e[-+−]?[0-9]+)?",
    "merge": r"<<",
}
_TAG = "tag:yaml.org,2002:"
_Loader.yaml_implicit_resolvers = {}
for _kind, _pattern in _SCALARS.items():
    _Loader.add_implicit_resolver(_TAG + _kind, re.compile(f"^({_pattern})$", re.IGNORECASE), None)
_Loader.add_constructor(_TAG + "int", lambda _, node: int(node.value.replace("−", "-")))
_Loader.add_constructor(_TAG + "float", lambda _, node: float(node.value.replace("−", "-")))


def parse_yaml(text: str, source: str) -> Any:
    """The value in `text`. `source` names it in errors."""
    try:
        value = yaml.load(text.replace("\N{NO-BREAK SPACE}", " "), _Loader)
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        tabs = " YAML takes spaces, not tabs." if "'\\t'" in str(error.problem) else ""
        raise InputError(f"{source}{line}: {error.problem}.{tabs}") from error
    except (yaml.YAMLError, ValueError, KeyError, AttributeError, RecursionError) as error:
        raise InputError(f"{source} is not readable YAML: {str(error).splitlines()[0]}.") from error
    _refuse_enormous(value, source)
    return value


def read_mapping(path: Path) -> dict[str, Any]:
    """A YAML file that holds keys and values; an empty file holds none."""
    value = parse_yaml(read_text(path, MAX_BYTES), str(path))
    if not isinstance(value, dict | None):
        raise InputError(f"{path} should hold lines of `key: value`.")
    return value or {}


def _refuse_enormous(value: Any, source: str) -> None:
    pending = [value]
    for _ in range(MAX_VALUES):
        item = pending.pop()
        if isinstance(item, dict | list):
            pending.extend(item.values() if isinstance(item, dict) else item)
        if not pending:
            return
        if len(pending) > MAX_VALUES:
            break
    raise InputError(f"{source} holds more than {MAX_VALUES:,} values.")
