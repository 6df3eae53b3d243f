"""Goal seeking, and pricing a stored run again, against paper and against fresh runs."""

import numpy as np
import numpy_financial as npf
import pytest
from polars.testing import assert_frame_equal

import sweep
from sweep.committee.crossings import crossings
from sweep.runs.valuation import Valuation, repriced
from tests.one_day import PROFIT, day_run
from tests.small_study import cli

ANNUITY = npf.pv(0.075, 15, -1)


@pytest.fixture(scope="module")
def day(tmp_path_factory):
    return day_run(tmp_path_factory.mktemp("seek") / "run", {"energy_cost_per_kwh": 200})


@pytest.mark.parametrize(
    ("key", "figure", "target", "answer"),
    [
        ("toll_per_kw_year", "npv", 0, 200 / ANNUITY),
        ("toll_per_kw_year", "npv", PROFIT * ANNUITY - 200_000, PROFIT / 1000),
        ("finance.energy_cost_per_kwh", "irr", 0.1, npf.pv(0.1, 15, -PROFIT) / 1000),
        ("discount_rate", "npv_mean", 0, npf.irr([-200_000] + [PROFIT] * 15)),
        ("fixed_investment", "payback_years", 10, 10 * PROFIT - 200_000),
        ("debt_share", "debt_cover", 4, PROFIT / 4 * 15 / 200_000),
    ],
)
def test_answers_on_paper(day, key, figure, target, answer):
    assert sweep.seek(day, key, figure, target) == pytest.approx(answer, rel=1e-8)


def test_the_floor_that_a_p90_needs_gives_it_in_a_fresh_run(study, run, tmp_path):
    case = run.summary().filter(duration_h=2, energy_cost_per_kwh=200).row(0, named=True)
    floor = sweep.seek(run, "floor_per_kw_year", "npv_q10", case["npv_q50"], case["case_id"])
    changes = {"finance.floor_per_kw_year": floor, "storage.duration_h": 2}
    fresh = sweep.run(study, tmp_path, workers=1, overrides=changes).summary()
    assert fresh.filter(energy_cost_per_kwh=200)["npv_q10"][0] == pytest.approx(case["npv_q50"])


@pytest.mark.parametrize(("chance", "losing"), [(0, 0), (0.1, 2), (0.12, 2)])
def test_a_chance_is_met_up_to_the_cost_at_which_one_more_path_loses(run, chance, losing):
    case = run.summary()["case_id"][0]
    even = run.results().filter(case_id=case)["break_even_cost_per_kwh"].sort()
    cost = sweep.seek(run, "energy_cost_per_kwh", "loss_chance", chance, case)
    assert cost == pytest.approx(even[losing], rel=1e-8)
    assert repriced(run, {"energy_cost_per_kwh": cost}).summary()["loss_chance"][0] <= chance


def test_two_answers_are_both_named_and_a_range_picks_one(tmp_path):
    rising = day_run(tmp_path / "run", {"fixed_om_per_year": 1e4, "cost_escalation_per_year": 0.1})
    with pytest.raises(sweep.InputError, match=r"several values of life_years give .*: 6\.\d+, 1"):
        sweep.seek(rising, "life_years", "npv", 80_000)
    assert sweep.seek(rising, "life_years", "npv", 80_000, between=(12, 100)) > 12


@pytest.mark.parametrize(
    ("key", "figure", "target", "words"),
    [
        ("tax_rate", "npv", 1e6, "no value of tax_rate gives npv_mean = 1,000,000 .* runs from"),
        ("debt_rate", "npv", 0, "debt_rate does not change npv_mean"),
        ("floor_per_kw_year", "npv", PROFIT * ANNUITY - 200_000, "several values .* all from 0"),
        ("duration_h", "npv", 0, "needs a new solve"),
        ("renewal", "npv", 0, "not a number"),
        ("tax_rate", "equity_irr", 0.1, "needs a loan"),
        ("tax_rate", "nvp", 0, "did you mean npv"),
        ("toll_per_kw_year", "irr", 10, "give a fraction"),
        ("toll_per_kw_year", "irr", float("nan"), "give a number"),
    ],
)
def test_what_has_no_one_answer_says_why(day, key, figure, target, words):
    with pytest.raises(sweep.InputError, match=words):
        sweep.seek(day, key, figure, target)


def test_crossings_between_the_grids_points_are_found():
    grid = list(np.linspace(0, 10, 6))
    hump = crossings(lambda x: (x - 4.5) ** 2 - 0.01, grid, 1e-12)
    assert hump.roots == pytest.approx([4.4, 4.6])
    edge = crossings(lambda x: x - 4.9 if x < 5 else np.nan, grid, 1e-12)
    assert edge.roots == pytest.approx([4.9])
    step = crossings(lambda x: np.sign(x - np.pi), grid, 1e-12)
    assert not step.roots and step.jumps == pytest.approx([np.pi])


def test_the_command(day):
    shown = cli("seek", day.path, "toll_per_kw_year", "--for", "irr=10%").stdout
    assert float(shown.split()[2]) == pytest.approx(npf.pmt(0.1, 15, -200))
    assert cli("seek", day.path, "toll_per_kw_year", "--for", "irr").exit_code == 2


def test_a_run_priced_again_is_the_run_of_that_study(study, run, tmp_path):
    changes = {"finance.energy_cost_per_kwh": 150, "finance.debt_cover_target": 1.4}
    fresh = sweep.run(study, tmp_path, workers=1, overrides=changes)
    assert_frame_equal(repriced(run, changes).summary(), fresh.summary())


def test_lives_of_unequal_length_carry_a_loan_and_their_sources_sum_to_the_revenue(lives):
    terms = {"toll_per_kw_year": 70, "toll_share": 0.4, "toll_years": 3, "capture_share": 0.8}
    priced = repriced(lives, terms | {"price_escalation_per_year": 0.02, "debt_cover_target": 2})
    assert priced.results()["operating_years"].ceil().n_unique() > 1
    case = priced.summary().row(0, named=True)
    valuation = Valuation.of(priced, case["case_id"])
    assert sum(valuation.annual_revenue().values()) == pytest.approx(case["annual_revenue_mean"])
    assert valuation.revenue()["toll_fee"][:4].to_list() == pytest.approx([700_000] * 3 + [0])
    with pytest.raises(sweep.InputError, match="shapes the"):
        sweep.seek(lives, "life_years", "npv", 0)
