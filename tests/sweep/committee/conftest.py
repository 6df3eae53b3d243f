import pytest

import sweep
from tests.small_study import write_study


@pytest.fixture(scope="session")
def study(tmp_path_factory):
    return write_study(tmp_path_factory.mktemp("committee"), {"scenarios.paths": 20})


@pytest.fixture(scope="session")
def run(study):
    """Two durations and two costs, on 20 paths."""
    return sweep.run(study, study.parent / "run", workers=1)


@pytest.fixture(scope="session")
def lives(tmp_path_factory):
    """One case, whose cells are spent at a different time on each of 6 paths."""
    study = sweep.init("lifetime", tmp_path_factory.mktemp("lives"))
    changes = {
        "scenarios.paths": 6,
        "storage.wear_cost_per_mwh": 30,
        "lifetime.years": 8,
        "lifetime.end_of_life_capacity": 0.87,
        "finance.energy_cost_per_kwh": 60,
        "finance.power_cost_per_kw": 50,
    }
    return sweep.run(study, study.parent / "run", workers=1, overrides=changes)
