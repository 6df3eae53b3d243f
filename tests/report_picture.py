"""Redraw the manual's picture from a run of the demo: `python -m tests.report_picture DIR`."""

import sys
from pathlib import Path

import sweep
from tests.browser import chromium, opened

PICTURE = Path(__file__).parents[1] / "docs/report.png"

if __name__ == "__main__":
    with chromium() as browser, opened(browser, sweep.report(sys.argv[1])) as page:
        # The opening, and straight after it the charts of revenue.
        page.add_style_tag(content="section:not(#money), #cash-flow, footer { display: none; }")
        money = page.locator("#money").bounding_box()
        size = {"x": 0, "y": 0, "width": 1280, "height": money["y"] + money["height"] + 28}
        page.screenshot(path=PICTURE, full_page=True, clip=size)
