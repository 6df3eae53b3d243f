import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def data():
    """The folder of real market data, which is not part of the project."""
    default = Path(__file__).parents[2] / "shared" / "data"
    folder = Path(os.environ.get("SWEEP_TEST_DATA", default))
    if not folder.is_dir():
        pytest.skip("needs real market data: set SWEEP_TEST_DATA to its folder")
    return folder.resolve()
