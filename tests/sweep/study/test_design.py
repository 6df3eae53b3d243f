from datetime import date
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from sweep.study.design import Design, arrange
from sweep.study.errors import InputError
from sweep.study.factor import Axis

POWER, ENERGY = Axis("storage.power_mw", [1, 2]), Axis("storage.energy_mwh", [2, 8])
COST = Axis("finance.energy_cost_per_kwh", [100, 200, 300])


def drawn(key="a.x", distribution="uniform", **parameters):
    return Axis(
        key, distribution={"distribution": distribution, **(parameters or {"min": 0, "max": 1})}
    )


def columns(axes, seed=0, base=Path(), **design):
    return [dict(factor.columns) for factor in arrange(axes, Design(**design), seed, base)]


def test_axes_are_crossed_unless_they_move_together():
    assert columns([POWER, COST]) == [{POWER.key: [1, 2]}, {COST.key: [100, 200, 300]}]
    assert columns([POWER, COST, ENERGY], together=[["energy_mwh", POWER.key]]) == [
        {POWER.key: [1, 2], ENERGY.key: [2, 8]},
        {COST.key: [100, 200, 300]},
    ]


@pytest.mark.parametrize(
    ("axis", "mean", "sd"),
    [
        (drawn(min=2, max=8), 5, 3**0.5),
        (drawn(distribution="log_uniform", min=1, max=np.e), np.e - 1, 0.492),
        (drawn(distribution="triangular", min=0, mode=0, max=3), 1, 0.5**0.5),
        (drawn(distribution="normal", mean=10, sd=2), 10, 2),
        (drawn(distribution="normal", mean=0, sd=1, min=0), 0.7979, 0.6028),
        (drawn(distribution="lognormal", mean=200, sd=50), 200, 50),
    ],
)
def test_draws_have_their_distributions_moments(axis, mean, sd):
    values = columns([axis], samples=4096)[0][axis.key]
    assert (np.mean(values), np.std(values)) == pytest.approx((mean, sd), rel=0.005)


@pytest.mark.parametrize(
    ("method", "more"), [("random", 31), ("sobol", 31), ("saltelli", 31), ("latin_hypercube", 80)]
)
def test_more_samples_extend_fewer_and_only_the_seed_changes_them(method, more):
    axes = [drawn("a.x"), drawn("a.y")]
    [few] = columns(axes, method=method, samples=20)
    [many] = columns(axes[::-1], method=method, samples=more)
    assert few == {key: values[: len(few[key])] for key, values in many.items()}
    assert [few] != columns(axes, seed=1, method=method, samples=20)


@pytest.mark.parametrize("samples", [1, 7, 200, 256])
def test_a_latin_hypercube_has_one_draw_in_each_stratum(samples):
    [table] = columns([drawn("a.x"), drawn("a.y")], method="latin_hypercube", samples=samples)
    for values in table.values():
        assert sorted(int(value * samples) for value in values) == list(range(samples))
    if samples > 100:
        assert abs(stats.spearmanr(*table.values()).statistic) < 0.2


@pytest.mark.parametrize(
    ("axes", "design", "message"),
    [
        ([POWER, COST], {"together": [POWER.key, COST.key]}, "power_mw has 2, .* has 3"),
        ([POWER], {"together": [POWER.key, ENERGY.key]}, "not an axis"),
        ([POWER], {"together": [POWER.key]}, "two axes or more"),
        ([POWER], {"together": [POWER.key, "power_mw"]}, "twice"),
        ([drawn("a.x"), drawn("b.x")], {"together": ["x", "b.x"]}, "say which"),
        ([POWER, drawn()], {"together": [POWER.key, "x"]}, "only some are distributions"),
        ([POWER], {"samples": 10}, "the study has none"),
        ([drawn()], {"method": "saltelli"}, "two or more"),
        ([drawn(distribution="gauss")], {}, "a.x has the unknown distribution"),
        ([drawn(low=0, high=1)], {}, "takes min, max, but was given low, high"),
        ([drawn(min="0", max=1)], {}, "give a number"),
        ([drawn(min=1, max=1)], {}, "min below max"),
        ([drawn(distribution="triangular", min=0, mode=2, max=1)], {}, "mode between"),
        ([drawn(distribution="normal", mean=1, sd=0)], {}, "sd above 0"),
        ([drawn(distribution="log_uniform")], {}, "min above 0"),
    ],
)
def test_bad_designs(axes, design, message):
    with pytest.raises(InputError, match=message):
        columns(axes, **design)


def test_a_target_needs_its_figure_and_its_error():
    with pytest.raises(ValueError, match="give both"):
        Design(target_figure="irr")


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("storage.min_soc,horizon_days,start\n0.1,2,2019-01-01\n0.25,all,2020-01-01\n", "utf-8"),
        ("storage.min_soc;Horizon days;start\r\n0,1;2;2019-01-01\r\n0,25;all;2020-01-01", "utf-16"),
    ],
)
def test_cases_from_a_file_are_crossed_with_the_axes(tmp_path, text, encoding):
    (tmp_path / "cases.csv").write_bytes(text.encode(encoding))
    assert columns([POWER], base=tmp_path, cases_file="cases.csv") == [
        {
            "storage.min_soc": [0.1, 0.25],
            "horizon_days": [2, "all"],
            "start": [date(2019, 1, 1), date(2020, 1, 1)],
        },
        {POWER.key: [1, 2]},
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (None, "design.cases_file: .*cases.csv"),
        ("a,b\n1,2\n3,\n", "case 2 has no b"),
        ("a,b\n1,2\n3,4\n1,2\n", "case 3 repeats"),
        ("power_mw,b\n1,2\n", "both an axis"),
    ],
)
def test_bad_case_files(tmp_path, text, message):
    if text:
        (tmp_path / "cases.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        columns([POWER], base=tmp_path, cases_file="cases.csv")
