"""A network that drops, delays, repeats and reorders requests, and drops and stalls sockets, when it is told to."""

import random
import threading
import time
from collections import Counter
from contextlib import closing, contextmanager, suppress

from sessions.player.wire import Unreachable, Wire
from tests.drill.room import in_background

MISHAPS = ("requests dropped", "answers dropped", "requests delayed", "requests repeated", "requests reordered")
SOCKET_MISHAPS = ("sockets dropped", "sockets stalled")


class Network:
    def __init__(self):
        self.votes_hit = Counter()
        self.vote_sent = threading.Event()
        self.mishap = None
        self._chance = random.Random(1)
        self._strays = []

    def wire(self, server, cookies, *, timeout):
        return _UnreliableWire(self, server, cookies, timeout)

    @contextmanager
    def suffering(self, mishap):
        self.mishap = mishap
        yield
        self.mishap = None
        while self._strays:
            self._strays.pop().join()

    def carry(self, send, send_copy, *, is_vote):
        mishap = self.mishap if self._chance.random() < 0.5 else None
        if is_vote:
            self.votes_hit[mishap] += 1
            self.vote_sent.set()
        match mishap:
            case "requests dropped":
                raise Unreachable("dropped")
            case "answers dropped":
                send()
                raise Unreachable("dropped")
            case "requests delayed":
                time.sleep(self._chance.uniform(0.2, 2.5))
            case "requests repeated":  # at the same instant, so that the copies race
                self._strays += [in_background(send_copy, 0) for _ in range(2)]
            case "requests reordered":  # it turns up after its own resend, and after later ones
                self._strays.append(in_background(send_copy, self._chance.uniform(1, 2)))
                raise Unreachable("held up")
        return send()


class _UnreliableWire(Wire):
    def __init__(self, network, server, cookies, timeout):
        super().__init__(server, cookies, timeout=timeout)
        self._network = network

    def send(self, method, path, *content):
        def send_copy(delay):
            time.sleep(delay)
            with closing(Wire(self.server, self.cookies)) as other, suppress(Unreachable):
                other.send(method, path, *content)

        return self._network.carry(
            lambda: Wire.send(self, method, path, *content), send_copy, is_vote=path.endswith("/votes/")
        )
