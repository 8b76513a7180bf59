"""Addresses that must work on another device."""

import socket
from contextlib import suppress
from urllib.parse import urlsplit

from django.conf import settings
from django.http import HttpRequest

_LOOPBACK_NAMES = ("localhost", "127.0.0.1", "::1")
_DOCUMENTATION_ADDRESS = "192.0.2.1"


def lan_address() -> str | None:
    """This machine's address on its network. Connecting a UDP socket sends nothing: it only picks a route."""
    with suppress(OSError), socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        probe.connect((_DOCUMENTATION_ADDRESS, 9))
        return probe.getsockname()[0]
    return None


def came_by_loopback_name(request: HttpRequest) -> bool:
    return urlsplit(f"//{request.get_host()}").hostname in _LOOPBACK_NAMES


def shared_url(request: HttpRequest, path: str) -> str:
    """To a tablet, "localhost" means the tablet, so that name is swapped for the machine's address."""
    if settings.VQWEB_URL:
        return settings.VQWEB_URL + path
    if came_by_loopback_name(request) and not settings.VQWEB_LOOPBACK_ONLY and (address := lan_address()):
        port = urlsplit(f"//{request.get_host()}").port
        return f"{request.scheme}://{address}{f':{port}' if port else ''}{path}"
    return request.build_absolute_uri(path)
