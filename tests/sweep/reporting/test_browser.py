"""The report as a reader meets it. `opened` fails on any console message or request."""

import polars as pl
import pytest

import sweep
from solvers.strategies.settings import STRATEGIES
from tests.browser import chromium, opened
from tests.reported import COSTS, NAMES, example_run, launch, named_run, study

ALWAYS = {"revenue", "price-fan", "dispatch"}
SEVERAL_CASES = {"heat-map", "tornado", "leaders"}
SEVERAL_PATHS = {"distribution", "convergence", "frontier"}


@pytest.fixture(scope="module")
def browser():
    with chromium() as started:
        yield started


def drawn(page):
    """The charts that have marks in them."""
    marks = ":is(.js-line, .point, .hm image)"
    return set(page.eval_on_selector_all(f"figure:has({marks})", "all => all.map(f => f.id)"))


def column(page, heading):
    at = page.locator("#cases th").all_inner_texts().index(heading)
    return page.locator(f"#cases td:nth-child({at + 1})").all_inner_texts()


def test_one_case_without_finance(browser, tmp_path):
    run = launch(tmp_path)
    with opened(browser, sweep.report(run), width=390) as page:
        assert drawn(page) == ALWAYS
        assert column(page, "Annual profit") == [f"{run.results()['annual_profit'].item():,.0f}"]
        assert "no [finance] table" in page.inner_text("#absent")
        assert page.evaluate("document.documentElement.scrollWidth") <= 390


def test_ten_thousand_cases(browser, tmp_path):
    run = launch(
        tmp_path,
        scenarios={"method": "bootstrap", "paths": 3},
        storage={"power_mw": 10, "duration_h": [1, 2, 4, 8]},
        finance={
            "energy_cost_per_kwh": {"from": 100, "to": 590, "steps": 50},
            "power_cost_per_kw": {"from": 100, "to": 345, "steps": 50},
        },
    )
    file, summary = sweep.report(run), run.summary()
    assert file.stat().st_size < 15e6
    with opened(browser, file) as page:
        assert drawn(page) == ALWAYS | SEVERAL_CASES | SEVERAL_PATHS | {"cash-flow"}
        best = summary.top_k(1, by="irr_mean").row(0, named=True)
        averaged = summary.group_by("duration_h").agg(pl.mean("irr_mean"))["irr_mean"].max()
        assert f"returns {averaged:.1%} a year".replace("-", "−") in page.inner_text("h1")
        assert page.inner_text(".pager span") == "1 to 20 of 10,000"

        for descending in (True, False):
            page.get_by_role("button", name="NPV").click()
            ordered = summary.sort("npv_mean", descending=descending)["npv_mean"]
            shown = [f"{npv:,.0f}".replace("-", "−") for npv in ordered[:40]]
            assert column(page, "NPV") == shown[:20]
        page.click("#next")
        assert column(page, "NPV") == shown[20:]
        page.fill("#cases input", best["case_id"])
        assert column(page, "Rank") == ["1"]

        for menu in page.locator("select").all():
            menu.select_option(index=1)
        second = page.locator("#heat-map option").nth(1).inner_text()
        assert page.text_content("#heat-map .ytitle") == second.partition(" × ")[2]


@pytest.mark.parametrize(
    "strategy",
    [
        *({"name": name} for name in STRATEGIES if name != "hybrid"),
        {"name": "quantity_bids", "real_time": "policy"},
    ],
    ids=lambda strategy: "-".join(strategy.values()),
)
def test_each_strategy(browser, tmp_path, strategy):
    run = launch(tmp_path, end="2025-01-08", strategy=strategy, finance=COSTS)
    with opened(browser, sweep.report(run)) as page:
        assert drawn(page) == ALWAYS | {"heat-map", "tornado", "distribution", "cash-flow"}
        legend = page.locator("#dispatch .legendtext").all_text_contents()
        assert {"Day-ahead price", "Charge", "Discharge", "Bid to sell"} <= {*legend}


@pytest.mark.parametrize(
    ("example", "part", "series"),
    [
        ("hybrid", "Imbalance", "Day-ahead bid"),
        ("regulation", "Regulation up", "Regulation down price"),
        ("price-impact", "Price impact", "Resulting price"),
    ],
)
def test_further_models_show_their_own_markets(browser, tmp_path, example, part, series):
    with opened(browser, sweep.report(example_run(example, tmp_path))) as page:
        assert drawn(page) >= ALWAYS | {"heat-map", "tornado"}
        assert part in page.locator("#revenue .legendtext").all_text_contents()
        assert series in page.locator("#dispatch .legendtext").all_text_contents()


def test_names_stay_text(browser, tmp_path):
    run = named_run(tmp_path)
    with opened(browser, sweep.report(run)) as page:
        assert run.study.name in page.title()
        assert run.study.name in page.inner_text(".masthead")
        assert NAMES[1] in page.inner_text("#turning-points")
        assert column(page, "Day-ahead column") == list(NAMES)
        assert all(name in page.inner_text("#assumptions") for name in NAMES)
        ticks = page.locator("#heat-map .xtick").all_text_contents()
        assert ticks[1:] == list(NAMES[1:])
        page.hover("#heat-map .nsewdrag", force=True)
        assert NAMES[2] in page.text_content("#heat-map .hovertext")
        assert page.locator("img, b, main a, svg tspan[style*=bold]").count() == 0
        assert page.locator("script").count() == 3


def test_the_heat_map_shows_the_mean_of_each_cell(browser, tmp_path):
    run = launch(tmp_path, storage={"power_mw": [1, 2], "duration_h": [1, 4]}, finance=COSTS)
    cells = run.summary().group_by("duration_h", "energy_cost_per_kwh").agg(pl.mean("irr_mean"))
    with opened(browser, sweep.report(run)) as page:
        shown = page.locator("#heat-map .heatmap-label").all_text_contents()
    assert sorted(shown) == sorted(f"{irr:.1%}".replace("-", "−") for irr in cells["irr_mean"])


def test_a_stacked_life_shows_its_reserves_and_fits_a_printed_page(browser, tmp_path):
    settings = study(
        tmp_path,
        end="2025-01-03",
        scenarios={"method": "copula", "paths": 2},
        lifetime={"years": 2},
        storage={"power_mw": 10, "duration_h": 2, "initial_soc": 0.5},
        finance=COSTS,
    )
    capacity = settings["prices"].pop("real_time")
    settings["reserves"] = {"fcr": {"preset": "germany_fcr", "prices": capacity}}
    with opened(browser, sweep.report(sweep.run(settings, tmp_path / "run", workers=1))) as page:
        assert drawn(page) >= {"revenue-fan", "capacity-fan", "year-and-life"}
        for chart in ("revenue", "dispatch"):
            assert "FCR" in page.locator(f"#{chart} .legendtext").all_text_contents()
        page.emulate_media(media="print")
        a4_px = (210 - 20) / 25.4 * 96
        assert page.evaluate("document.body.getBoundingClientRect().width") <= a4_px
