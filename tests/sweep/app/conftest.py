import pytest

import sweep
from tests.served import served
from tests.small_study import write_study

PLAIN = {"strategy.name": None, "prices.real_time": None, "forecast.scenario_count": None}


@pytest.fixture(scope="session")
def app(tmp_path_factory):
    """It serves the study `plain` with its run, and has a folder `outside` beside its own."""
    root = tmp_path_factory.mktemp("app") / "home"
    sweep.run(write_study(root / "plain", PLAIN), workers=1)
    sweep.run(write_study(root.parent / "outside", PLAIN), workers=1)
    with served(root) as running:
        yield running


@pytest.fixture
def study(app, request):
    """The name of a study of the test's own, on the prices of `plain`."""
    name = "study-" + "".join(c for c in request.node.name if c.isalnum())[-60:]
    write_study(app.root / name, PLAIN)
    return f"{name}/study.toml"
