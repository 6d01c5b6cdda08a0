"""Whole jobs on the simulated bench, from Python and from the command line."""

import json
import subprocess
import sys
from contextlib import contextmanager

from observed import observing

from mastage.controller import load_config, run

MASTAGE = [sys.executable, "-m", "mastage.controller.cli"]
# The truth behind the calibration that the `calibrated` fixture holds.
TRUE_MOTOR = {"flux_wb": 0.025, "resistance_ohm": 81, "inductance_mh": 60}


def observed_run(folder, settings=None, preset="am2224", job=run, **options):
    """The finished run, and the world that it ran in."""
    with observing() as seen:
        finished = job(load_config(preset, settings), folder, **options)
    return finished, seen.world


def share_of_best(finished):
    truth = finished.result["truth"]
    return truth["efficiency"] / truth["best_efficiency"]


def as_flags(settings):
    return [f"--set={key}={json.dumps(value, default=str)}" for key, value in settings.items()]


@contextmanager
def started(*arguments):
    """A real mastage process, which does not outlive the block."""
    command = [*MASTAGE, *map(str, arguments)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, **pipes) as process:
        try:
            yield process
        finally:
            process.kill()
