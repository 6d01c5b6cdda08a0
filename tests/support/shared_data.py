"""Other people's measurements, which lie beside the checkout and are never copied into it."""

import os
from pathlib import Path

import pytest

DATA = Path(__file__).resolve().parents[3] / "shared" / "data"


def shared_file(name):
    if not DATA.is_dir() and os.environ.get("CI") != "true":
        pytest.skip("the folder ../shared/data is absent")
    return DATA / name
