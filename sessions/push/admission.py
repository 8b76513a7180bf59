"""How a view lets a socket in."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

from django.conf import settings
from django.http import HttpRequest, JsonResponse

from sessions.models import Device


class StateView(Protocol):
    """A room's state, read once for all its devices."""

    def state_for(self, device: Device, known_session: str = "") -> dict[str, Any]: ...

    def now_ms(self) -> int: ...


ViewReader = Callable[[int], StateView]


@dataclass(frozen=True)
class ConsoleTicket:
    room_id: int


@dataclass(frozen=True)
class DeviceTicket:
    room_id: int
    device: Device
    read_view: ViewReader


Ticket = ConsoleTicket | DeviceTicket


class Admission(JsonResponse):
    """The server opens the socket instead of sending this. Only a request that is no handshake gets it as it is."""

    def __init__(self, ticket: Ticket) -> None:
        super().__init__({"error": "This address takes a WebSocket. A proxy must pass on its Upgrade."}, status=426)
        self.ticket = ticket


def admit(request: HttpRequest, ticket: Ticket) -> JsonResponse:
    """Any site's page can open a socket with our cookies, but browsers then name that site. Programs name none."""
    own = f"{request.scheme}://{request.get_host()}"
    if request.headers.get("Origin", own) not in (own, *settings.CSRF_TRUSTED_ORIGINS):
        return JsonResponse({"error": "Only this server's own pages may open a socket."}, status=403)
    return Admission(ticket)
