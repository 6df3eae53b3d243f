"""A worker holds one path at a time, without waiting for Python's search for garbage."""

import gc

import pytest

import sweep
from solvers.markets.positions import Positions
from solvers.markets.view import MarketView
from tests.small_study import write_study


def alive():
    return sum(type(own) in (MarketView, Positions) for own in gc.get_objects())


@pytest.mark.parametrize("changes", [{}, {"lifetime.years": 3, "finance.life_years": None}])
def test_finished_paths_are_freed_at_once(tmp_path, changes):
    study = write_study(tmp_path, {"strategy.real_time": ["net", "policy"], **changes})
    sweep.run(study, tmp_path / "compiled", workers=1)
    left = []
    for paths in 2, 8:
        gc.collect()
        gc.disable()
        try:
            before, overrides = alive(), {"scenarios.paths": paths}
            sweep.run(study, tmp_path / str(paths), workers=1, overrides=overrides)
            left.append(alive() - before)
        finally:
            gc.enable()
    assert left[1] <= left[0]
