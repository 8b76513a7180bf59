"""A display and tablets that keep real time, and listen, poll and resend as the scripts in static/js/device/ do."""

import random
import threading
import time
from queue import SimpleQueue

from django.conf import settings
from django.test import Client

from sessions.player.room import pictures_ms
from sessions.player.wire import Unreachable, Wire
from sessions.services.rooms.pairing import stations_of
from sessions.simulation.devices import SimulatedDevice
from tests.drill.device_socket import DeviceSocket

TIMEOUT_SECONDS = 4


def in_background(work, *arguments):
    thread = threading.Thread(target=work, args=arguments, daemon=True)
    thread.start()
    return thread


def signed_in_wire(server, user):
    client = Client()
    client.force_login(user, "django.contrib.auth.backends.ModelBackend")
    wire = Wire(server, {settings.SESSION_COOKIE_NAME: client.cookies[settings.SESSION_COOKIE_NAME].value})
    assert wire.get("/account/").status == 200
    return wire


class Screen:
    """A paired device with its loops: one keeps a socket, one polls while that is down, and one sends what it holds."""

    route = ""

    def __init__(self, server, code, network):
        self.device = SimulatedDevice(Wire(server), code)
        self.device.wire.close()
        self.device.wire, self._spare_wire = (
            network.wire(server, self.device.wire.cookies, timeout=TIMEOUT_SECONDS) for _ in range(2)
        )
        self.socket = DeviceSocket(self.device, network, self.status)
        self.made = []  # its own record
        self.receipts = {}  # by id: the seconds from making an item to its receipt
        self.refusals = []
        self.polls = 0
        self.beat = random.random()
        self.switched_off = threading.Event()
        self._outbox, self._in_use = SimpleQueue(), threading.Lock()

    @property
    def waiting(self):
        return len(self.made) - len(self.receipts) - len(self.refusals)

    def switch_on(self):
        in_background(self.socket.keep_open, self.switched_off)
        in_background(self._poll)
        in_background(self._send)

    def hand_in(self, item):
        self.made.append(item)
        self._outbox.put((item, time.monotonic()))

    def status(self):
        return {}

    def next_poll_ms(self):
        return self.device.state["poll_ms"]

    def stored(self, answer):
        pass

    def _poll(self):
        pause = random.random()
        while not self.switched_off.wait(pause):
            if self.socket.up:
                pause = 0.1
                continue
            self.polls += 1
            with self._in_use:
                answer = self._attempt(lambda: self.device.ask_for_state(**self.status()))
            pause = self.next_poll_ms() / 1000 if answer and answer.status == 200 else 0.5

    def _send(self):
        while True:
            item, made_at = self._outbox.get()
            while not self._offer(item, made_at):
                if self.switched_off.wait(0.7):
                    return

    def _offer(self, item, made_at):
        # As in a browser, a second connection is used only while the first is busy.
        free = self._in_use.acquire(blocking=False)
        wire = self.device.wire if free else self._spare_wire
        answer = self._attempt(lambda: wire.post_json(f"{self.device.home}{self.route}/", item))
        if free:
            self._in_use.release()
        body = answer.json if answer else {}
        if body.get("id") == item["id"] and answer.status == 200:
            self.stored(body)
            self.receipts[item["id"]] = time.monotonic() - made_at
        elif body.get("error") and answer.status in (400, 403, 404):
            self.refusals.append(body["error"])
        else:
            return False
        return True

    def _attempt(self, ask):
        try:
            return ask()
        except Unreachable:
            return None


class Tablet(Screen):
    route = "votes"
    clock_error_ms = 0  # left uncorrected, which is worse than the real tablet would be

    def tap(self, index, mark, moment):
        if self.device.programme:
            self.hand_in(self.device.new_vote(index, [mark], moment + self.clock_error_ms))

    def status(self):
        return {"waiting": self.waiting, "refused": len(self.refusals)}

    def next_poll_ms(self):
        """On a beat of its own, but every 80 ms while the display's report is due."""
        period, session, now = super().next_poll_ms(), self.device.session, self.device.now()
        usual = period - (time.monotonic() * 1000 + self.beat * period) % period
        trials = self.device.programme.get("trials", [])
        if not session.get("starts_at") or session["index"] >= len(trials):
            return usual
        left = session["starts_at"] + pictures_ms(trials[session["index"]]) - now
        return min(usual, max(left + 80, 80)) if left > -3000 else usual


class Display(Screen):
    route = "showings"

    def stored(self, answer):
        self.device.accept(answer["state"])

    def status(self):
        return {"ready": 1}

    def play(self, cue):
        """Calls `cue(index, moment)` as each trial's pictures end."""
        device, handled = self.device, None
        while not self.switched_off.wait(0.05):
            session = device.session
            turn = self._turn(session)
            if turn in (None, handled) or self.waiting:
                continue
            handled, played = turn, device.now() - session["starts_at"] < 400
            end = session["starts_at"] + pictures_ms(device.programme["trials"][session["index"]])
            while played and (left := end - device.now()) > 0:
                time.sleep(min(left / 1000, 0.05))
                played = self._turn(device.session) == turn
            moment = device.now()
            self.hand_in(device.new_report(session, "played" if played else "interrupted", moment))
            if played:
                in_background(cue, session["index"], moment)

    def _turn(self, session):
        due = session.get("state") == "running" and session["starts_at"] is not None
        if due and session["index"] < len(self.device.programme["trials"]):
            return session["id"], session["epoch"], session["index"]
        return None


class LiveRoom:
    """Its viewers all tap at the same instant, `think_seconds` after the pictures. Some then change their mind."""

    def __init__(self, server, room, network, *, think_seconds, second_thoughts):
        codes = [station.code for station in stations_of(room)]
        self.display = Display(server, codes[0], network)
        self.tablets = [Tablet(server, code, network) for code in codes[1:]]
        self.screens = [self.display, *self.tablets]
        self._think_seconds, self._second_thoughts = think_seconds, second_thoughts
        self._chance = random.Random(room.pk)

    def switch_on(self):
        for screen in self.screens:
            screen.switch_on()
        in_background(self.display.play, self._vote)

    def switch_off(self):
        for screen in self.screens:
            screen.switched_off.set()

    def _vote(self, index, opened_at):
        if self.display.switched_off.wait(self._think_seconds):
            return
        doubters = [tablet for tablet in self.tablets if self._chance.random() < self._second_thoughts]
        for tablet in self.tablets + doubters:
            tablet.tap(index, self._chance.randint(1, 5), opened_at + 1000 * self._think_seconds)
