"""What needs no mpv."""

import hashlib
import shutil
import socket
import subprocess
import sys
import threading
import uuid
from contextlib import closing
from fractions import Fraction
from types import SimpleNamespace

import pytest
from django.utils import timezone

from features.errors import InputError
from sessions.models import Device, Showing
from sessions.player.cautions import cautions
from sessions.player.clips import Clip
from sessions.player.clock import Clock, local_ms
from sessions.player.folder import own_folder
from sessions.player.layout import fits, lay_out
from sessions.player.link import Link
from sessions.player.outbox import Outbox
from sessions.player.pairing import Invitation
from sessions.player.room import Room
from sessions.player.slates import Slate, slate_between_trials
from sessions.player.sources import CannotShow
from sessions.player.speech import Voice
from sessions.player.store import Store
from sessions.player.wire import Server, Unreachable, Wire
from sessions.services.live.new_sessions import open_next_session
from sessions.services.rooms.display_patterns import PATTERNS
from sessions.services.rooms.screens import Screen
from tests.factories import make_study, seat_viewers
from tests.rooms import code_of, give_clips
from tests.servers import ROOT, free_port, wait_until
from vqweb.cli import main


def clip(content=b"pixels", **facts):
    file = {"sha256": hashlib.sha256(content).hexdigest(), "size": len(content), "raw": None}
    shape = {"width": 352, "height": 288, "pixel_aspect": "128/117", "rotation": 0, "bit_depth": 8}
    colour = {"color_range": 0, "colorspace": 2, "color_primaries": 2, "color_trc": 2}
    return Clip(**file | shape | colour | {"rate": "25", "frames": 25, "seconds": 1, "still": False} | facts)


def no_pause():
    pass


@pytest.fixture
def room(site):
    study = make_study(labs=["Oslo"])
    give_clips(study)
    return study.labs.get().rooms.get()


@pytest.fixture
def refusal(tmp_path, monkeypatch, capsys):
    """Runs the command, which must end with an error before it starts mpv."""
    monkeypatch.setattr(shutil, "which", lambda name: "/nowhere/mpv")
    monkeypatch.setattr("signal.signal", lambda *handler: None)
    monkeypatch.setattr("logging.Logger.addHandler", lambda *handler: None)

    def run(*words):
        assert main(["display", *words, "--folder", str(tmp_path)]) == 2
        return capsys.readouterr().err.removeprefix("vqweb display: ").rstrip("\n")

    return run


@pytest.mark.slow
def test_a_link_that_cannot_pair_the_display_gets_one_line_and_uses_nothing_up(site, room, refusal):
    tablets, displays = code_of(room, 2), code_of(room, 0)
    assert refusal(f"{site}/pair/?code={tablets}") == "That code is for the tablet of seat 2. Use the display's link."
    assert (code_of(room, 2), Device.objects.count()) == (tablets, 0)
    room.stations.update(code_expires_at=timezone.now())
    assert refusal(f"{site}/pair/?code={displays}").startswith("That code is wrong, used or out of date.")
    assert "did not answer" in refusal(f"http://127.0.0.1:{free_port()}/pair/?code={displays}")


@pytest.mark.parametrize(
    "link",
    [
        *("ACDEFH", "127.0.0.1:8000/pair/?code=A", "http://127.0.0.1/pair/", "http://127.0.0.1/sessions/4/?code=A"),
        *(
            "http://127.0.0.1:port/pair/?code=A",
            "http://[/pair/?code=A",
            "http:///pair/?code=A",
            "http://a b/pair/?code=A",
        ),
    ],
)
def test_what_is_no_pairing_link_is_refused(refusal, link):
    assert refusal(link).startswith("That is not a pairing link.")


def test_what_the_machine_lacks_is_named(refusal, tmp_path, monkeypatch):
    link = "http://127.0.0.1/pair/?code=A"
    assert refusal(link, "--clips", str(tmp_path / "none")).endswith("none is not a folder.")
    with own_folder(tmp_path):
        assert refusal(link).startswith("Another display is using")
    monkeypatch.setattr(shutil, "which", lambda name: None)
    assert all(advice in refusal(link) for advice in ("apt install mpv", "dnf install mpv", "brew install mpv"))


@pytest.mark.slow
def test_the_command_needs_no_django():
    program = "import sys, vqweb.commands.display; sys.exit(bool({'django', 'av', 'numpy'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", program], cwd=ROOT).returncode == 0


@pytest.mark.slow
def test_reports_outlive_a_restart_and_a_new_pairing_and_a_refused_one_blocks_nothing(site, room, tmp_path):
    def pair():
        invitation = Invitation(f"{site}/pair/?code={code_of(room, 0)}")
        invitation.check()
        pairing = invitation.accept(tmp_path)
        assert invitation.accepted_before(tmp_path) == pairing
        return Link(pairing)

    subteam = room.lab.subteams.get()
    seat_viewers(subteam, 1)
    session = open_next_session(subteam=subteam, room=room, operator=None)
    report = {"session": str(session.uid), "epoch": 0, "outcome": "failed", "starts_at": 1, "ended_at": 2}
    refused, good = (report | {"id": str(uuid.uuid4()), "index": index} for index in (99, 0))
    never_opened = Outbox(tmp_path, pair())
    never_opened.add("showings", refused)
    never_opened.add("showings", good)
    (tmp_path / "000000003.json").write_text('{"pairing": {"ser')

    with closing(pair()) as link, closing(Outbox(tmp_path, link)) as outbox:
        link.open()
        outbox.open()
        wait_until(lambda: not outbox.waiting, what="the reports")
    assert [str(each.uid) for each in Showing.objects.all()] == [good["id"]]
    kept = {path.name for path in tmp_path.glob("*.json")}
    assert kept == {"000000003.json", "pairing.json", f"refused-{refused['id']}.json"}
    assert (tmp_path / "pairing.json").stat().st_mode & 0o077 == 0


def test_the_slates_follow_a_session(open_sitting):
    sitting = open_sitting(presentation={"show_numbers": True}, method_key="ccr")

    def slate():
        return slate_between_trials(Room().after(sitting.display.state()), sitting.now_ms())

    assert (slate().headline, slate().grades[0][:2], slate().grades[-1][:2]) == (
        *("Please wait for the session to start", "+3", "−3"),
    )
    sitting.session.places.filter(index=0).update(break_ms=90_000)
    sitting.command("start")
    assert slate() == Slate()
    sitting.clock.shift(4)
    assert slate() == Slate("Paused"), "the display is held up"
    sitting.play()
    assert slate() == Slate("Please vote", ("Practice 1",))
    sitting.clock.shift(10)
    assert slate() == Slate("Break", ("1:29",))
    sitting.command("pause")
    assert slate() == Slate("Paused")
    sitting.command("abort")
    assert slate().headline == "Thank you. This session is over."


def test_a_session_that_is_opened_again_needs_its_new_programme(open_sitting):
    sitting = open_sitting()
    room = Room().after(sitting.display.state())
    assert room.after(sitting.display.state()).programme is room.programme
    state = sitting.display.state(session=room.session["id"])
    state["session"]["opened_at"] += 1
    assert room.after(state).session is None


def test_the_clock_believes_the_quickest_answer_until_one_cannot_agree():
    clock = Clock()
    for server_now, sent_at, answered_at, offset in ((5005, 0, 10, 5000), (5300, 100, 400, 5000), (90, 500, 700, -510)):
        clock.learn(server_now, sent_at, answered_at)
        before, now, after = local_ms(), clock.now(), local_ms()
        assert before - 0.001 <= now - offset <= after + 0.001


@pytest.mark.parametrize(
    ("count", "screen", "scaled", "boxes", "whole"),
    [
        (1, (1921, 1081), False, [(784, 396, 352, 288)], True),
        (1, (1920, 1080), True, [(238, 0, 1444, 1080)], True),
        (2, (1920, 1080), False, [(592, 396, 352, 288), (976, 396, 352, 288)], True),
        (2, (710, 288), False, [(0, 0, 352, 288), (358, 0, 352, 288)], True),
        (2, (703, 288), False, [(-1, 0, 352, 288), (351, 0, 352, 288)], False),
    ],
)
def test_layout(count, screen, scaled, boxes, whole):
    found = lay_out([clip()] * count, screen, scaled=scaled)
    assert (found, fits(found)) == (boxes, whole)


def test_cautions_name_what_is_cropped_and_what_judders():
    programme = {"scale_to_screen": False, "trials": [{"phases": [{}, {"slots": [0, 1]}]}]}
    trials = [[clip(), clip(rate=str(Fraction(30000, 1001)))]]
    found = cautions(programme, trials, (640, 480), Screen(True, 640, 480, 60))
    assert found.cropped
    assert [sentence[:31] for sentence in found.sentences] == [
        *("Pictures of 704×288 do not fit ", "Clips of 25 frames a second wil"),
    ]
    assert cautions(programme, trials, (800, 600), Screen(True, 800, 600, 150)).sentences == ()
    mixed = cautions(programme, [[clip(), clip(color_trc=16)]], (800, 600), Screen(True, 800, 600, 50))
    assert mixed.sentences[-1].endswith("those trials will fail.")


def test_the_slate_names_what_needs_a_browser():
    headlines = [slate_between_trials(Room({"page": page}), 0).headline for page in (PATTERNS["bars"].page, "ranging/")]
    assert headlines == ["Test patterns need a browser", "Ranging needs a browser"]


def test_only_a_file_with_the_right_hash_is_kept(tmp_path):
    store, wanted = Store(tmp_path), clip(b"pixels")
    with pytest.raises(CannotShow, match="wrong hash"):
        store.receive(wanted, [b"pix", b"elz"], no_pause)
    with pytest.raises(CannotShow, match="wrong hash"):  # or a copy cut short on the server is fetched for ever
        store.receive(wanted, [b"pix"], no_pause)
    assert list(tmp_path.iterdir()) == []
    store.receive(wanted, [b"pix", b"els"], no_pause)
    assert store.holds(wanted)
    assert Store(tmp_path).find(wanted, no_pause)
    (tmp_path / wanted.sha256).write_bytes(b"pixels!")
    assert not store.holds(wanted)
    assert not store.find(wanted, no_pause)


def test_a_download_that_breaks_off_is_not_taken_for_a_damaged_file():
    def answer_in_part():
        with listener.accept()[0] as connection:
            connection.recv(4096)
            connection.sendall(b"HTTP/1.1 200 OK\r\nContent-Length: 6\r\n\r\npix")

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=answer_in_part).start()
        with pytest.raises(Unreachable):
            list(Wire(Server(f"http://127.0.0.1:{listener.getsockname()[1]}")).download("/"))


def test_a_full_disk_costs_old_copies_first_and_never_a_local_file(tmp_path, monkeypatch):
    folder, local = tmp_path / "store", tmp_path / "local" / "deep"
    folder.mkdir()
    local.mkdir(parents=True)
    (local / "decoy").write_bytes(b"mime")
    (local / "own").write_bytes(b"mine")
    store, own, old, needed = Store(folder, local.parent), clip(b"mine"), clip(b"old"), clip(b"needed")
    assert store.find(own, no_pause)
    store.receive(old, [b"old"], no_pause)
    store.receive(needed, [b"needed"], no_pause)

    monkeypatch.setattr(shutil, "disk_usage", lambda path: SimpleNamespace(free=0 if store.holds(old) else 10**9))
    store.make_room(clip(), keep={needed.sha256})
    with pytest.raises(CannotShow, match="disk is too full"):
        store.make_room(clip(size=10**9), keep={needed.sha256})
    assert [store.holds(each) for each in (own, old, needed)] == [True, False, True]


def test_a_folder_that_cannot_be_made_is_named(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="Name another with --folder"), own_folder(tmp_path / "file" / "folder"):
        pass


def test_spoken_words_are_never_options(tmp_path, monkeypatch):
    program, heard = tmp_path / "espeak-ng", tmp_path / "heard"
    program.write_text(f'#!/bin/sh\necho "$* | $(cat)" > "{heard}"\n')
    program.chmod(0o700)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=":")
    voice = Voice()
    voice.speak("-w Prøve 3", "nb-NO")
    assert wait_until(lambda: heard.exists() and heard.read_text()) == "-v nb-no | -w Prøve 3\n"
    voice.hush()
