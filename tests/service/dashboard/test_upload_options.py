from playwright.sync_api import expect

from cartera.core.files import ReadOptions


def test_a_warning_leads_to_the_options_and_each_can_be_given(browse, plain_service):
    content = b"zone,age\nwhere,how old\nNorth,065\nSouth,070\n"
    file = {"name": "a.csv", "mimeType": "text/csv", "buffer": content}
    page = browse(plain_service)
    page.goto("/data")
    page.set_input_files("#file", file | {"buffer": content.replace(b"where,how old\n", b"")})
    page.get_by_role("link", name="upload the file again").click()
    for name in ReadOptions.model_fields:
        expect(page.locator(f"#options [name={name}]")).to_be_visible()
    page.get_by_label("Data from line").fill("3")
    page.get_by_label("Columns to read as numbers").fill("age")
    page.set_input_files("#file", file)
    expect(page.locator("#preview td")).to_have_text(["North", "65", "South", "70"])
    expect(page.locator("#reading")).to_contain_text("Data from line3")
