"""Finance from years that were each solved."""

import numpy as np
import pytest

from sweep.finance.appraisal import appraise
from sweep.finance.statement import statement
from sweep.finance.years import Years
from tests.projects import EVERYTHING, rows, settings

NO_AGEING = {"calendar_fade_per_year": 0, "fade_per_cycle": 0, "renewal": "none"}


def solved(profit, **given):
    profit = np.atleast_2d(profit).astype(float)
    ones = np.ones_like(profit)
    usual = {
        "baseline_profit": None,
        "discharged_mwh": 600 * ones,
        "cycles": 300 * ones,
        "capacity_share": ones,
        "renewed_mwh": 0 * ones,
        "life_years": ones.sum(axis=1),
    }
    return Years(profit=profit, **usual | given)


def test_like_years_without_ageing_are_one_year_repeated():
    repeated = appraise(rows(90_000), settings(**EVERYTHING | NO_AGEING))
    each = appraise(rows(90_000), settings(**EVERYTHING), solved([90_000] * 15))
    assert each.row(0, named=True) == pytest.approx(repeated.row(0, named=True))


def test_each_year_is_booked_in_its_own_year():
    given = settings(energy_cost_per_kwh=50, discount_rate=0.1)
    npv = appraise(rows(55_000), given, solved([100_000, 10_000]))["npv"].item()
    assert npv == pytest.approx(100_000 / 1.1 + 10_000 / 1.21 - 100_000)


def test_cells_are_paid_for_as_their_first_year_starts():
    years = solved([1e5] * 4, renewed_mwh=np.array([[0, 0, 0.5, 0]]))
    table = statement(rows(1e5), settings(energy_cost_per_kwh=200, renewal_cost_share=0.8), years)
    assert table["renewal"].to_list() == pytest.approx([0, 0, -80_000, 0, 0])
