import numpy as np
import numpy_financial as npf
import pytest

from sweep.finance.rates import (
    has_other_rate,
    internal_rate,
    modified_rate,
    payback_years,
    present_value,
)


def column(*cash):
    return np.array(cash, dtype=float)[:, None]


def real_rates(cash):
    """Every rate of return, from the eigenvalues of the companion matrix."""
    roots = np.roots(cash[::-1])
    return 1 / roots[(roots.imag == 0) & (roots.real > 0)].real - 1


@pytest.mark.parametrize("years", [1, 2, 15, 40, 100])
def test_rates_agree_with_numpy_financial(years):
    generator = np.random.default_rng(years)
    cash = generator.uniform(0, 1, (years + 1, 60)) * 10 ** generator.uniform(2, 7, 60)
    cash[0] = -1e6
    assert internal_rate(cash) == pytest.approx([npf.irr(row) for row in cash.T], abs=1e-9)
    assert present_value(cash, 0.07) == pytest.approx([npf.npv(0.07, row) for row in cash.T])
    assert modified_rate(cash, 0.07, years) == pytest.approx(
        [npf.mirr(row, 0.07, 0.07) for row in cash.T]
    )


@pytest.mark.parametrize("years", [3, 8, 25, 60])
def test_flows_of_any_sign_give_the_highest_root_or_none(years):
    generator = np.random.default_rng(years)
    cash = generator.normal(0.1, 1, (years + 1, 300))
    cash[0] = -generator.uniform(0.1, 5, 300)
    roots = [real_rates(row) for row in cash.T]
    assert {0, 1, 2} <= {len(found) for found in roots}
    expected = [max(found, default=np.nan) for found in roots]
    assert internal_rate(cash) == pytest.approx(expected, abs=1e-8, nan_ok=True)


@pytest.mark.parametrize(
    ("cash", "rate"),
    [
        ((-100, 200, -1), np.sqrt(0.99)),
        ((-100, 230, -132), 0.2),  # also 10%
        ((-1, 2.2001, -1.1 * 1.1001), 0.1001),  # also 10%, a hair away
        ((-1, 2.2, -1.21), 0.1),  # touches zero without crossing
        ((-100, 0, 0, 100), 0),
        ((-1e6, 1), -0.999999),
        ((-1, 1e6), 999_999),
    ],
)
def test_known_rates(cash, rate):
    assert internal_rate(column(*cash))[0] == pytest.approx(rate, abs=2e-6)


@pytest.mark.parametrize("cash", [(-1, 0), (-1, -1), (-100, 150, -100), (0, 5), (0, 0), (1, -2)])
def test_no_rate(cash):
    assert np.isnan(internal_rate(column(*cash))[0])


@pytest.mark.parametrize(
    ("cash", "life", "years"),
    [
        ((-100, 40, 40, 40), 3, 2.5),
        ((-100, 50, 50), 2, 2),
        ((-100, 120, -60, 80), 3, 2.5),  # in the red again after the first year
        ((-100, 90, 20), 1.5, 1.25),
        ((-100, 40, 40), 2, np.nan),
        ((0, 10), 1, 0),
    ],
)
def test_payback(cash, life, years):
    assert payback_years(column(*cash), np.array([life]))[0] == pytest.approx(years, nan_ok=True)


@pytest.mark.parametrize("years", [3, 8, 25, 60])
@pytest.mark.parametrize("delay", [0, 2])
def test_several_rates_are_found_wherever_the_polynomial_has_them(years, delay):
    generator = np.random.default_rng(years)
    cash = generator.normal(0.3, 1, (years + 1, 300))
    cash[0] = -generator.uniform(0.1, 5, 300)
    roots = [real_rates(np.insert(row, 1, [0] * delay)) for row in cash.T]
    highest = internal_rate(cash, delay)
    assert highest == pytest.approx([max(r, default=np.nan) for r in roots], abs=1e-8, nan_ok=True)
    for lowest in (-1, -0.3, 0):
        found = has_other_rate(cash, highest, np.full(300, lowest), delay)
        assert found.tolist() == [(own >= lowest).sum() > 1 for own in roots]
