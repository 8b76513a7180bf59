from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from analysis.formats import read_votes
from tests.analysis.formats.helpers import rows
from tests.factories import make_user

SHEET = "Test of May\n\nscene;hrc;ann;bo;panel 3;MOS\npark;h1;4;5;1;3,3\npark;h2;2;0;1;1,5\n"


def assert_accessible(page):
    assert [found["id"] for found in Axe().run(page).response["violations"]] == []


def test_a_sheet_is_previewed_remapped_imported_downloaded_and_undone(start_server, new_page):
    page = new_page(start_server("--no-worker"), user=make_user(is_staff=True))
    page.goto("/")
    page.get_by_role("link", name="Import a file").click()
    page.set_input_files("#file", {"name": "may.csv", "mimeType": "text/csv", "buffer": SHEET.encode()})
    page.get_by_role("button", name="Preview").click()
    expect(page.get_by_text("5 votes from 3 viewers")).to_be_visible()
    assert_accessible(page)

    page.get_by_label("What column E panel 3 holds").select_option("Leave out")
    page.get_by_label("Lab", exact=True).fill("Oslo")
    page.get_by_role("button", name="Update the preview").click()
    page.get_by_role("button", name="Import 3 votes").click()
    page.get_by_role("link", name="Files").click()
    assert_accessible(page)
    with page.expect_download() as download:
        page.get_by_role("link", name="Download votes.csv").click()
    assert rows(read_votes(download.value.path()), ("lab", "viewer", "hrc", "score")) == [
        ("Oslo", "ann", "h1", 4),
        ("Oslo", "ann", "h2", 2),
        ("Oslo", "bo", "h1", 5),
        ("Oslo", "bo", "h2", None),
    ]

    page.on("dialog", lambda dialog: dialog.accept())
    page.get_by_role("button", name="Undo").click()
    expect(page.get_by_text("No studies yet")).to_be_visible()
    page.goto("/api/v1/")
    assert_accessible(page)
