"""The step/dir controller's built image, and the harness that runs it."""

from pathlib import Path

IMAGE = Path(__file__).with_name("mastage.hex")
