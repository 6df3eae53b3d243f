"""Whole races and searches on figures whose true means are known."""

import numpy as np
import pytest

import sweep
from sweep.search.best import best_row
from tests.contests import contested

SIZES = np.linspace(1, 6, 60)
RACE = {"storage.duration_h": SIZES.tolist(), "scenarios.paths": 1000, "design.maximise": "npv"}
WORTH, INVESTMENT = 900 * (1 - np.exp(-SIZES / 2)), 150 + 100 * SIZES


def noisy(seed, spread=0.15):
    """Skewed years that all designs share, and a little luck of each design's own."""
    rng = np.random.default_rng(seed)
    years = rng.lognormal(-(spread**2) / 2, spread, 2000)
    npv = WORTH[:, None] * years + rng.normal(0, 2, (60, 2000)) - INVESTMENT[:, None]
    return lambda cases, paths: {"npv": npv[cases, paths], "investment": INVESTMENT[cases]}


def test_sixty_designs_in_a_twentieth_of_the_solves():
    true = WORTH - INVESTMENT
    records = [contested(RACE, noisy(seed)).record for seed in range(20)]
    short = np.array([true.max() - true[own.standing.winner] for own in records])
    assert (short <= 0.005 * INVESTMENT[true.argmax()]).mean() >= 0.95
    assert max(sum(own.case_paths) for own in records) <= 3000


def test_the_winners_figure_holds_none_of_its_luck():
    """All designs are worth 0, so whatever the best seems to be worth is luck."""
    seen, fresh = [], []
    for seed in range(6):
        npv = np.random.default_rng(seed).normal(size=(60, 16))

        def figures(cases, paths, npv=npv):
            return {"npv": npv[cases, paths], "investment": np.ones(len(cases))}

        run = contested(RACE | {"scenarios.paths": 8}, figures)
        seen.append(npv[run.record.standing.winner, :8].mean())
        fresh.append(best_row(run)["npv_mean"].item())
        assert fresh[-1] == pytest.approx(npv[run.record.standing.winner, 8:].mean())
        assert "another choice could still be better" in run.record.standing.notes[0]
    assert np.mean(seen) > 0.6 and abs(np.mean(fresh)) < 0.3


@pytest.mark.parametrize("by", ["npv_q10", "npv_cvar10"])
def test_a_race_on_a_bad_outcome_prefers_a_smaller_design(by):
    from scipy.stats import lognorm

    years = lognorm(0.3, scale=np.exp(-0.045))
    bad = years.ppf(0.1) if by == "npv_q10" else years.expect(ub=years.ppf(0.1)) / 0.1
    true = WORTH * bad - INVESTMENT
    winner = contested(RACE | {"design.maximise": by}, noisy(0, 0.3)).record.standing.winner
    assert true[winner] >= true.max() - 0.01 * INVESTMENT[winner]


def test_a_chance_of_loss_limits_a_race():
    """The profit of a design grows with its size, and so does its chance of loss."""
    from scipy.stats import norm

    shocks = np.random.default_rng(0).normal(size=2000)

    def figures(cases, paths):
        size = SIZES[cases]
        return {"npv": size * (1 + shocks[paths] * size / 4), "investment": INVESTMENT[cases] / 50}

    run = contested(RACE | {"design.subject_to": "loss_chance <= 0.1"}, figures)
    best = best_row(run).row(0, named=True)
    assert best["loss_chance"] <= 0.1
    assert best["duration_h"] == pytest.approx(4 / norm.ppf(0.9), abs=0.4)
    table = sweep.choices(run)
    assert table["duration_h"][0] == best["duration_h"] and not table["meets_limits"][-1]


def test_a_winner_that_breaks_a_limit_on_fresh_paths_gives_way():
    """The first paths are kind: a size up to 5 cycles little enough there, but only 3 later."""

    def figures(cases, paths):
        size = SIZES[cases]
        return {"npv": size, "investment": size, "cycles": size + 2 * (paths >= 8)}

    changes = {"scenarios.paths": 8, "design.subject_to": "cycles <= 5"}
    run = contested(RACE | changes, figures)
    assert best_row(run)["duration_h"].item() == pytest.approx(SIZES[SIZES <= 3].max())
    assert any("met the limits by luck" in note for note in run.record.standing.notes)


def test_the_largest_size_that_pays_under_assumptions():
    changes = {"design.maximise": "duration_h", "design.subject_to": "npv >= 0"}
    changes |= {"finance.energy_cost_per_kwh": [1, 2], "scenarios.paths": 2}

    def figures(cases, paths):
        return {"npv": 4 - SIZES[cases // 2] - cases % 2}

    run = contested(RACE | changes, figures)
    largest = SIZES[SIZES <= 3.5].max()
    assert best_row(run)["duration_h"].item() == sweep.choices(run)["duration_h"][0] == largest
    assert not sweep.turning_points(run)["changes"].any()
