import re
from urllib.parse import quote

import pytest
from playwright.sync_api import expect

from tests.support.browser import fits_the_window
from tests.support.servers import until
from tests.support.tariffs import motor, publish, quoted

HOSTILE = '<img src=x onerror="alert(1)"> & =1+1'

DROP = """([name, bytes]) => {
  const dataTransfer = new DataTransfer();
  dataTransfer.items.add(new File([new Uint8Array(bytes)], name));
  document.querySelector(".drop").dispatchEvent(new DragEvent("drop", {dataTransfer, bubbles: true}));
}"""


def test_a_dropped_file_shows_how_it_was_read(browse, plain_service):
    page = browse(plain_service, 400)
    page.goto("/data")
    content = "región;<b>prima</b>;código\nEspaña;1.234,5;007\n<script>;;NA\nÁvila;7,25;010\n".encode(
        "cp1252"
    )
    page.evaluate(DROP, [f"{HOSTILE}.csv", list(content)])
    expect(page.locator("h1")).to_have_text(f"{HOSTILE}.csv")
    assert re.search("1252.*semicolon.*comma", page.inner_text("#reading"), re.DOTALL)
    assert page.locator("#preview tr").all_inner_texts() == [
        "región\t<b>prima</b>\tcódigo",
        "España\t1234.50\t007",
        "<script>\tmissing\tNA",
        "Ávila\t7.25\t010",
    ]
    assert fits_the_window(page)


def test_a_doubtful_file_leads_to_the_option_that_settles_it(browse, plain_service):
    page = browse(plain_service)
    page.goto("/data")
    page.set_input_files(
        "#file", {"name": "a.csv", "mimeType": "text/csv", "buffer": b"a;b\nx;1.234\ny;2.500\n"}
    )
    expect(page.get_by_label("Decimal mark")).to_be_focused()
    page.faults.clear()
    page.get_by_label("Decimal mark").select_option(",")
    page.get_by_role("button", name="Upload again").click()
    expect(page.locator("#preview")).to_contain_text("2500")


def test_a_tariff_shows_its_changes_and_quotes_with_a_waterfall(browse, plain_service):
    first, second = motor(), motor(200)
    for tariff in (first, second):
        tariff["covers"]["liability"]["factors"]["<b>a</b>"] = {
            "column": "a/b",
            "levels": {HOSTILE: 2, "007": 1},
        }
        publish(plain_service.http, tariff, HOSTILE)
    quoted(plain_service.http, quote(HOSTILE), {"age": 3})
    page = browse(plain_service, 400)
    page.goto("/tariffs")
    page.get_by_role("link", name=HOSTILE).click()
    assert page.locator("#changes tbody tr").all_inner_texts() == ["liability › base\t180\t200\t+11.1%"]

    page.get_by_label("zone", exact=True).select_option("city")
    page.get_by_label("a/b", exact=True).select_option(label=HOSTILE)
    page.get_by_label("age", exact=True).fill("22.000")
    page.keyboard.press("Enter")
    expect(page.locator(".fault.placed")).to_contain_text("'22.000' may be for decimals or for thousands")
    page.get_by_label("age", exact=True).fill("22,5")
    page.keyboard.press("Enter")
    # (200 * 1.3 * 1.6 * 2 + 20) / 0.8, and 8% of tax.
    expect(page.locator("#price dd").first).to_have_text("1,150.20 EUR")
    assert plain_service.http.get("/v1/quotes").json()["items"][0]["risk"]["age"] == 22.5
    expect(page.locator(".waterfall .ytick").nth(3)).to_have_text("<b>a</b>")
    expect(page.get_by_label("zone", exact=True)).to_have_value('"city"')
    assert page.evaluate("[...document.querySelectorAll('.plot')][1].data.map(each => each.y.at(-1))") == [
        1,
        0,
        1,
    ]
    assert fits_the_window(page)


@pytest.mark.sampled("embedded")
def test_pages_forbid_foreign_and_inline_scripts_and_a_missing_one_says_so(service):
    quoted(service.http, name := publish(service.http)["name"])
    for address, status in {"/": 200, f"/tariffs/{name}": 200, "/data": 200, "/data/<i>": 404}.items():
        answer = service.http.get(address, headers={"Accept": "text/html"})
        assert answer.status_code == status
        assert "default-src 'none'; script-src 'self';" in answer.headers["content-security-policy"]
        assert "<i>" not in answer.text
    until(lambda: "of 2 slots" in service.http.get("/").text)  # A worker may still be starting.
