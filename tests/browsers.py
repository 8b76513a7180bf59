"""Fixtures that drive Chromium."""

import re

import pytest
from django.conf import settings
from django.test import Client
from playwright.sync_api import expect, sync_playwright

from tests.chromium import launch_chromium

expect.set_options(timeout=30_000)

_LOST_SOCKET = re.compile(r"WebSocket connection to .* failed: .*(net::ERR_|Connection closed|response code: 403)")


@pytest.fixture(scope="session")
def browser():
    with sync_playwright() as playwright:
        chromium = launch_chromium(playwright)
        yield chromium
        chromium.close()


@pytest.fixture
def new_page(browser):
    """Opens a page in a browser profile of its own. The test fails on a script error or a breach of the CSP."""
    contexts, problems = [], []

    def note(message):
        # Tests cut the network and send bad input on purpose, and the browser logs each such request.
        expected = message.text.startswith(("Failed to load resource", "htmx:")) or _LOST_SOCKET.match(message.text)
        if message.type == "error" and not expected:
            problems.append(message.text)

    def open_page(server=None, *, user=None, viewport=(1280, 800), **options):
        size = {"width": viewport[0], "height": viewport[1]}
        context = browser.new_context(viewport=size, base_url=server.url if server else None, **options)
        contexts.append(context)
        if user:
            client = Client()
            client.force_login(user, "django.contrib.auth.backends.ModelBackend")
            name = settings.SESSION_COOKIE_NAME
            context.add_cookies([{"name": name, "value": client.cookies[name].value, "url": server.url}])
        page = context.new_page()
        page.on("pageerror", lambda error: problems.append(str(error)))
        page.on("console", note)
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert problems == []
