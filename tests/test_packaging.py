"""The folders lie at the top of the clone, so setuptools cannot find the packages by itself."""

import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[1]


def test_every_package_is_in_the_wheel():
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["tool"]["setuptools"]
    found = {
        ".".join(["mastage", *path.parent.relative_to(ROOT).parts])
        for folder in settings["package-dir"].values()
        for path in (ROOT / folder).rglob("*.py")
    }
    assert set(settings["packages"]) == found
