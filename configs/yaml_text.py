"""YAML as people expect it to behave.

PyYAML follows YAML 1.1, where `1e-3` is text, `010` is eight, `off` is false, and the last of
two equal keys wins in silence. This loader reads scalars by YAML 1.2 and refuses a repeated key.
"""

import re
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import Any

import yaml

from .errors import InputError
from .text import read_text

MAX_BYTES = 1_000_000
MAX_VALUES = 100_000  # with aliases expanded, which can make a small file enormous
_TOO_MANY = f"it holds more than the limit of {MAX_VALUES:,} values"

_MINUS = "-−–"  # a hyphen, a minus sign and a dash
_SCALARS = {
    "null": r"~|null|",
    "bool": r"true|false",
    "int": rf"[{_MINUS}+]?[0-9]{{1,100}}",
    "float": rf"[{_MINUS}+]?([0-9]+(\.[0-9]*)?|\.[0-9]+)(e[{_MINUS}+]?[0-9]+)?",
    "merge": r"<<",
}
_TAG = "tag:yaml.org,2002:"
# What PyYAML says, and the usual cause.
_HINTS = {
    "'\\t'": "YAML takes spaces, not tabs.",
    "'`'": "Remove the code fence around the text.",
    "escape": "Put a Windows path in single quotes, or in none.",
    "mapping values": "Check the indentation, and quote a value that holds `: `.",
    "<block end>": "Check the indentation.",
    "another document": "Remove the `---` between them.",
}


class _Loader(yaml.SafeLoader):
    def construct_document(self, node: yaml.Node) -> Any:
        for count, part in enumerate(_expanded(node)):
            if count > MAX_VALUES:
                raise yaml.MarkedYAMLError(problem=_TOO_MANY)
            if isinstance(part, yaml.MappingNode):
                _refuse_repeated_keys(part)
        return super().construct_document(node)


def _expanded(root: yaml.Node) -> Iterator[yaml.Node]:
    """Every node, once for each alias that leads to it; endless if one holds itself."""
    pending = [iter([root])]
    while pending:
        if (node := next(pending[-1], None)) is None:
            pending.pop()
            continue
        yield node
        if isinstance(node, yaml.CollectionNode):
            is_mapping = isinstance(node, yaml.MappingNode)
            pending.append(chain.from_iterable(node.value) if is_mapping else iter(node.value))


def _refuse_repeated_keys(mapping: yaml.MappingNode) -> None:
    first_lines: dict[str, int] = {}
    for key in (key for key, _ in mapping.value if isinstance(key, yaml.ScalarNode)):
        if key.value in first_lines:
            problem = f"`{key.value}` is given twice (first on line {first_lines[key.value]})"
            raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
        first_lines[key.value] = key.start_mark.line + 1


def _with_hyphens(node: yaml.Node) -> str:
    return re.sub(f"[{_MINUS}]", "-", node.value)


_Loader.yaml_implicit_resolvers = {}
for _kind, _pattern in _SCALARS.items():
    _Loader.add_implicit_resolver(_TAG + _kind, re.compile(f"^({_pattern})$", re.IGNORECASE), None)
_Loader.add_constructor(_TAG + "int", lambda _, node: int(_with_hyphens(node)))
_Loader.add_constructor(_TAG + "float", lambda _, node: float(_with_hyphens(node)))


def parse_yaml(text: str, source: str) -> Any:
    """The value in `text`. `source` names it in errors."""
    if text.count("\n") + text.count(",") > MAX_VALUES:  # parsing that many would take seconds
        raise InputError(f"{source}: {_TOO_MANY}.")
    try:
        return yaml.load("\n".join(map(_with_plain_spaces, text.split("\n"))), _Loader)
    except yaml.MarkedYAMLError as error:
        raise InputError(f"{source}{_explain(error)}") from error
    except RecursionError as error:
        raise InputError(f"{source} is nested too deeply.") from error
    except (yaml.YAMLError, ValueError, TypeError, KeyError, AttributeError) as error:
        raise InputError(f"{source} is not readable YAML: {str(error).splitlines()[0]}.") from error


def _with_plain_spaces(line: str) -> str:
    """PyYAML refuses tabs everywhere, though only those that indent are ambiguous."""
    line = line.replace("\N{NO-BREAK SPACE}", " ")
    content = line.lstrip(" \t")
    indent = line.removesuffix(content)
    if not content or content.startswith("#"):
        indent = indent.expandtabs()
    return indent + content.replace("\t", " ")


def _explain(error: yaml.MarkedYAMLError) -> str:
    line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
    problem = str(error.problem).removeprefix("but ")
    hint = next((f" {hint}" for sign, hint in _HINTS.items() if sign in problem), "")
    return f"{line}: {problem}.{hint}"


def read_mapping(path: Path) -> dict[str, Any]:
    """A YAML file that holds keys and values; an empty file holds none."""
    value = parse_yaml(read_text(path, MAX_BYTES), str(path))
    if not isinstance(value, dict | None):
        raise InputError(f"{path} should hold lines of `key: value`.")
    return value or {}
