"""File names as users type them."""

import os
from pathlib import Path


def user_path(name: str | Path) -> Path:
    """With `~` expanded. Pathlib's own way raises on a name such as `~scan.csv`."""
    return Path(os.path.expanduser(name))  # noqa: PTH111
