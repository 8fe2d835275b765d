"""Headless Chromium on a running service. A console error or a request to another host fails the test."""

import pytest

from tests.support.servers import program

QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]


@pytest.fixture(scope="module")  # Playwright keeps an event loop running in this thread meanwhile.
def chromium():
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=60_000)  # The limit only ends a hang. Its default fails on a busy machine.
    path = program("chromium")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=[*QUIET, "--no-proxy-server"])
        yield browser
        browser.close()


@pytest.fixture
def browse(chromium):
    """`browse(service)` gives a page on it. A test that expects a refusal says `page.faults.clear()`."""
    contexts, faults = [], []

    def open_page(service, width=1280):
        context = chromium.new_context(base_url=service.url, viewport={"width": width, "height": 900})
        context.set_default_timeout(60_000)
        contexts.append(context)
        page = context.new_page()
        page.faults, own = faults, (f"{service.url}/", "blob:", "data:", "file:")
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("request", lambda request: request.url.startswith(own) or faults.append(request.url))
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert faults == []


def fits_the_window(page):
    return page.evaluate("document.documentElement.scrollWidth <= innerWidth")
