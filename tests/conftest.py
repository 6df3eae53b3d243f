import os
import re
from pathlib import Path

import pytest

DATA = Path(os.environ.get("SWEEP_TEST_DATA") or Path(__file__).parents[2] / "shared" / "data")


@pytest.fixture(scope="session")
def data():
    """The folder of real market data, which is not part of the project."""
    if not DATA.is_dir():
        pytest.skip("needs real market data: set SWEEP_TEST_DATA to its folder")
    return DATA.resolve()


def _no_skip_for_data(report):
    """Where the data folder exists, or was named, a skip for lack of data would hide a fault."""
    expected = DATA.is_dir() or os.environ.get("SWEEP_TEST_DATA")
    if expected and report.skipped and isinstance(report.longrepr, tuple):
        reason = report.longrepr[2]
        if re.search(r"data|prices|\.(csv|parquet|xlsx)", reason, re.IGNORECASE):
            report.outcome, report.longrepr = "failed", f"{reason}; it should be in {DATA}"
    return report


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return _no_skip_for_data((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return _no_skip_for_data((yield))
