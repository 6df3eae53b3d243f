"""The report as a reader meets it. `opened` fails on any console message or request."""

import polars as pl
import pytest

import sweep
from solvers.strategies.settings import STRATEGIES
from sweep.reporting.wording import amount, percent
from tests.browser import chromium, opened
from tests.reported import COSTS, NAMES, example_run, launch, named_run, prices, study

ALWAYS = {"revenue", "price-fan", "dispatch"}
MONEY = {"cash-flow", "revenue-by-year"}
SEVERAL_CASES = {"heat-map", "tornado", "leaders"}
SEVERAL_PATHS = {"distribution", "convergence", "frontier"}
CUT_LABELS = """[...document.querySelectorAll(".plot text")].filter((text) => {
  const [own, card] = [text, text.closest(".card")].map((one) => one.getBoundingClientRect());
  return own.width && (own.left < card.left || own.right > card.right);
}).map((text) => text.textContent)"""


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
    return page.locator(f"#cases tbody td:nth-child({at + 1})").all_inner_texts()


def narrow_to(page, heading, text):
    page.get_by_label(f"Filter: {heading}", exact=True).fill(text)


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
        assert drawn(page) == ALWAYS | SEVERAL_CASES | SEVERAL_PATHS | MONEY
        best = summary.top_k(1, by="irr_mean").row(0, named=True)
        chosen = pl.mean("irr").over("duration_h").rank("dense", descending=True) == 1
        median = run.results().filter(chosen)["irr"].fill_null(-1).median()
        assert f"returns {median:.1%} a year".replace("-", "−") in page.inner_text("h1")
        middle = summary.filter(case_id=sweep.choices(run)["case_id"][0]).row(0, named=True)
        caption = page.inner_text("#cash-flow figcaption")
        assert middle["case_id"] in caption and f"own NPV, {amount(middle['npv_mean'])}" in caption
        assert page.inner_text(".pager span") == "1 to 20 of 10,000"

        for descending in (True, False):
            page.get_by_role("button", name="NPV").click()
            ordered = summary.sort("npv_mean", descending=descending)["npv_mean"]
            shown = [f"{npv:,.0f}".replace("-", "−") for npv in ordered[:40]]
            assert column(page, "NPV") == shown[:20]
        page.click("#next")
        assert column(page, "NPV") == shown[20:]
        narrow_to(page, "Case", best["case_id"])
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
        assert drawn(page) == ALWAYS | {"heat-map", "tornado", "distribution"} | MONEY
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
        assert run.study.name.removesuffix(".toml") in page.title()
        assert run.study.name.removesuffix(".toml") in page.inner_text(".masthead")
        assert NAMES[1] in page.inner_text("#turning-points")
        assert column(page, "Day-ahead column") == list(NAMES)
        assert all(name in page.inner_text("#assumptions") for name in NAMES)
        ticks = page.locator("#heat-map .ytick").all_text_contents()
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


@pytest.fixture(scope="module")
def stacked(tmp_path_factory):
    """A life with three reserves and a loan."""
    folder = tmp_path_factory.mktemp("stacked")
    settings = study(
        folder,
        end="2025-01-03",
        scenarios={"method": "copula", "paths": 2},
        lifetime={"years": 2},
        storage={"power_mw": [10, 12], "duration_h": [1, 2, 4], "initial_soc": 0.5},
        finance=COSTS | {"debt_share": 0.5, "debt_rate": 0.05},
    )
    capacity = settings["prices"].pop("real_time")
    settings["reserves"] = {
        name: {"preset": f"germany_{name}", "prices": capacity, "max_mw": 2}
        for name in ("fcr", "afrr_up", "afrr_down")
    }
    return sweep.run(settings, folder / "run", workers=1)


def test_each_column_has_its_own_filter_and_earlier_sorts_are_kept(browser, stacked):
    summary = stacked.summary()
    with opened(browser, sweep.report(stacked)) as page:
        for typed, kept in (("2 h", {"2"}), ("1 or 4", {"1", "4"}), (">= 2", {"2", "4"})):
            narrow_to(page, "Duration (h)", typed)
            assert set(column(page, "Duration (h)")) == kept
        narrow_to(page, "Power (MW)", "12")
        middle = round(summary["npv_mean"].median() / 1e6, 3)
        narrow_to(page, "NPV", f"> {middle}M")
        kept = summary.filter(pl.col("npv_mean") > 1e6 * middle, pl.col("duration_h") > 1)
        assert set(column(page, "Case")) == set(kept.filter(power_mw=12)["case_id"]) != set()
        narrow_to(page, "NPV", "plenty")
        assert page.inner_text(".pager span") == "No case matches"
        assert page.locator("[aria-invalid=true]").count() == 1
        for heading in ("Duration (h)", "Power (MW)", "NPV"):
            narrow_to(page, heading, "")

        for heading in ("NPV", "NPV", "Power (MW)", "Duration (h)"):
            page.locator("#cases").get_by_role("button", name=heading).click()
        ordered = summary.sort("duration_h", "power_mw", "npv_mean")
        assert column(page, "Case") == ordered["case_id"].to_list()


def test_a_phone_loses_nothing_and_prints_the_desks_page(browser, stacked):
    with opened(browser, sweep.report(stacked), width=390) as page:
        assert drawn(page) >= MONEY | {"revenue-fan", "capacity-fan", "year-and-life"}
        assert page.evaluate("document.documentElement.scrollWidth") <= 390
        assert page.locator(".modebar-btn").count() == 0
        assert page.is_visible("#cases .more")
        assert page.evaluate(CUT_LABELS) == []
        colours = {}
        for chart in ("revenue", "revenue-by-year", "dispatch"):
            for name in ("FCR", "aFRR up", "aFRR down"):
                entry = page.locator(f"#{chart}").get_by_role("button", name=name, exact=True)
                assert entry.is_visible()
                swatch = entry.locator("span").first.evaluate("span => span.style.background")
                assert colours.setdefault(name, swatch) == swatch
        assert len(set(colours.values())) == 3
        lines = page.locator("#dispatch .js-line").count()
        page.get_by_role("button", name="FCR price").click()
        assert page.locator("#dispatch .js-line").count() == lines + 1

        page.select_option("#cash-flow select", "The loan")
        assert "Loan payment" in page.inner_text("#cash-flow .legend")
        assert "dotted" not in page.inner_text("#cash-flow figcaption")
        assert "Median equity IRR" in page.inner_text(".details")

        page.evaluate("dispatchEvent(new Event('beforeprint'))")
        page.emulate_media(media="print")
        a4_px = (210 - 20) / 25.4 * 96
        edges = "all => all.map(element => element.getBoundingClientRect().right)"
        assert max(page.eval_on_selector_all("table, .main-svg", edges)) <= a4_px
        assert page.eval_on_selector_all("#dispatch .main-svg", edges)[0] > 0.9 * a4_px
        assert page.evaluate(CUT_LABELS) == []
        assert 4 <= page.pdf(format="A4").count(b"/Type /Page\n") <= 8


def test_one_named_case_of_a_partial_run(browser, tmp_path):
    settings = study(tmp_path, scenarios={"method": "bootstrap", "paths": 3}, finance=COSTS)
    settings["storage"]["duration_h"] = [2, 4]
    sweep.run(settings, tmp_path / "run", workers=1)
    before = set((tmp_path / "run").rglob("*.parquet"))
    more = {"storage.duration_h": [1, 2, 4], "scenarios.paths": 5}
    sweep.run(settings, tmp_path / "run", workers=1, overrides=more)
    for added in set((tmp_path / "run").rglob("*.parquet")) - before:
        added.unlink()
    run = sweep.open_run(tmp_path / "run")
    case = run.summary().bottom_k(1, by="irr_mean").row(0, named=True)
    with opened(browser, sweep.report(run, case=case["case_id"])) as page:
        assert "Partial run" in page.inner_text(".eyebrow")
        assert case["case_id"] in page.inner_text(".eyebrow")
        assert percent(case["irr_q50"]) in page.inner_text("h1")
        for place in (".tiles", "#cash-flow figcaption"):
            assert amount(case["npv_mean"]) in page.inner_text(place)
        assert case["case_id"] in page.inner_text("#cases tr.chosen")


def test_a_farm_whose_connection_is_the_choice(browser, tmp_path):
    settings = study(tmp_path, end="2025-01-05", finance={"energy_cost_per_kwh": 100})
    del settings["prices"]["real_time"]
    sun = (pl.col("time").dt.hour().is_between(14, 20)).cast(float)
    prices().select("time", sun=sun).write_csv(tmp_path / "sun.csv")
    settings["generation"] = {"solar_mw": 40, "solar": {"file": str(tmp_path / "sun.csv")}}
    settings["grid"] = {"export_limit_mw": [10, 40], "import_limit_mw": 0}
    run = sweep.run(settings, tmp_path / "run", workers=1)
    small, large = run.summary().sort("export_limit_mw").to_dicts()
    assert small["npv_mean"] > large["npv_mean"]
    with opened(browser, sweep.report(run)) as page:
        assert amount(large["project_npv_mean"]) in page.inner_text("h1")
        assert "export limit changes the site itself" in page.inner_text("#caveats")
        assert f"store adds, {amount(large['npv_mean'])}" in page.inner_text("#cash-flow")
        assert "Annual added profit" in page.inner_text("#revenue .legend")
        assert "Output" in page.inner_text("#dispatch .legend")
