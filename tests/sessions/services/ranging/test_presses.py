"""No press is lost, doubled, or given the wrong level."""

import json
import uuid
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest
from django.db import connection
from django.db.models import F

from sessions.models.ranging import RangingPress, RangingSweep
from tests.rooms import PairedDevice, now_ms
from tests.sessions.services.ranging.bench import Bench


@pytest.fixture
def begun(bench):
    """A staircase that opened a minute ago, so that a test can say when things happened."""
    bench.open("tov")
    RangingSweep.objects.update(opened_at=F("opened_at") - timedelta(minutes=1))
    bench.zero = now_ms() - 50_000
    return bench


def first_sweep(bench):
    sweep = bench.record()["sweeps"][0]
    return sweep["turn"], [(press["seat"], press["level"]) for press in sweep["presses"]]


def test_a_resent_press_is_stored_once_and_a_second_tap_counts_once(begun):
    begun.show_next()
    tablet = begun.tablets[0]
    press = begun.make_press(tablet)
    receipts = [tablet.post("ranging/presses", press).json() for _ in range(3)]
    assert {(each["id"], each["received_at"]) for each in receipts} == {(press["id"], receipts[0]["received_at"])}
    assert RangingPress.objects.count() == 1
    for _ in range(3):
        begun.press(tablet)
    assert first_sweep(begun) == (None, [(1, 8)] * 4)
    assert begun.tablets[1].post("ranging/presses", press).status_code == 400


def test_a_press_has_the_level_that_was_showing_when_it_was_made_not_when_it_arrived(begun):
    begun.show_next(at=begun.zero)
    cut_off = begun.make_press(begun.tablets[4], at=begun.zero + 4000)
    for step in (1, 2, 3):
        begun.show_next(at=begun.zero + 3000 * step)
        begun.press(begun.tablets[step - 1], at=begun.zero + 3000 * step + 10)
    begun.show_next(at=begun.zero + 12_000)
    begun.press(begun.tablets[3], at=begun.zero + 12_500)
    assert first_sweep(begun)[0] == 12

    assert begun.tablets[4].post("ranging/presses", cut_off).status_code == 200
    assert first_sweep(begun) == (11, [(1, 9), (5, 9), (2, 10), (3, 11), (4, 12)])
    assert len(begun.record()["sweeps"]) == 2


def test_a_step_that_is_reported_late_takes_over_the_presses_made_during_it(begun):
    begun.show_next(at=begun.zero)
    cue = begun.console()["cue"]
    for seat, moment in enumerate((1000, 2999, 3001, 3500)):
        begun.press(begun.tablets[seat], at=begun.zero + moment)
    assert first_sweep(begun)[0] == 8

    report = {"id": str(uuid.uuid4()), "sweep": cue["sweep"], "index": 1, "shown_at": begun.zero + 3000}
    for _ in range(2):
        begun.operator.post(f"{begun.url}steps/", report, content_type="application/json")
    assert first_sweep(begun) == (9, [(1, 8), (2, 8), (3, 9), (4, 9)])


def test_a_wrong_clock_cannot_put_a_press_before_the_step_that_its_tablet_knew(begun):
    begun.show_next(at=begun.zero)
    begun.show_next(at=begun.zero + 3000)
    begun.press(begun.tablets[0], at=1)
    begun.press(begun.tablets[1], at=9e13)
    assert first_sweep(begun) == (None, [(1, 9), (2, 9)])


def test_cues_come_every_three_seconds_with_beeps_at_a_turn_and_none_in_a_pause(begun):
    begun.show_next()
    assert (begun.cue["confirm"], begun.cue["beep"]) == (True, False)
    moment = now_ms() + 1
    begun.show_next(at=moment)
    cue = begun.console()["cue"]
    assert cue["due"] == pytest.approx(moment + 3000, abs=2)
    assert (cue["level"], cue["confirm"], cue["beep"]) == ("10 dB", False, False)
    for tablet in begun.tablets[:4]:
        begun.press(tablet)
    assert begun.seen_by(begun.tablets[4])["step"] is None
    cue = begun.console()["cue"]
    assert (cue["level"], cue["confirm"], cue["beep"]) == ("8 dB", False, True)
    begun.command("pause")
    assert begun.console()["cue"] is None


def test_a_repeated_sweep_keeps_its_presses_but_does_not_count_them(begun):
    begun.show_next()
    late = begun.make_press(begun.tablets[3])
    for tablet in begun.tablets[:3]:
        begun.press(tablet)
    for _ in range(2):
        begun.command(f"repeat:{begun.cue['sweep']}")
    begun.tablets[3].post("ranging/presses", late)
    assert begun.show_next() == 8
    aside, again = begun.record()["sweeps"]
    assert (aside["set_aside"], aside["turn"], len(aside["presses"])) == (True, None, 4)
    assert (again["question"], again["number"], again["presses"]) == ("visible", 1, [])


def test_a_press_outlives_a_stop_and_a_swap_of_its_tablet(begun):
    begun.show_next()
    old = begun.tablets[0]
    press = begun.make_press(old)
    PairedDevice(begun.room, 1)
    assert "stopped before it gave a result" in begun.command("stop").text
    assert old.post("ranging/presses", press).status_code == 200
    assert first_sweep(begun) == (None, [(1, 8)])


def test_the_last_word_on_a_bank_counts_whatever_order_it_arrives_in(bench):
    bench.open("receivers", source="hand", lowest=1, highest=9)
    bench.show_next()
    tablet = bench.tablets[1]
    first, second = (bench.make_press(tablet, {"receivers": marked}) for marked in ([9, 10], [10]))
    for press in (second, first):
        tablet.post("ranging/presses", press)
    assert bench.seen_by(tablet)["marked"] == [10]
    assert bench.console()["cue"] is None
    refusal = tablet.post("ranging/presses", bench.make_press(tablet, {"receivers": [8]}))
    assert refusal.json() == {"error": "Receiver 8 is not in bank B, which this observer faces."}


def test_presses_that_do_not_belong_are_refused(bench):
    bench.open("tov", observers=3, quorum=2)
    bench.show_next()
    tablet = bench.tablets[0]
    press = bench.make_press(tablet)
    for stranger in (bench.display, bench.tablets[4], Bench().tablets[0]):
        assert stranger.post("ranging/presses", press).status_code == 403
    for fault in ({"answer": {"receivers": [1]}}, {"answer": {"level": 3}}, {"cast_at": "soon"}, {"id": 7}):
        assert tablet.post("ranging/presses", press | fault).status_code == 400
    assert not RangingPress.objects.exists()


def test_devices_learn_no_level_no_file_name_and_nobody_elses_press(bench):
    bench.open("tov", source=bench.add_ladder([123.25, 124.25, 125.25]))
    bench.show_next()
    before = bench.seen_by(bench.tablets[1])
    receipt = bench.press(bench.tablets[0])
    assert bench.seen_by(bench.tablets[1]) == before
    shown = bench.seen_by(bench.display)
    picture = bench.display.client.get(f"{bench.display.home}ranging/pictures/{shown['showing']}/")
    assert picture.getvalue() == b"123.25"
    told = json.dumps([before, receipt, shown, dict(picture.headers)])
    assert ".25" not in told and "noise" not in told
    tablet = bench.tablets[0]
    assert tablet.client.get(f"{tablet.home}ranging/pictures/{shown['showing']}/").status_code == 404


def test_a_fault_of_the_display_pauses_the_run_and_tells_the_operator(bench):
    bench.open("tov", source=bench.add_ladder([1, 2]))
    bench.display.post("ranging/faults", {"error": "The picture froze."})
    assert bench.show_next() is None
    assert "The display paused the run: The picture froze." in bench.operator.get(f"{bench.url}console/").text


def test_five_presses_at_once_each_sent_twice_turn_the_staircase_once(transactional_db):
    bench = Bench()
    bench.open("tov")
    bench.show_next()

    def send(tablet, press):
        try:
            return tablet.post("ranging/presses", press).status_code
        finally:
            connection.close()

    presses = [bench.make_press(tablet) for tablet in bench.tablets]
    with ThreadPoolExecutor(10) as pool:
        assert set(pool.map(send, bench.tablets * 2, presses * 2)) == {200}
    assert [(sweep["turn"], len(sweep["presses"])) for sweep in bench.record()["sweeps"]] == [(8, 5), (None, 0)]
