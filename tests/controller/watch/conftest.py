import shutil
from pathlib import Path

import pytest

STORED_RUN = Path(__file__).parents[1] / "records/samples/1/complete"


@pytest.fixture
def folder(tmp_path):
    """A simulated run of two blocks."""
    return Path(shutil.copytree(STORED_RUN, tmp_path / "a-run"))
