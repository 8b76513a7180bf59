"""A pairing request that is sent twice, as by a double tap."""

from datetime import timedelta

import pytest
from django.test import Client

from sessions.api.device_access import COOKIE
from sessions.models import Device, PairingAttempt
from sessions.services.rooms import pairing
from tests.factories import make_study
from tests.rooms import PairedDevice, code_of

pytestmark = pytest.mark.django_db


@pytest.fixture
def room():
    return make_study().labs.first().rooms.get()


def browser_at_the_form():
    browser = Client()
    browser.get("/pair/")
    return browser


def tap_and_lose_the_answer(browser, code):
    home = browser.post("/pair/", {"code": code})["Location"]
    del browser.cookies[COOKIE]
    return home


def test_the_same_browser_is_paired_by_its_second_request(room):
    browser, code = browser_at_the_form(), code_of(room, 1)
    home = tap_and_lose_the_answer(browser, code)
    assert browser.post("/pair/", {"code": code.lower()})["Location"] == home
    assert browser.get(f"{home}state/").json()["seat"] == 1
    assert (Device.objects.count(), PairingAttempt.objects.count()) == (1, 0)


def test_a_second_request_that_races_the_first_pairs_too(room, monkeypatch):
    browser, code = browser_at_the_form(), code_of(room, 1)
    find_station, homes = pairing.station_with_code, []

    def overtaken(**arguments):
        station = find_station(**arguments)
        monkeypatch.undo()
        homes.append(tap_and_lose_the_answer(browser, code))
        return station

    monkeypatch.setattr(pairing, "station_with_code", overtaken)
    assert [browser.post("/pair/", {"code": code})["Location"]] == homes
    assert browser.get(f"{homes[0]}state/").json()["seat"] == 1


def test_a_used_code_lets_no_other_browser_in(room):
    code = code_of(room, 1)
    tap_and_lose_the_answer(browser_at_the_form(), code)
    for other in (browser_at_the_form(), Client()):
        answer = other.post("/pair/", {"code": code})
        assert "wrong, used or out of date" in answer.text
        assert COOKIE not in answer.cookies


@pytest.mark.parametrize(
    "since",
    [
        lambda room: PairedDevice(room, 1),
        lambda room: pairing.revoke(station=room.stations.get(number=1)),
        lambda room: Device.objects.update(paired_at=Device.objects.get().paired_at - timedelta(minutes=6)),
    ],
    ids=["replaced", "shut out", "six minutes later"],
)
def test_a_used_code_does_not_bring_its_browser_back(room, since):
    browser, code = browser_at_the_form(), code_of(room, 1)
    tap_and_lose_the_answer(browser, code)
    since(room)
    answer = browser.post("/pair/", {"code": code})
    assert "wrong, used or out of date" in answer.text
    assert COOKIE not in answer.cookies
