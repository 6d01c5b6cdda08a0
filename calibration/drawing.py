"""Drawing that comes out the same, whatever the user's own matplotlib settings are."""

import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any


@contextmanager
def own_style(settings: Mapping[str, Any] | None = None) -> Iterator[None]:
    """Import matplotlib, draw and save inside this block. Figures need no backend."""
    _import_whatever_the_backend()
    from matplotlib import style

    with style.context(["default", dict(settings or {})]):
        yield


def _import_whatever_the_backend() -> None:
    """The import fails on an `MPLBACKEND` from Jupyter that this environment lacks."""
    if "matplotlib" in sys.modules or not (backend := os.environ.pop("MPLBACKEND", None)):
        return
    try:
        import matplotlib
    finally:
        os.environ["MPLBACKEND"] = backend
    with suppress(ValueError):
        matplotlib.rcParams["backend"] = backend  # for the user's own plots
