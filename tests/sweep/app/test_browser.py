"""The whole way in Chromium."""

import shutil
import tomllib

import polars as pl
import pytest

import sweep
from sweep.reporting.wording import amount
from tests.browser import chromium
from tests.served import visited

MARKUP = "<img src=x onerror=alert(1)>"


@pytest.fixture(scope="module")
def browser():
    with chromium() as opened:
        yield opened


def fits(page):
    return page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def tab_to(page, target):
    """Reach a control with the Tab key alone."""
    target.wait_for()
    page.wait_for_load_state()
    target = target.element_handle()
    assert fits(page)
    for _ in range(150):
        if target.evaluate("own => own === document.activeElement"):
            return
        page.keyboard.press("Tab")
    pytest.fail(f"Tab does not reach {target}")


def enter(page, target, text=""):
    tab_to(page, target)
    page.keyboard.type(text)
    page.keyboard.press("Enter")


def test_from_a_price_file_to_a_decision_by_keyboard_on_a_phone(browser, app):
    with visited(browser, app, width=375, height=700) as page:
        page.on("filechooser", lambda chooser: chooser.set_files(app.root / "plain/prices.csv"))
        enter(page, page.get_by_role("link", name="New study"))
        tab_to(page, page.get_by_label("Name of its folder"))
        page.keyboard.type("my site")
        tab_to(page, page.get_by_label("Drop price files"))
        page.keyboard.press("Space")

        tab_to(page, page.locator(".asked select[name=column]"))
        page.keyboard.type("d")
        enter(page, page.locator(".asked input[name=timezone]"), "Europe/Berlin")
        page.wait_for_selector(".question", state="detached")
        prices = pl.read_csv(app.root / "plain/prices.csv")["day_ahead"]
        drawn = page.locator(".plot:has(.main-svg)").evaluate("plot => plot.data[0].y")
        assert drawn == pytest.approx(prices.to_list())
        enter(page, page.get_by_role("button", name="Use in the study"))
        page.wait_for_selector(".used:has-text('Day-ahead')")

        enter(page, page.get_by_label("Duration"), "1, 3")
        enter(page, page.get_by_label("Price paths"), "5")
        enter(page, page.get_by_label("Discount rate"), "8")
        line = page.locator("#lines div:has(mark:has-text('such as 0.08'))")
        assert line.text_content().startswith("discount_rate = 8")
        assert page.get_by_label("Discount rate").get_attribute("aria-invalid") == "true"
        page.keyboard.type("%\n")
        page.wait_for_selector("#summary:has-text('4 cases'):has-text('takes roughly')")
        enter(page, page.get_by_role("button", name="Save and run"))

        page.wait_for_selector("#progress .complete")
        page.wait_for_selector("#ranking table")
        enter(page, page.get_by_role("link", name="Results"))
        written = tomllib.loads((app.root / "my site/study.toml").read_text())
        assert written["prices"]["day_ahead"] == {"file": "data/prices.csv", "column": "day_ahead"}
        assert (written["storage"]["duration_h"], written["finance"]["discount_rate"]) == (
            [1, 3],
            0.08,
        )
        best = sweep.choices(sweep.open_run(app.root / "my site/runs/study")).row(0, named=True)
        assert page.locator(".tiles b").first.text_content() == amount(best["npv_mean"])

        enter(page, page.get_by_role("textbox", name="Fixed investment"), "1000")
        page.wait_for_selector("#priced:has-text('1 input changed')")
        enter(page, page.get_by_role("button", name="Seek"))
        page.wait_for_selector("#sought:has-text('Energy cost per kWh:')")
        with page.expect_download() as download:
            enter(page, page.get_by_role("link", name="summary.csv"))
        row = pl.read_csv(download.value.path()).filter(
            forecast=best["forecast"], duration_h=best["duration_h"]
        )
        assert row["npv_mean"].item() == pytest.approx(best["npv_mean"] - 1000)
        page.frame_locator("#report").locator("body[data-drawn]").wait_for()
        assert fits(page)


def test_a_bad_upload_loses_nothing_and_text_stays_text(browser, app, study, tmp_path):
    odd, large = tmp_path / f"{MARKUP}.csv", tmp_path / "large.csv"
    odd.write_text((app.root / "plain/prices.csv").read_text().replace("day_ahead", MARKUP))
    with large.open("wb") as file:
        file.truncate(200_000_001)
    (tmp_path / "broken.zip").write_bytes(b"PK\x03\x04 cut short")
    (app.root / study).write_text(saved := f'"{MARKUP}" = "</textarea>{MARKUP}"\n')
    with visited(browser, app, app.url("/study", study=study), width=800, height=500) as page:
        editor = page.get_by_label("The whole study")
        assert editor.input_value() == saved
        editor.fill(text := f"{saved}# typed, and not saved")
        page.get_by_label("Drop files").set_input_files([large, tmp_path / "broken.zip", odd])
        page.wait_for_selector(".problem:has-text('large.csv: it is too large')")
        page.wait_for_selector(".problem:has-text('broken.zip cannot be unpacked')")
        card = page.locator(".file", has_text=MARKUP)
        card.get_by_label("Column").select_option(MARKUP)
        card.locator(".main-svg").first.wait_for()
        assert MARKUP in page.locator("#summary.problem").text_content()
        assert editor.input_value() == text and not page.locator("img").count()

        page.reload()
        page.wait_for_selector("#saved:text-is('Not saved')")
        assert editor.input_value() == text
        page.get_by_role("button", name="Save", exact=True).click()
        page.wait_for_selector("#saved:text-is('Saved')")
        assert (app.root / study).read_text() == text


def test_two_runs_are_found_and_bridged(browser, app):
    old = shutil.copytree(app.root / "plain/runs/study", app.root / f"pair {MARKUP}")
    dearer = {"finance.power_cost_per_kw": 30}
    sweep.run(app.root / "plain/study.toml", app.root / "pair new", workers=1, overrides=dearer)
    with visited(browser, app, width=375) as page:
        enter(page, page.get_by_label("Filter"), "pair")
        rows = page.locator("#runs > li:visible")
        rows.last.locator(".complete").wait_for()
        assert rows.count() == 2 and old.name in rows.last.text_content()
        assert "finance.power_cost_per_kw = 30" in rows.first.text_content()
        for row in rows.all():
            tab_to(page, row.get_by_role("checkbox"))
            page.keyboard.press("Space")
        enter(page, page.get_by_role("button", name="Bridge"))
        page.wait_for_selector(".plot .main-svg")
        # 30 for each of 2,000 kW
        assert "−60.0k" in page.locator("tr", has_text="power_cost_per_kw").text_content()
        assert fits(page) and not page.locator("img").count()
