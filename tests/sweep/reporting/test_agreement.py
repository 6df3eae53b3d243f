"""Every figure that the report shows twice agrees, and with the run's own tables."""

import re

import numpy as np
import polars as pl
import pytest

import sweep
from sweep.reporting.wording import amount, percent
from tests.reported import Report, launch, study

LIFE = {"years": 6, "fade_per_cycle": 0.00022, "end_of_life_capacity": 0.6}
STORAGE = {"power_mw": 10, "duration_h": [1, 2], "wear_cost_per_mwh": 10}
FINANCE = {"energy_cost_per_kwh": [40, 160], "power_cost_per_kw": 100}


def life(folder, costs=FINANCE["energy_cost_per_kwh"], finance=None, **tables):
    return launch(
        folder,
        end="2025-01-10",
        scenarios={"method": "copula", "paths": 8},
        lifetime=LIFE,
        storage=STORAGE,
        finance=FINANCE | {"energy_cost_per_kwh": costs} | (finance or {}),
        **tables,
    )


def winning(run, table="results"):
    return run.scan(table).filter(duration_h=sweep.choices(run)["duration_h"][0]).collect()


def test_lives_of_unequal_length_under_two_costs(tmp_path):
    run = life(tmp_path)
    report, rows, years = Report(run), winning(run), winning(run, "years")
    assert rows["years"].n_unique() > 1
    profit, npv, irr = rows["annual_profit"].mean(), rows["npv"].mean(), rows["irr"].median()
    assert rows["profit"].mean() / rows["years"].mean() != pytest.approx(profit, rel=1e-3)

    parts = report.bars("revenue", "x")
    assert sum(own[0] for own in parts.values()) == pytest.approx(profit)
    assert parts["Wear"][0] == pytest.approx((rows["profit_wear"] / rows["years"]).mean())
    assert report.traces("revenue", "Annual profit")[0]["x"][0] == pytest.approx(profit)
    assert f"whole life {amount(profit)}" in report.text
    assert f"day-ahead {amount(parts['Day-ahead'][0] / 10)}" in report.text

    assert report.traces("cash-flow", "Discounted")[0]["y"][-1] == pytest.approx(npv)
    assert f"NPV {amount(npv)}" in report.text and f"ends at the NPV, {amount(npv)}" in report.text
    assert report.traces("cash-flow")[0]["y"][0] == pytest.approx(-rows["investment"].mean())

    by_year = years.group_by("year").agg(pl.sum("profit_da", "profit") / rows.height).sort("year")
    assert report.bars("revenue-by-year", "y")["Day-ahead"] == pytest.approx(by_year["profit_da"])
    assert report.traces("revenue-by-year", "Total")[0]["y"] == pytest.approx(by_year["profit"])

    assert f"returns {percent(irr)}" in report.text and f"Median IRR {percent(irr)}" in report.text
    medians = rows.group_by("case_id").agg(pl.median("irr"))["irr"].sort()
    assert (
        "median IRR runs from {} under the harshest assumptions to {}".format(
            *map(percent, medians)
        )
        in report.text
    )
    assert report.views["distribution"][0]["layout"]["shapes"][0]["x0"] == pytest.approx(irr)
    ends, dots = report.traces("leaders")
    assert dots["x"][0] == pytest.approx(irr)
    assert "{} to {} in 8 outcomes".format(*map(percent, ends["x"][:2])) in report.text


def test_a_weight_of_three_to_one_is_a_value_given_three_times(tmp_path):
    runs = []
    for name, costs, design in (
        ("weighted", [40, 160], {"weights": {"energy_cost_per_kwh": [3, 1]}}),
        ("repeated", [40, 40 + 1e-7, 40 + 2e-7, 160], {}),
    ):
        (tmp_path / name).mkdir()
        runs.append(life(tmp_path / name, costs, design=design))
    weighted, repeated = map(Report, runs)
    for chart in ("revenue", "revenue-by-year", "cash-flow", "frontier", "convergence"):
        for ours, theirs in zip(weighted.traces(chart), repeated.traces(chart), strict=True):
            assert [*ours["x"], *ours["y"]] == pytest.approx([*theirs["x"], *theirs["y"]], rel=1e-6)
    centres = [report.traces("tornado")[0]["base"] for report in (weighted, repeated)]
    assert centres[0] == pytest.approx(centres[1])

    rows = winning(runs[1])
    low, middle, high = np.quantile(rows["irr"], [0.1, 0.5, 0.9], method="averaged_inverted_cdf")
    assert f"IRR {percent(middle)} {percent(low)} to {percent(high)}" in weighted.text
    paying, losing = (sum(bars["y"]) for bars in weighted.traces("distribution"))
    assert 0 < losing == pytest.approx((rows["npv"] < 0).mean()) == 1 - paying
    assert f"Chance of loss {losing:.0%}" in weighted.text
    assert "energy cost (weighted 75%, 25%)" in weighted.text
    assert "equally likely" not in weighted.text


def test_a_toll_is_the_revenue(tmp_path):
    run = life(tmp_path, finance={"toll_per_kw_year": 90, "toll_years": 2})
    report, rows = Report(run), winning(run)
    assert (
        f"Annual revenue received, whole life {amount(rows['annual_revenue'].mean())}"
        in report.text
    )
    assert f"before contracts {amount(rows['annual_profit'].mean())}" in report.text
    parts = {name: own[0] for name, own in report.bars("revenue", "x").items()}
    assert parts["Toll"] == pytest.approx((2 * 900_000 / rows["years"]).mean())
    assert sum(parts.values()) == pytest.approx(rows["annual_revenue"].mean())
    by_year = report.bars("revenue-by-year", "y")
    assert by_year["Toll"][:3] == pytest.approx([900_000, 900_000, 0])
    assert by_year["Day-ahead"][:2] == [0, 0] and by_year["Day-ahead"][2] > 0
    assert report.traces("revenue-fan", "Median")[0]["y"][:2] == pytest.approx([900_000] * 2)


def test_settings_that_move_together_are_compared_as_combinations(tmp_path):
    settings = study(
        tmp_path,
        end="2025-01-05",
        strategy={"name": ["quantity_bids", "quantity_bids", "self_schedule"]},
        storage={"power_mw": 1, "duration_h": [2, 4], "initial_soc": 0.5},
        design={"together": ["strategy.name", "reserves.fcr.offered"]},
    )
    reserve = {"preset": "germany_fcr", "prices": settings["prices"]["real_time"]}
    settings["reserves"] = {"fcr": reserve | {"offered": [True, False, False]}}
    run = sweep.run(settings, tmp_path / "run", workers=1)
    means = run.summary().group_by("strategy", "fcr_offered", maintain_order=True)
    stacked, bids, alone = means.agg(pl.mean("annual_profit_mean"))["annual_profit_mean"]
    report = Report(run)
    assert report.text.count("[fleet]") == 1
    assert report.text.index("[fleet]") < report.text.index("Annual profit")
    assert f"FCR is worth {amount(stacked - bids)}" in report.text
    assert f"quantity bids · no FCR {amount(bids)} {amount(stacked - bids)}" in report.text
    assert np.mean(report.traces("heat-map")[0]["z"], 1) == pytest.approx([stacked, bids, alone])
    names = report.views["tornado"][0]["layout"]["yaxis"]["ticktext"]
    assert len(names) == 2 and names[0].startswith("Strategy and FCR offered")


def test_a_rival_that_only_ties_is_not_called_better(tmp_path):
    run = launch(
        tmp_path,
        scenarios={"method": "bootstrap", "paths": 4},
        storage={"power_mw": 10, "duration_h": [3, 4]},
        finance={"energy_cost_per_kwh": 100, "power_cost_per_kw": 150},
    )
    small, large = run.summary().sort("duration_h")["irr_mean"]
    profits = run.summary().sort("duration_h")["annual_profit_mean"]
    # At this cost of power, both sizes earn the same on each unit invested.
    even = 100 * (4 * profits[0] - 3 * profits[1]) / (profits[1] - profits[0])
    costs = [0.2 * even, 1.001 * even] if small > large else [0.999 * even, 5 * even]
    settings = study(tmp_path, scenarios={"method": "bootstrap", "paths": 4})
    settings["storage"] = {"power_mw": 10, "duration_h": [3, 4]}
    settings["finance"] = {"energy_cost_per_kwh": 100, "power_cost_per_kw": costs}
    run = sweep.run(settings, tmp_path / "run", workers=1)
    assert sweep.turning_points(run)["changes"].any()
    text = Report(run).text
    assert re.search("none; a tie with [34] h", text) and "Another choice is better" not in text
