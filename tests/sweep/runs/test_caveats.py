import pytest

import sweep
from tests.small_study import write_study


@pytest.mark.parametrize("cycle_life", [None, 5000])
def test_hard_cycling_is_pointed_out_unless_it_ages_the_plant(tmp_path, cycle_life):
    changes = {"storage.duration_h": 0.5, "forecast.method": "perfect"}
    run = sweep.run(write_study(tmp_path, {**changes, "finance.cycle_life": cycle_life}), workers=1)
    assert (run.results()["cycles"] / run.results()["years"]).max() > 1000
    said = " ".join(run.caveats())
    assert ("cycles a year" in said) == (cycle_life is None)
    assert "Perfect foresight, which no operator has" in said and "scale up 10 days" in said
