"""What passes over one socket, from its acceptance to its close."""

import asyncio
import json
from collections.abc import Awaitable, Callable
from contextlib import ExitStack, suppress
from typing import Any

from pydantic import BaseModel, ConfigDict, Field, ValidationError
from starlette.websockets import WebSocket, WebSocketDisconnect

from sessions.api.device_status import status_in
from sessions.push.admission import ConsoleTicket, DeviceTicket, Ticket
from sessions.push.hub import Hub
from sessions.push.members import Closing, Member

AccessCheck = Callable[[], Awaitable[Ticket | Closing]]

SILENCE_SECONDS = 15
ACCOUNT_CHECK_SECONDS = 5
_CLOSING_SECONDS = 2
_REASONS = {
    Closing.BAD_MESSAGE: 'Send only heartbeats, as JSON text: {"beat": number, "query": {name: text or number}}.',
    Closing.CANNOT_READ: "The room's state cannot be read just now.",
    Closing.SHUT_OUT: "This device or account no longer has access.",
    Closing.SILENT: f"No heartbeat came for {SILENCE_SECONDS} s.",
}


class Heartbeat(BaseModel):
    model_config = ConfigDict(strict=True, allow_inf_nan=False, str_max_length=100)

    beat: float
    query: dict[str, str | int | float | bool | None] = Field({}, max_length=50)


async def converse(socket: WebSocket, ticket: Ticket, hub: Hub, *, ask_again: AccessCheck) -> None:
    await socket.accept()
    member = Member(ticket)
    parts = [_listen(socket, member, hub), _speak(socket, member)]
    if isinstance(ticket, ConsoleTicket):  # the hub checks a device whenever it reads its room
        parts.append(_watch_account(member, ask_again))
    tasks = [asyncio.create_task(part) for part in parts]
    ends: list[asyncio.Future[Any]] = [*tasks, member.dismissal]
    try:
        ended, _ = await asyncio.wait(ends, return_when=asyncio.FIRST_COMPLETED)
    finally:
        for task in tasks:
            task.cancel()
    # Starlette and Granian raise RuntimeError for a socket that the client has already closed.
    if member.dismissal.done():
        with suppress(WebSocketDisconnect, RuntimeError, TimeoutError):
            why = member.dismissal.result()
            await asyncio.wait_for(socket.close(why.value, _REASONS[why]), _CLOSING_SECONDS)
    for each in ended:
        each.result()


async def _listen(socket: WebSocket, member: Member, hub: Hub) -> None:
    """The member joins with its first heartbeat, which says whether it needs the programme."""
    ticket = member.ticket
    with ExitStack() as membership:
        heartbeat = await _next_heartbeat(socket, member)
        membership.enter_context(hub.joined(member))
        if isinstance(ticket, DeviceTicket):
            membership.callback(hub.heartbeats.forget, ticket.device)
        while heartbeat:
            if isinstance(ticket, DeviceTicket):
                _note_device(heartbeat, member, ticket, hub)
            if hub.is_current(member):
                now = member.view.now_ms() if member.view else None
                member.post("beat", json.dumps({"beat": heartbeat.beat, "now": now}))
            heartbeat = await _next_heartbeat(socket, member)


async def _next_heartbeat(socket: WebSocket, member: Member) -> Heartbeat | None:
    try:
        async with asyncio.timeout(SILENCE_SECONDS):
            message = await socket.receive()
        if message["type"] == "websocket.receive":
            return Heartbeat.model_validate_json(message.get("text") or "")
    except TimeoutError:
        member.dismiss(Closing.SILENT)
    except ValidationError:
        member.dismiss(Closing.BAD_MESSAGE)
    return None


def _note_device(heartbeat: Heartbeat, member: Member, ticket: DeviceTicket, hub: Hub) -> None:
    hub.heartbeats.note(ticket.device, status_in(heartbeat.query))
    known_session = str(heartbeat.query.get("session", ""))
    if known_session != member.known_session:
        member.known_session = known_session
        hub.resend(member)


async def _speak(socket: WebSocket, member: Member) -> None:
    with suppress(WebSocketDisconnect, RuntimeError):
        while True:
            await socket.send_text(await member.next_message())


async def _watch_account(member: Member, ask_again: AccessCheck) -> None:
    while True:
        await asyncio.sleep(ACCOUNT_CHECK_SECONDS)
        if isinstance(answer := await ask_again(), Closing):
            member.dismiss(answer)
            return
