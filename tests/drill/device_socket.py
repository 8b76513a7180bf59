"""A simulated device's socket, with the heartbeats and the patience of static/js/socket.js."""

import json
import time
from contextlib import suppress
from socket import SHUT_RDWR

from websockets.exceptions import WebSocketException
from websockets.sync.client import connect

BEAT_SECONDS = 1.5
BEAT_OVERDUE_SECONDS = 1
GIVE_UP_SECONDS = 5
STALE_MS = 1000


class DeviceSocket:
    def __init__(self, device, network, status):
        self._device, self._network, self._status = device, network, status
        self.up = False

    def keep_open(self, switched_off):
        wire = self._device.wire
        address = f"{wire.server.url.replace('http', 'ws', 1)}{self._device.home}socket/"
        options = {"origin": wire.server.origin, "proxy": None, "open_timeout": GIVE_UP_SECONDS, "close_timeout": 0}
        while not switched_off.wait(1):
            if self._device.state and self._network.mishap != "sockets dropped":
                with (
                    suppress(OSError, WebSocketException),
                    connect(address, additional_headers=wire.cookie_header, **options) as ws,
                ):
                    self._converse(ws, switched_off)
                self.up = False

    def _converse(self, socket, switched_off):
        answered_at, beat_at, unanswered_since, sent_query = time.monotonic(), 0, None, None
        while not switched_off.is_set() and (now := time.monotonic()) - answered_at < GIVE_UP_SECONDS:
            if self._network.mishap == "sockets dropped":
                socket.socket.shutdown(SHUT_RDWR)  # with no goodbye
                return
            stalled = self._network.mishap == "sockets stalled"
            query = {"session": self._device.programme.get("session", ""), **self._status()}
            if now - beat_at > BEAT_SECONDS or query != sent_query:
                beat_at, sent_query, unanswered_since = now, query, unanswered_since or now
                if not stalled:
                    socket.send(json.dumps({"beat": now, "query": query}))
            if now - (unanswered_since or now) > BEAT_OVERDUE_SECONDS:
                self.up = False
            if stalled:  # what the server has sent waits, and arrives late if the stall ends in time
                time.sleep(0.1)
                continue
            with suppress(TimeoutError):
                message = json.loads(socket.recv(0.1))
                if "beat" in message:
                    answered_at, unanswered_since, self.up = time.monotonic(), None, True
                elif abs(message["state"]["now"] - self._device.now()) > STALE_MS:
                    self.up = False
                else:
                    self._device.accept(message["state"])
