"""The public API of mastage, which `__init__.pyi` lists.

A module is imported when one of its names is first used, so that `--help` is instant.
`lazy_loader` reads such stubs too, but refuses names from outside the package.
"""

import ast
from importlib import import_module
from pathlib import Path

from ..drivers.interrupts import guard_the_programs_end

guard_the_programs_end()  # now, as only the main thread can, and the work may be in another

_STUB = ast.parse(Path(__file__).with_suffix(".pyi").read_bytes())
_HOMES = {
    alias.name: "." * line.level + (line.module or "")
    for line in _STUB.body
    if isinstance(line, ast.ImportFrom)
    for alias in line.names
}
__all__ = sorted(_HOMES)  # pyright: ignore[reportUnsupportedDunderAll]


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name], __name__), name)


def __dir__() -> list[str]:
    return __all__
