import pytest

from tests.clusters.launching import command, write_study
from tests.clusters.meddling import Cues


@pytest.fixture(scope="session")
def study(tmp_path_factory):
    return write_study(tmp_path_factory.mktemp("study"))


@pytest.fixture(scope="session")
def reference(study, tmp_path_factory):
    """The study's run on one worker, uninterrupted."""
    folder = tmp_path_factory.mktemp("reference")
    command("run", study, "--out", folder, "--workers", 1)
    return folder


@pytest.fixture
def cues(tmp_path):
    return Cues(tmp_path / "cues")
