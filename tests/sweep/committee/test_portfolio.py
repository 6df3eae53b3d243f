"""Portfolios, against sums made from `results` and against the normal distribution."""

import shutil

import numpy as np
import numpy_financial as npf
import polars.selectors as cs
import pytest

import sweep
from sweep.committee.pairing import paired
from tests.one_day import PROFIT, day_run
from tests.small_study import cli


@pytest.fixture(scope="module")
def twin(run, tmp_path_factory):
    """A separate run, whose paths are the very same."""
    return sweep.open_run(shutil.copytree(run.path, tmp_path_factory.mktemp("twin") / "a:b"))


def test_cases_of_one_run_are_added_path_by_path(run):
    cases = run.summary().filter(energy_cost_per_kwh=100)
    table = sweep.portfolio([(run, case) for case in cases["case_id"]], correlation=0)
    rows = run.results().filter(energy_cost_per_kwh=100).drop(cs.string()).group_by("path").sum()
    rates = [
        npf.irr([-cost] + [own] * 10) for cost, own in rows["investment", "annual_profit"].rows()
    ]
    whole = table.row(-1, named=True)
    assert whole["npv_q10"] == pytest.approx(np.quantile(rows["npv"], 0.1))
    assert whole["irr_q50"] == pytest.approx(np.median(rates))
    assert whole["diversification"] == pytest.approx(whole["npv_q10"] - cases["npv_q10"].sum())
    for column in ("npv_mean", "npv_q10", "irr_q50", "loss_chance"):
        assert table[column][:2].to_list() == pytest.approx(cases[column].to_list())


def test_separate_runs_are_paired_at_the_stated_correlation(run, twin):
    case = run.summary()["case_id"][0]
    tables = {rho: sweep.portfolio([(run, case), (twin, case)], rho) for rho in (-0.5, 0, 0.3, 1)}
    for rho, table in tables.items():
        assert table["correlation"][0] == pytest.approx(rho, abs=0.002)
        assert table["npv_mean"][-1] == pytest.approx(2 * run.summary()["npv_mean"][0])
    gains = [table["diversification"][-1] for table in tables.values()]
    assert gains == sorted(gains, reverse=True)


@pytest.mark.parametrize("rho", [-0.4, 0.3, 0.9])
def test_paired_values_keep_their_paths_and_add_as_variances_do(rho):
    generator = np.random.default_rng(1)
    values = [generator.lognormal(0, 0.3, count) for count in (200, 300, 1000)] + [np.ones(1)]
    paths = paired(values, rho)
    assert all(np.ptp(np.bincount(own)) == 0 for own in paths)
    spreads = np.array([own.std() for own in values])
    variance = (1 - rho) * (spreads**2).sum() + rho * spreads.sum() ** 2
    total = sum(own[its] for own, its in zip(values, paths, strict=True))
    assert total.var() == pytest.approx(variance, rel=0.02)


def test_lives_construction_times_and_rates_may_differ(tmp_path):
    first = day_run(tmp_path / "a", {"energy_cost_per_kwh": 80, "life_years": 4})
    late = {"energy_cost_per_kwh": 60, "life_years": 3, "construction_years": 2}
    second = day_run(tmp_path / "b", late | {"discount_rate": 0.1})
    whole = sweep.portfolio([(first, None), (second, None)]).row(-1, named=True)
    assert whole["irr_q50"] == pytest.approx(
        npf.irr([-140_000, *PROFIT * np.array([1, 1, 2, 2, 1])])
    )
    assert whole["npv_q10"] == pytest.approx(
        sum(r.summary()["npv_mean"][0] for r in (first, second))
    )


def test_bad_members_are_refused(run, tmp_path):
    euros, dollars = (
        day_run(tmp_path / money, {"energy_cost_per_kwh": 1}, prices={"currency": money})
        for money in ("EUR", "USD")
    )
    for members, rho, words in (
        ([(euros, None), (dollars, None)], 0.3, "EUR and USD"),
        ([(run, None)], 30, "from -1 to 1"),
        ([(run, None), (euros, None), (dollars, None)], -0.9, r"from -0\.5 to 1"),
        ([], 0.3, "pairs"),
        ([run], 0.3, "pairs"),
    ):
        with pytest.raises(sweep.InputError, match=words):
            sweep.portfolio(members, rho)


def test_the_command_takes_folders_with_and_without_a_case(run, twin):
    case = run.summary()["case_id"][1]
    shown = cli("portfolio", f"{run.path}:{case}", twin.path, "--correlation", 0.5).stdout
    gain = sweep.portfolio([(run, case), (twin, None)], 0.5)["diversification"][-1]
    assert case in shown and f"Diversification is worth {gain:,.0f}" in shown
