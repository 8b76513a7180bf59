"""The devices' scripts write the study's wording into their pages themselves."""

from playwright.sync_api import expect

from tests.access.traps import dress
from tests.browser.flat_clips import give_flat_clips
from tests.browser.viewing_room import QUICK, ViewingRoom
from tests.factories import make_study


def test_wording_stays_text_on_tablets_and_displays(start_server, new_page, tmp_path):
    wording = {key: dress(key) for key in ("instructions", "question", "seat", "practice", "waiting", "vote")}
    grades = [dress(f"Grade {grade}") for grade in range(5, 0, -1)]
    presentation = QUICK | {"pace": "wait", "wording": wording | {"grades": grades}}
    study = make_study(name=dress("Study"), presentation=presentation)
    give_flat_clips(study, tmp_path, still=True)
    room = ViewingRoom.open(study, start_server("--no-worker"), new_page)
    (tablet,) = room.tablets

    expect(tablet.locator("body")).to_contain_text(dress("waiting"))
    expect(room.display.locator("body")).to_contain_text(dress("instructions"))
    room.start()
    expect(tablet.get_by_text(grades[0])).to_be_visible()
    for page in (tablet, room.display, room.console):
        expect(page.locator("trap, [trap]")).to_have_count(0)
