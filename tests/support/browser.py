"""A real headless Chromium. Import both fixtures: `from support.browser import browser, page  # noqa: F401`."""

import shutil
from urllib.parse import urlsplit

import pytest

FLAGS = [
    *("--use-angle=swiftshader", "--enable-unsafe-swiftshader"),  # WebGL in software, since CI has no graphics card
    *("--disable-gpu-compositing", "--disable-gpu-rasterization"),  # all else is quicker without that emulation
    "--disable-background-networking",
]
DEADLINE_MS = 120_000


def chromium():
    """The browser's path, or None."""
    return next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)


@pytest.fixture(scope="module")
def browser():
    """By module: while Playwright is up it holds the thread's event loop, which asyncio tests need."""
    playwright = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")
    if not chromium():
        pytest.skip("there is no chromium on PATH")
    with playwright.sync_playwright() as driver:
        launched = driver.chromium.launch(executable_path=chromium(), args=FLAGS, timeout=DEADLINE_MS)
        yield launched
        launched.close()


@pytest.fixture
def page(browser):
    """A tab that fails its test on a console error, a dialog, or a request to anywhere but a file or loopback.

    A request to elsewhere is stopped before it is sent. `page.problems` lists what went wrong and may be cleared by a
    test that expects something; `page.requested` lists every address asked for.
    """
    context = browser.new_context(viewport={"width": 1280, "height": 900})
    context.set_default_timeout(DEADLINE_MS)
    tab = context.new_page()
    tab.problems, tab.requested = [], []

    def outside(url):
        parts = urlsplit(url)
        return parts.scheme not in ("file", "data", "blob") and parts.hostname not in ("127.0.0.1", "localhost", "::1")

    def refuse(route):
        tab.problems.append(f"outside request: {route.request.url}")
        route.abort()

    def dismiss(dialog):
        tab.problems.append(f"dialog: {dialog.message}")
        dialog.dismiss()

    context.route(outside, refuse)
    tab.on("request", lambda request: tab.requested.append(request.url))
    tab.on("console", lambda message: message.type == "error" and tab.problems.append(f"console: {message.text}"))
    tab.on("pageerror", lambda error: tab.problems.append(f"exception: {error}"))
    tab.on("dialog", dismiss)
    yield tab
    problems = list(tab.problems)
    context.close()
    assert not problems
