from playwright.sync_api import expect

from tests.factories import make_study
from tests.features.video.samples import write_clip, write_raw


def test_a_coordinator_fills_the_matrix_from_a_mixed_batch(server, new_page, tmp_path):
    study = make_study()
    batch, low = tmp_path / "batch", tmp_path / "encodes" / "low" / "clips"
    batch.mkdir()
    low.mkdir(parents=True)
    for first, name in enumerate(("park.mkv", "park_high.mp4", "take 3.mp4")):
        write_clip(batch / name, first=first)
    write_raw(batch / "harbour_64x48.yuv")
    for junk in (batch / "notes.mp4", low / ".DS_Store", low.parent / "notes.txt"):
        junk.write_text("Not a clip")
    for first, name in enumerate(("park.mp4", "harbour.mp4"), 3):
        write_clip(low / name, first=first)
    page = new_page(server, user=study.coordinators.get())
    page.goto(f"/studies/{study.pk}/clips/")

    page.route("**/upload/", lambda route: route.abort())
    page.get_by_label("Choose files").set_input_files(sorted(batch.iterdir()))
    expect(page.get_by_role("status")).to_have_text("5 not sent")
    page.unroute("**/upload/")
    page.get_by_role("button", name="Send the rest").click()
    expect(page.get_by_role("status")).to_have_text("2 placed, 2 to sort out below, 1 refused")
    page.get_by_label("Scene of take 3.mp4").select_option(label="harbour")
    with page.expect_response(page.url):  # the list of waiting files, fetched anew once the upload ends
        page.get_by_label("Choose a folder").set_input_files(tmp_path / "encodes")
    expect(page.get_by_role("status")).to_have_text("2 placed, 2 left out")
    expect(page.get_by_text("4 of 6 clips are ready")).to_be_visible()
    expect(page.get_by_label("Scene of take 3.mp4")).to_have_value(str(study.scenes.get(name="harbour").pk))

    page.get_by_label("Frame rate of harbour_64x48.yuv").fill("25")
    page.get_by_role("button", name="Read with this format").click()
    expect(page.get_by_text("1 file was read")).to_be_visible()
    page.get_by_label("HRC of take 3.mp4").select_option(label="high")
    page.get_by_role("button", name="Place as chosen").click()
    expect(page.get_by_text("All 6 clips are ready")).to_be_visible()

    drop = page.context.new_cdp_session(page)
    data = {"items": [], "files": [str(tmp_path / "encodes")], "dragOperationsMask": 1}
    for step in ("dragEnter", "dragOver", "drop"):
        drop.send("Input.dispatchDragEvent", {"type": step, "x": 300, "y": 300, "data": data})
    expect(page.locator("#sending h2")).to_have_text("2 placed, 2 left out")
    expect(page.get_by_text("encodes/low/clips/park.mp4")).to_be_visible()

    page.get_by_title("Scene harbour: Ready").click()
    assert page.locator("video").evaluate("video => video.play().then(() => video.videoWidth)") == 64
