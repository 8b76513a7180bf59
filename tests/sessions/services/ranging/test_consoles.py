"""A console whose page is behind the run, as when another is open too."""

import re
import uuid
from html import unescape

from sessions.models.ranging import RangingRun


def test_a_repeat_that_comes_after_the_turn_is_refused_in_words(bench):
    bench.open("tov", observers=1, quorum=1)
    bench.show_next()
    bench.press(bench.tablets[0])
    repeat = {"command": f"repeat:{bench.cue['sweep']}"}
    refusal = bench.operator.post(f"{bench.url}command/", repeat, headers={"Accept": "application/json"})
    assert refusal.status_code == 400
    assert refusal.json() == {"error": "That sweep had already ended, so it was not repeated."}
    assert [sweep["set_aside"] for sweep in bench.record()["sweeps"]] == [False, False]


def test_steps_edited_on_one_console_are_not_undone_from_another(bench):
    bench.open("autoranging", source="hand", tov=10, pou=20, steps=10)
    page = bench.operator.get(f"{bench.url}console/").text
    seen = unescape(re.search(r'name="seen" value="(.*?)"', page)[1])
    bench.command("save", level=[9, 10, 15], seen=seen)
    assert "Another console has changed the steps" in bench.command("save", level=[9, 10, 11], seen=seen).text
    assert RangingRun.objects.get().offered_levels == [9, 10, 15]


def test_a_level_that_is_sent_again_does_not_take_the_calling_back(bench):
    bench.open("tov", observers=1, quorum=1)
    sweep, took_over = bench.console()["cue"]["sweep"], uuid.uuid4()
    for console in (took_over, uuid.uuid4()):
        report = {"id": sweep, "sweep": sweep, "index": 0, "shown_at": 0, "console": console}
        assert bench.operator.post(f"{bench.url}steps/", report, content_type="application/json").status_code == 200
    assert RangingRun.objects.get().caller == took_over
