"""A real server, asked as the HTTPS proxy of docs/deployment.md would ask it."""

import pytest
import requests
from django.contrib.auth.hashers import PBKDF2PasswordHasher
from django.contrib.auth.models import User

from sessions.services.rooms import pairing
from tests.factories import make_study, make_user
from tests.rooms import code_of
from tests.servers import HOST, Server, shared_environment

pytestmark = pytest.mark.slow

PASSWORD = "correct horse battery"


class Visitor:
    """`chain` is X-Forwarded-For: whatever the visitor claimed, then the address that the proxy saw."""

    def __init__(self, server, chain, host=HOST):
        self.base, secret = server.loopback_url, "t" * 32
        self.headers = {"Host": host, "X-Forwarded-Proto": "https", "Origin": f"https://{HOST}"}
        self.headers |= {"Cookie": f"vqweb_csrf={secret}", "X-CSRFToken": secret}
        self.headers |= {"X-Forwarded-For": chain} if chain else {}

    def ask(self, path, **form):
        with requests.Session() as session:
            session.trust_env = False
            method = "POST" if form else "GET"
            return session.request(method, self.base + path, data=form, headers=self.headers, allow_redirects=False)


@pytest.fixture
def proxied(transactional_db, tmp_path):
    environment = shared_environment() | {"VQWEB_URL": f"https://{HOST}"}
    server = Server(tmp_path / "log", words=("serve", "--no-worker"), environment=environment).start()
    yield server
    server.kill()


def test_behind_the_proxy_guards_tell_one_visitor_from_another(proxied):
    # A proxy on the same machine may pass on neither the visitor's address nor the host's name.
    assert Visitor(proxied, "", host="127.0.0.1").ask("/setup/").status_code == 403

    room = make_study().labs.first().rooms.get()
    code = code_of(room, 1)
    for turn in range(pairing.WRONG_CODES_ALLOWED):
        guesser = Visitor(proxied, f"198.51.100.{turn}, 2001:db8:0:1::{turn}")
        assert guesser.ask("/pair/", code="000000").status_code == 400
    assert Visitor(proxied, "2001:db8:0:1::99").ask("/pair/", code=code).status_code == 429
    paired = Visitor(proxied, "2001:db8:0:2::1").ask("/pair/", code=code)
    assert paired.status_code == 302
    assert all(flag in paired.headers["Set-Cookie"] for flag in ("Secure", "HttpOnly", "Path=/d/"))

    user = make_user("operator", password=PBKDF2PasswordHasher().encode(PASSWORD, "a-salt-that-is-long-enough"))
    for turn in range(8):
        Visitor(proxied, f"198.51.100.{turn}, 203.0.113.7").ask("/sign-in/", username="operator", password="guess")
    assert Visitor(proxied, "203.0.113.7").ask("/sign-in/", username="operator", password=PASSWORD).status_code == 429
    assert User.objects.get(pk=user.pk).last_login is None
    assert Visitor(proxied, "203.0.113.8").ask("/sign-in/", username="operator", password=PASSWORD).status_code == 302
    assert User.objects.get(pk=user.pk).last_login is not None

    plain = Visitor(proxied, "203.0.113.8")
    plain.headers["X-Forwarded-Proto"] = "http"
    redirected = plain.ask("/sign-in/")
    assert redirected.headers["Location"] == f"https://{HOST}/sign-in/"
    for response in (redirected, paired, Visitor(proxied, "203.0.113.8").ask("/static/favicon.svg")):
        assert "default-src 'none'" in response.headers["Content-Security-Policy"]


def test_without_a_proxy_nobody_can_choose_their_address(db, client):
    for turn in range(pairing.WRONG_CODES_ALLOWED + 1):
        response = client.post("/pair/", {"code": "000000"}, headers={"X-Forwarded-For": f"198.51.100.{turn}"})
    assert response.status_code == 429
