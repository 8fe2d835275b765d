from playwright.sync_api import expect


def test_a_live_page_says_so_while_it_gets_no_answer(plain_service, browse):
    page = browse(plain_service)
    page.goto("/")
    page.locator("#activity").evaluate("region => { region.dataset.live = 0.2 }")
    notice = page.get_by_text("The service does not answer")
    page.route(f"{plain_service.url}/", lambda route: route.fulfill(status=503))
    expect(notice).to_be_visible()
    page.unroute(f"{plain_service.url}/")
    expect(notice).to_have_count(0)
    page.faults.clear()
