"""Opening a local file in headless Chromium, and recording all that it should not do."""

import shutil
from contextlib import contextmanager

import pytest

QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]


@contextmanager
def chromium():
    playwright = pytest.importorskip("playwright.sync_api")
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None:
        pytest.skip("needs chromium on PATH")
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=program, args=QUIET)
        try:
            yield browser
        finally:
            browser.close()


@contextmanager
def opened(browser, file, width=1280, height=900):
    """A report once it is drawn. Any console message, error, dialog or request fails the test."""
    address, problems = file.resolve().as_uri(), []
    page = browser.new_page(viewport={"width": width, "height": height}, offline=True)
    page.set_default_timeout(120_000)
    page.on("console", lambda message: problems.append(f"console: {message.text}"))
    page.on("pageerror", lambda error: problems.append(f"error: {error}"))
    page.on("dialog", lambda dialog: (problems.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda asked: asked.url == address or problems.append(asked.url))
    try:
        page.goto(address)
        assert not problems, problems
        page.wait_for_selector("body[data-drawn]")
        yield page
        assert not problems, problems
    finally:
        page.close()
