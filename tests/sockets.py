"""Sockets and requests to a real server, with the cookies of a test client."""

import json
import time

import requests
from websockets.sync.client import connect

PATIENCE_SECONDS = 30


def cookies_of(client):
    return {name: morsel.value for name, morsel in client.cookies.items()}


def post(server, client, path, **content):
    token = {"vqweb_csrf": "x" * 32}
    options = {"headers": {"X-CSRFToken": token["vqweb_csrf"]}, "allow_redirects": False, "timeout": 60}
    return requests.post(server.loopback_url + path, cookies=cookies_of(client) | token, **options, **content)


class Socket:
    def __init__(self, server, client, path, *, headers=None, **query):
        cookie = "; ".join(map("=".join, cookies_of(client).items()))
        address = f"ws://127.0.0.1:{server.port}{path}"
        self.connection = connect(
            address, additional_headers={"Cookie": cookie} | (headers or {}), proxy=None, open_timeout=60, legacy=True
        )
        self.query = query
        self.beat()

    def beat(self, **query):
        self.query |= query
        self.connection.send(json.dumps({"beat": 7, "query": self.query}))

    def hear(self, key, wanted=lambda value: True):
        """That part of the next message which has one that is wanted."""
        deadline = time.monotonic() + PATIENCE_SECONDS
        while time.monotonic() < deadline:
            try:
                value = json.loads(self.connection.recv(1)).get(key)
            except TimeoutError:
                self.beat()
                continue
            if value is not None and wanted(value):
                return value
        raise AssertionError(f"No such {key} came")

    def session_in(self, state):
        return self.hear("state", lambda told: told["session"]["state"] == state)
