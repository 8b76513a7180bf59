import re

from playwright.sync_api import expect

from sessions.models import Device
from tests.factories import make_study
from tests.rooms import code_of


def test_a_double_tap_pairs_though_the_first_answer_never_arrives(start_server, new_page):
    room = make_study().labs.first().rooms.get()
    tablet = new_page(start_server("--no-worker"), viewport=(375, 553), has_touch=True)
    tablet.goto(f"/pair/?code={code_of(room, 1)}")
    form = {field.get_attribute("name"): field.input_value() for field in tablet.locator("input").all()}
    # The first tap's request. The second tap cancels its navigation, so its cookie is not kept.
    before = tablet.context.cookies()
    tablet.evaluate(
        "(form) => fetch('/pair/', { method: 'POST', body: new URLSearchParams(form) }).then(() => {})", form
    )
    tablet.context.clear_cookies()
    tablet.context.add_cookies(before)
    first = Device.objects.get()

    tablet.get_by_role("button", name="Use this device for seat 1").tap()
    expect(tablet).to_have_url(re.compile(f"/d/{first.pk}/$"))
    expect(tablet.locator("#link")).to_have_class(re.compile(r"\bonline\b"))
