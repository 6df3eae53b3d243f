"""Release 0.1 wrote `corrected_since`: horizons of 1 day and "all", without foresight."""

import shutil
from pathlib import Path

import pytest

import sweep


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(Path(__file__).with_name("corrected_since"), tmp_path / "run")


def test_a_run_with_a_corrected_result_opens_as_it_was_and_says_so(folder):
    run = sweep.open_run(folder)
    assert run.results().height == 2
    assert 'had horizon_days = "all" without foresight wrong' in " ".join(run.caveats())


@pytest.mark.parametrize("lost", [0, 1])
def test_a_resume_never_mixes_wrong_rows_with_corrected_ones(folder, lost):
    before = sweep.open_run(folder).results()["profit"]
    sorted((folder / "parts").iterdir())[lost].unlink()
    run = sweep.resume(folder, workers=1)
    after = run.results()["profit"]
    assert after[0] == pytest.approx(before[0]) and after[1] != pytest.approx(before[1])
    assert after[1] == pytest.approx(run.dispatch(run.results()["case_id"][1])["profit"].sum())
    assert "release 0.1" not in " ".join(run.caveats())
