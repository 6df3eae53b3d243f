"""A strategy of the user's own: what it is handed, and what becomes of its orders."""

import pytest

import sweep
from sweep.study.errors import FailedCasesError
from tests.stacks import frames, series, stack_run
from tests.sweep.test_combinations import FEATURES


def run_own(folder, body, settings=None, data=None):
    folder.mkdir(parents=True, exist_ok=True)
    lines = "".join(f"        {line}\n" for line in body.splitlines())
    (folder / "mine.py").write_text(
        f"import gc, numpy as np, sweep\nclass Mine:\n    def bid(self, gate):\n{lines}"
    )
    return stack_run(folder, {"strategy.name": "mine.py:Mine", **(settings or {})}, data)


def own_row(folder, body, settings=None):
    return run_own(folder, body, settings).results().row(0, named=True)


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {
            "strategy.horizon_days": 2,
            "strategy.final_soc": "free",
            "storage.simultaneous": "allowed",
        },
        {"strategy.horizon_days": 2, "forecast.method": "perfect"},
        FEATURES["reserves"] | FEATURES["caps"] | FEATURES["sessions"],
        FEATURES["generation"] | FEATURES["grid"] | FEATURES["inflow"],
    ],
)
def test_a_strategy_that_only_optimises_earns_what_self_schedule_does(tmp_path, settings):
    own = own_row(
        tmp_path / "own", "return gate.optimise(day_ahead=gate.forecast('day_ahead'))", settings
    )
    usual = stack_run(tmp_path / "usual", settings).results().row(0, named=True)
    assert (own["profit"], own["cycles"]) == pytest.approx((usual["profit"], usual["cycles"]))


def test_a_strategy_that_peeks_finds_no_later_price(tmp_path):
    data = frames()
    marked = data["hourly"]["da"].to_numpy().copy()
    marked[-24:] = 4321.5
    data["hourly"] = data["hourly"].with_columns(da=marked)
    body = """seen, todo = set(), [gate]
while todo:
    own = todo.pop()
    if id(own) in seen or callable(own):
        continue
    seen.add(id(own))
    if isinstance(own, np.ndarray):
        assert not (own == 4321.5).any()
    todo += [own.base] if isinstance(own, np.ndarray) else gc.get_referents(own)
assert len(seen) > 20 and len(gate.published('day_ahead')) % 24 in (0, 23)
assert len(gate.published('real_time')) < 4 * len(gate.published('day_ahead'))
gate.published('day_ahead')[:] = gate.forecast('day_ahead')[:] = 0
return gate.optimise()"""
    run = run_own(tmp_path / "own", body, {"prices.real_time": series("rt")}, data)
    usual = stack_run(tmp_path / "usual", {}, data)
    assert run.results()["profit"][0] == pytest.approx(usual.results()["profit"][0])


def test_what_cannot_be_delivered_is_imbalance_and_earns_nothing(tmp_path):
    # The 1 MWh in the store gives 0.9 in the first hour, and then it is empty.
    run = run_own(tmp_path, "return sweep.Orders(np.ones(len(gate.times)))")
    row = run.results().row(0, named=True)
    steps = sweep.open_run(run.path).dispatch(row["case_id"], code=tmp_path / "mine.py")
    assert row["shortfall_mwh"] == pytest.approx(steps.height - 0.9)
    assert row["profit"] == pytest.approx(0.9 * (steps["day_ahead"][0] - 1))


def test_an_order_clears_only_within_its_limit_price(tmp_path):
    body = "n = len(gate.times)\nreturn sweep.Orders(np.resize([0.01, -0.01], n), np.full(n, 30))"
    run = run_own(tmp_path, body)
    steps = run.dispatch(run.results()["case_id"][0], code=tmp_path / "mine.py")
    sold, bought = (steps.filter(sign * steps["day_ahead_mw"] > 0)["day_ahead"] for sign in (1, -1))
    assert sold.min() >= 30 >= bought.max() and 0 < len(sold) + len(bought) < steps.height


@pytest.mark.parametrize(
    ("body", "settings", "message"),
    [
        ("x = 1\nreturn 1 / 0", {}, "mine.py, line 5: ZeroDivisionError"),
        ("return sweep.Orders([1, 2])", {}, r"mine.py, line 3: .* shape \(2,\)"),
        (
            "return sweep.Orders(np.full(len(gate.times), np.nan))",
            {},
            "line 3: .* NaN in energy_mw",
        ),
        ("return np.zeros(24)", {}, "returned ndarray, and no sweep.Orders"),
        ("return gate.optimise(day_ahead=np.nan)", {}, "mine.py, line 4: .* NaN"),
        ("return gate.forecast('tomorrow')", {}, "line 4: .* give one of: day_ahead"),
        (
            "return sweep.Orders(np.resize([0.5, -0.6], len(gate.times)))",
            {"storage.max_cycles_per_day": 0.5},
            "cycle_cap in the step at 2021-03-26 02:00",
        ),
        (
            "n = len(gate.times)\nreturn sweep.Orders(np.zeros(n), reserve_mw={'a': np.ones(n)})",
            {"reserves.a": {"prices": series("up"), "direction": "up"}},
            "energy_headroom in the step at 2021-03-26 00:00",
        ),
    ],
)
def test_a_fault_is_named_with_its_place(tmp_path, body, settings, message):
    with pytest.raises(FailedCasesError, match=message):
        run_own(tmp_path, body, settings)


def test_the_example_runs_and_an_edit_is_solved_again(tmp_path):
    study, few = (
        sweep.init("own-strategy", tmp_path),
        {"scenarios.paths": 1, "prices.end": "2025-01-20"},
    )
    profits = sweep.run(study, workers=1, overrides=few).results()["profit"]
    usual = {**few, "strategy.name": "self_schedule", "strategy.options": {}}
    plain = sweep.run(study, tmp_path / "plain", workers=1, overrides=usual).results()["profit"]
    assert profits[2] == pytest.approx(plain[0]) and profits[0] != profits[2]
    code = tmp_path / "mine.py"
    code.write_text(code.read_text().replace("self.trust * ", "0 * "))
    assert sweep.run(study, workers=1, overrides=few).results()["profit"].abs().sum() == 0
