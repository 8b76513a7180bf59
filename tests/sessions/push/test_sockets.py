"""Who gets a socket, and what passes over it. Nothing is sent again by the clock here, so each push is due to news."""

import pytest
import requests
from django.test import Client
from websockets.exceptions import ConnectionClosed, InvalidStatus

from sessions.models import Device
from sessions.services.rooms import presence
from tests.factories import make_user
from tests.servers import wait_until
from tests.sockets import cookies_of, post


@pytest.fixture
def serve(start_server, monkeypatch):
    monkeypatch.setenv("VQWEB_RESEND_SECONDS", "3600")
    return lambda: start_server("--no-worker")


def close_code(socket):
    with pytest.raises(ConnectionClosed) as closed:
        socket.hear("nothing")
    return closed.value.rcvd.code


def test_devices_and_consoles_are_told_of_changes_and_heartbeats_carry_presence_and_the_clock(
    sitting, serve, open_socket
):
    server, tablet, session = serve(), sitting.tablets[0], sitting.session
    socket = open_socket(server, tablet.client, f"{tablet.home}socket/", waiting=2)
    display = open_socket(server, sitting.display.client, f"{sitting.display.home}socket/")
    pushed = socket.hear("state")
    wait_until(lambda: presence.devices_in(sitting.room)[1].status == {"waiting": 2})
    assert presence.is_present(presence.devices_in(sitting.room)[1])
    assert pushed | {"now": 0} == tablet.state(waiting=2) | {"now": 0}
    assert "programme" in pushed

    before = sitting.now_ms()
    socket.beat(session=str(session.uid))
    socket.hear("state", lambda state: "programme" not in state)
    assert socket.hear("now", lambda now: now >= before) <= sitting.now_ms() + 1

    post(server, sitting.console, f"/sessions/{session.pk}/command/", data={"command": "start", "epoch": session.epoch})
    assert (socket.session_in("running")["seat"], display.session_in("running")["seat"]) == (1, None)

    console = open_socket(server, sitting.console, f"/rooms/{sitting.room.pk}/socket/")
    console.hear("beat")
    socket.beat(waiting=0)
    assert console.hear("changed") is True

    ranging = open_socket(server, tablet.client, f"{tablet.home}ranging/socket/").hear("state")
    assert ranging | {"now": 0} == tablet.client.get(f"{tablet.home}ranging/state/").json() | {"now": 0}
    unupgraded = requests.get(
        f"{server.loopback_url}{tablet.home}socket/", cookies=cookies_of(tablet.client), timeout=60
    )
    assert (unupgraded.status_code, list(unupgraded.json())) == (426, ["error"])

    socket.connection.send("vote")
    assert close_code(socket) == 1008


def test_a_socket_has_the_routes_rules_and_closes_when_its_access_ends(sitting, serve, open_socket):
    server, (tablet, other, _), room = serve(), sitting.tablets, sitting.room
    own, of_room = f"{tablet.home}socket/", f"/rooms/{room.pk}/socket/"
    outsider = Client()
    outsider.force_login(make_user("outsider"))
    for client, path, origin in [
        (other.client, own, server.loopback_url),
        (tablet.client, of_room, server.loopback_url),
        (outsider, of_room, server.loopback_url),
        (tablet.client, own, "http://127.0.0.1:1"),
        (sitting.console, of_room, "null"),
        (tablet.client, f"{tablet.home}state/", server.loopback_url),
    ]:
        with pytest.raises(InvalidStatus, match="403"):
            open_socket(server, client, path, headers={"Origin": origin})

    device, console, neighbour = (
        open_socket(server, client, path, headers={"Origin": server.loopback_url})
        for client, path in [(tablet.client, own), (sitting.console, of_room), (other.client, f"{other.home}socket/")]
    )
    device.hear("state")
    post(server, sitting.console, f"/rooms/{room.pk}/devices/1/revoke/")
    assert close_code(device) == 4403
    post(server, sitting.console, "/sign-out/")
    assert close_code(console) == 4403
    neighbour.beat(waiting=1)
    wait_until(Device.objects.filter(station__number=2, status={"waiting": 1}).exists)


def test_behind_the_https_proxy_only_the_public_address_is_an_origin(sitting, serve, open_socket, monkeypatch):
    monkeypatch.setenv("VQWEB_URL", "https://vq.example.org")
    server, tablet = serve(), sitting.tablets[0]

    def state_for(origin, scheme="https"):
        headers = {"Origin": origin, "X-Forwarded-Proto": scheme}
        return open_socket(server, tablet.client, f"{tablet.home}socket/", headers=headers).hear("state")

    assert state_for("https://vq.example.org")["seat"] == 1
    for refused in [("http://vq.example.org",), ("https://vq.example.org.test",), ("https://vq.example.org", "http")]:
        with pytest.raises(InvalidStatus, match="403"):
            state_for(*refused)


def test_the_policy_names_the_socket_for_safari(sitting):
    policy = sitting.tablets[0].client.get(sitting.tablets[0].home)["Content-Security-Policy"]
    assert policy.endswith("connect-src 'self' ws://testserver")
