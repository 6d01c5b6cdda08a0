import signal

import pytest
from hypothesis import settings
from typer.testing import CliRunner

from mastage.controller import calibrate
from mastage.controller.cli import app
from support.runs import TRUE_MOTOR, observed_run

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")
# A shell's background job ignores Ctrl-C, and so would the processes that tests send it to.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def calibrated(tmp_path_factory):
    """Settings for a bench whose motor has been calibrated already."""
    motor = {"sim.motor": TRUE_MOTOR}
    finished, _ = observed_run(tmp_path_factory.mktemp("calibration"), motor, job=calibrate)
    return motor | {"calibration.file": str(finished.folder)}


@pytest.fixture
def mastage(tmp_path, monkeypatch):
    """Calls the command line in an empty folder. An uncaught exception fails the test."""
    monkeypatch.chdir(tmp_path)
    return lambda *words: CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)
