"""What the report says and draws, read from the file without a browser."""

import re
from datetime import datetime

import numpy as np
import plotly.graph_objects as go
import polars as pl
import pytest
from scipy import stats

import sweep
from sweep.examples import catalogue
from sweep.reporting import case_table, wording
from sweep.study.errors import RunError
from tests.reported import COSTS, Report, example_run, launch, prices, say, study


@pytest.fixture(scope="module")
def settings(tmp_path_factory):
    return study(
        tmp_path_factory.mktemp("report"),
        end="2025-12-31",
        scenarios={"method": "copula", "paths": 11},
        forecast={"method": ["recent_days", "perfect"]},
        strategy={"name": "quantity_bids"},
        storage={"power_mw": 10, "duration_h": [1, 4], "wear_cost_per_mwh": 3},
        finance={"energy_cost_per_kwh": 1},
        design={"choices": ["energy_cost_per_kwh"]},
    )


@pytest.fixture(scope="module")
def run(settings, tmp_path_factory):
    """Its lower cost is the one at which the best case just pays on average."""
    folder = tmp_path_factory.mktemp("run")
    cases = sweep.run(settings, folder, workers=1).summary().filter(forecast="recent_days")
    cost = 0.999 * cases["break_even_cost_per_kwh_mean"].max()
    costs = {"finance.energy_cost_per_kwh": [cost, 1.5 * cost]}
    return sweep.run(settings, folder, workers=1, overrides=costs)


@pytest.fixture(scope="module")
def report(run):
    return Report(run)


@pytest.fixture(scope="module")
def best(run):
    """The rows of the best case that does not see the future."""
    real = run.results().filter(forecast="recent_days")
    return real.filter(pl.mean("irr").over("case_id").rank("dense", descending=True) == 1)


def test_it_opens_with_the_best_case_that_an_operator_could_run(run, report, best):
    irr, lost = best["irr"].to_numpy(), (best["npv"] < 0).sum()
    assert 0 < lost < 11
    assert f"The best case {best['case_id'][0]} A 10 MW" in report.text
    assert f"returns {np.median(irr):.1%} a year" in report.text
    assert "{:.1%} to {:.1%} on 8 paths in 10".format(*np.quantile(irr, [0.1, 0.9])) in report.text
    assert f"Chance of loss {lost / 11:.0%} NPV is negative on {lost} of 11 paths" in report.text
    assert f"foresight, mean IRR would reach {run.summary()['irr_mean'].max():.1%}" in report.text
    assert [row[1] for row in report.table["rows"]].count("bound") == 4
    assert report.flags == []
    assert "The paths cover only years like those in the data" in report.text
    assert "nothing for O&M, capacity fade or tax" in report.text


def test_every_chart_is_a_valid_figure(report):
    assert len(report.views) == 11
    for views in report.views.values():
        assert go.Figure(views[0]).data


def test_the_charts_of_the_spread_hold_the_best_cases_paths(report, best):
    paying, losing = report.traces("distribution")
    assert (sum(paying["y"]), sum(losing["y"])) == (
        (best["npv"] >= 0).sum(),
        (best["npv"] < 0).sum(),
    )
    irr = best["irr"].to_numpy()
    low, high, mean = report.traces("convergence")[:3]
    for at, paths in enumerate(mean["x"]):
        interval = stats.ttest_1samp(irr[:paths], 0).confidence_interval()
        assert (low["y"][at], high["y"][at]) == pytest.approx(interval)
    assert mean["y"][-1] == pytest.approx(irr.mean())


def test_the_money_adds_up(report, best):
    parts = {t["name"]: t["x"][0] for t in report.traces("revenue") if t["type"] == "bar"}
    assert list(parts) == ["Day-ahead", "Real-time", "Wear"]
    assert sum(parts.values()) == pytest.approx(best["annual_profit"].mean())
    assert report.traces("cash-flow", "Discounted")[0]["y"][-1] == pytest.approx(best["npv"].mean())


def test_the_tornado_leaves_out_perfect_foresight(run, report):
    real = run.summary().filter(forecast="recent_days")
    worst, best = report.traces("tornado")
    swings = [
        np.ptp(real.group_by(axis).agg(pl.mean("irr_mean"))["irr_mean"].to_numpy())
        for axis in ("duration_h", "energy_cost_per_kwh")
    ]
    assert np.subtract(best["x"], worst["x"]) == pytest.approx(sorted(swings, reverse=True))


def test_the_fan_is_that_of_the_runs_paths(settings, report):
    def first_week(frame):
        start = pl.datetime(2025, 1, 1, 5, time_zone="UTC")
        return frame.filter(pl.col("time").is_between(start, start + pl.duration(days=7), "left"))

    paths = sweep.scenarios(settings, overrides={"forecast.method": "recent_days"})
    means = first_week(paths).group_by("path").agg(pl.mean("day_ahead"))["day_ahead"].to_numpy()
    edges = [trace["y"][0] for trace in report.traces("price-fan", "Middle 90%")[:2]]
    assert edges == pytest.approx(np.quantile(means, [0.05, 0.95]))
    history = report.traces("price-fan", "History")[0]["y"][0]
    assert history == pytest.approx(first_week(prices())["day_ahead"].mean())


def test_the_week_is_from_the_median_path_on_the_markets_clock(run, report, best):
    steps = run.dispatch(best["case_id"][0], best.sort("profit")["path"][5])
    (price,) = report.traces("dispatch", "Day-ahead price")
    start = datetime.fromisoformat(price["x0"])
    assert (start.hour, price["dx"]) == (0, 3_600_000)
    week = steps.filter(pl.col("day") >= start.date()).head(len(price["y"]) - 1)
    assert week["day"].n_unique() == 7
    assert price["y"][:-1] == pytest.approx(week["day_ahead"].to_list())
    assert report.traces("dispatch", "Charge")[0]["y"][:-1] == pytest.approx(
        list(-week["charge_mw"])
    )
    assert report.traces("dispatch", "State of charge")[0]["y"] == pytest.approx(list(week["soc"]))


def test_the_week_marks_the_prices_of_bids_that_have_one(tmp_path):
    settings = study(tmp_path, end="2025-01-03", strategy={"name": "bid_curves"})
    noise = np.random.default_rng(0).normal(50, 30, prices().height)
    prices().with_columns(day_ahead=noise).write_csv(tmp_path / "prices.csv")
    run = sweep.run(settings, tmp_path / "run", workers=1)
    offers = run.dispatch(run.summary()["case_id"].item())["sell_price"].to_numpy()
    assert np.isfinite(offers).any()
    marks = Report(run).traces("dispatch", "Price of the bid to sell")[0]
    expected = np.where(np.isfinite(offers), offers, np.nan)
    assert np.array(marks["y"], float) == pytest.approx(expected, nan_ok=True)


def test_it_says_what_cannot_be_relied_on(tmp_path):
    settings = study(tmp_path, forecast={"method": "perfect"})
    prices().write_csv(tmp_path / "prices.csv")
    sweep.run(settings, tmp_path / "run", workers=1)
    before = set((tmp_path / "run").rglob("*.parquet"))
    sweep.run(settings, tmp_path / "run", workers=1, overrides={"storage.duration_h": [2, 4]})
    for added in set((tmp_path / "run").rglob("*.parquet")) - before:
        added.unlink()
    report = Report(tmp_path / "run")
    assert report.flags == ["Made-up prices", "Perfect foresight", "Under a year", "Partial run"]
    for words in (
        "a year with perfect foresight",
        "1 of 2 solves",
        "scale up 21 days",
        "no spread",
    ):
        assert words in report.text


def test_a_tie_is_called_one(tmp_path):
    """Without fade or debt, twice the plant returns the same rate."""
    run = launch(tmp_path, storage={"power_mw": [1, 2], "duration_h": 2}, finance=COSTS)
    assert re.search(
        r"it is a tie: this run cannot tell it from the choice with power [12] MW", Report(run).text
    )


@pytest.mark.parametrize(
    ("finance", "words"),
    [
        ({"energy_cost_per_kwh": 100, "fixed_om_per_kw_year": 9000}, "never earns back its cost"),
        ({"fixed_om_per_kw_year": 1}, "has a net present value of"),
        ({"energy_cost_per_kwh": 100, "debt_share": 0.5}, "Lowest debt cover"),
    ],
)
def test_finance_at_its_edges(tmp_path, finance, words):
    run = launch(
        tmp_path, end="2025-01-01", scenarios={"method": "copula", "paths": 2}, finance=finance
    )
    assert words in Report(run).text


@pytest.mark.parametrize("example", catalogue())
def test_each_example(tmp_path, example):
    run = example_run(example, tmp_path)
    report = Report(run)
    assert "Made-up prices" in report.flags
    assert {"revenue", "price-fan"} <= report.views.keys()
    # A report never imports the user's own code, which solving a week again would need.
    assert ("dispatch" in report.views) == (example != "own-strategy")
    assert len(report.table["rows"]) == run.summary().height
    leader = sweep.choices(run).row(0, named=True)
    parts = [trace["x"][0] for trace in report.traces("revenue") if trace["type"] == "bar"]
    income = leader.get("annual_revenue_mean", leader["annual_profit_mean"])
    assert sum(parts) == pytest.approx(income) or run.study.has_goal
    keys = [*run.study.constants, *run.study.columns]
    named = [key for key in keys if key.endswith((".file", ".column", ".node"))]
    own = " ".join(str(run.study.values(key)) for key in named) + " America/New_York"
    spelt = set(re.findall(r"\w+_\w+", report.everything))
    assert not {word for word in spelt if word not in own}, "only the user's own names have a _"


def test_a_table_too_large_for_the_file_keeps_the_best_and_says_so(run, monkeypatch):
    monkeypatch.setattr(case_table, "_MOST_BYTES", 500)
    report = Report(run)
    assert f"the best {len(report.table['rows'])} of 8 cases" in report.text


def test_a_dispatch_that_cannot_be_repeated_costs_only_its_chart(run, monkeypatch):
    def fail(*_):
        raise RunError("no such solver")

    monkeypatch.setattr(sweep.Run, "dispatch", fail)
    report = Report(run)
    assert "dispatch" not in report.views
    assert "cannot be solved again here: no such solver" in report.text


def test_the_command(run, tmp_path):
    assert "report.html" in say("report", run.path)
    say("report", run.path, "--to", tmp_path / "new" / "copy.html")
    assert (tmp_path / "new" / "copy.html").read_bytes() == (run.path / "report.html").read_bytes()
    assert "end its name in .html" in say("report", run.path, "--to", "summary.parquet", status=2)
    say("report", tmp_path / "nothing", status=2)


@pytest.mark.parametrize(
    ("value", "text"),
    [(0, "0"), (5.7, "5.70"), (999.6, "1.00k"), (-20_449, "−20.4k"), (3.1e11, "310B"), (1e-9, "0")],
)
def test_amounts(value, text):
    assert wording.amount(value) == text
