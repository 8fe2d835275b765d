"""Headless Chromium on a running service. A console error or a request to another host fails the test."""

import json

import pytest

from tests.support.servers import program

QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
NO_PAGE_CACHE = "--disable-back-forward-cache"  # Back then builds a page anew, which is the harder case.
# Each context would render an address bar's menus and keep a spare process, which doubles its cost.
_UNSEEN = (
    "WebUIOmniboxPopup,WebUIOmniboxAimPopup,WebUIOmniboxFullPopup,InitialWebUI,WebUIReloadButton,"
    "PreloadTopChromeWebUI,SpareRendererForSitePerProcess"
)
# Chromium heeds only the last such option, so these repeat what Playwright turns off.
_AS_PLAYWRIGHT = (
    "AimEnabled,AvoidCorsURLLoaderRestartOnRedirect,AvoidUnnecessaryBeforeUnloadCheckSync,"
    "DestroyProfileOnBrowserClose,HttpsFirstBalancedModeAutoEnable,HttpsUpgrades,LensOverlay,MediaRouter,"
    "NetworkTimeServiceQuerying,OptimizationHints,PaintHolding,PreconnectToSearch,"
    "SuppressFullscreenFromUnfocusedView,ThirdPartyStoragePartitioning"
)
LEAN = f"--disable-features={_UNSEEN},{_AS_PLAYWRIGHT}"


@pytest.fixture(scope="module")  # Playwright keeps an event loop running in this thread meanwhile.
def chromium():
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=60_000)  # The limit only ends a hang. Its default fails on a busy machine.
    path = program("chromium")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=path, args=[*QUIET, NO_PAGE_CACHE, LEAN, "--no-proxy-server"]
        )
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


def labelled(page, label):
    return page.get_by_label(label, exact=True)


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def as_json(page):
    """The form's request, by way of the second tab and back."""
    page.get_by_role("tab", name="JSON").click()
    page.locator("#json").wait_for()
    request = json.loads(page.locator("#json").input_value())
    page.get_by_role("tab", name="Form").click()
    page.locator("#json").wait_for(state="hidden")
    return request


def enter_json(page, request):
    """Fill the form through its second tab."""
    page.get_by_role("tab", name="JSON").click()
    page.locator("#json").fill(json.dumps(request))
    page.get_by_role("tab", name="Form").click()
    page.locator("#json").wait_for(state="hidden")


def run(page, service):
    """Send the form, and give the job as the service stored it."""
    press(page, "Run")
    page.wait_for_url("**/jobs/*", wait_until="commit")
    return service.ended(page.url.rpartition("/")[2])
