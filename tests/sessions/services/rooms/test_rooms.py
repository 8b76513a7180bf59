import re

from sessions.api.device_access import COOKIE
from sessions.models import Session
from sessions.services.rooms import pairing
from sessions.services.rooms.viewing_conditions import conditions_in_words
from tests.sessions.labs import book, enrol, text_of, wish

SCREEN = {"name": "Room 1", "diagonal_inches": 55, "screen_width": 3840, "screen_height": 2160, "distance_heights": 3}


def test_the_distance_follows_from_the_picture_not_the_screen(client, lab, operator):
    room = lab.rooms.get()
    address = f"/rooms/{room.pk}/"
    assert re.search("68.5 cm high.*205 cm", text_of(client.post(address, SCREEN | {"calculate": 1})))
    assert "cannot be taller" in text_of(client.post(address, SCREEN | {"picture_lines": 4320}))
    assert lab.rooms.get().conditions == {}

    light = {"peak_luminance": 200, "wall_luminance": 30, "black_luminance": 0}
    client.post(address, SCREEN | light | {"picture_lines": 1080})
    assert dict(conditions_in_words(lab.rooms.get())) == {
        "Display": "55 inches, 3840 × 2160",
        "Picture height": "34.2 cm",
        "Viewing distance": "3 picture heights, 103 cm",
        "Peak white": "200 cd/m²",
        "Black": "0 cd/m²",
        "Wall behind the display": "30 cd/m², 15% of peak",
    }


def test_rooms_are_added_and_only_unused_ones_removed(client, lab, operator):
    assert "of that name already" in text_of(client.post(f"/labs/{lab.pk}/rooms/new/", {"name": "Room 1"}))
    client.post(f"/labs/{lab.pk}/rooms/new/", {"name": "Annex"})
    book(wish(enrol(lab, 1), "R1", "09:00"))
    assert lab.rooms.count() == 2
    for room in lab.rooms.all():
        client.post(f"/rooms/{room.pk}/remove/")
    assert lab.rooms.get().name == "Room 1"


def test_patterns_go_to_the_display_but_never_into_a_session(client, lab, operator):
    room = lab.rooms.get()
    device, client.cookies[COOKIE] = pairing.pair(station=pairing.stations_of(room)[0])

    def show(key):
        client.post(f"/rooms/{room.pk}/patterns/", {"pattern": key})
        page = room.stations.get(number=0).page
        return page and re.findall(r'fill="#(\w+)"', text_of(client.get(f"/d/{device.pk}/{page}")))

    assert show("bars") == ["bfbfbf", "bfbf00", "00bfbf", "00bf00", "bf00bf", "bf0000", "0000bf", "000000"]
    assert show("pluge")[:4] == ["000000", "050505", "0a0a0a", "ffffff"]
    assert show("grey") == ["808080"]
    assert show("") == ""
    book(wish(enrol(lab, 1), "R1", "09:00"))
    Session.objects.update(state="running")
    assert show("bars") == ""


def test_pairing_says_which_chair_each_tablet_is_for(client, lab, operator):
    page = client.get(f"/rooms/{lab.rooms.get().pk}/devices/").text
    assert all(name in page for name in ("Seat 1 · Left", "Seat 2 · Centre", "Seat 3 · Right"))
