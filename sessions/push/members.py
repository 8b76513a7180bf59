"""One open socket, as the hub knows it."""

import asyncio
from dataclasses import dataclass, field
from enum import IntEnum

from sessions.push.admission import StateView, Ticket


class Closing(IntEnum):
    """WebSocket close codes. After any of them a client polls, and the poll's answer says what is wrong."""

    BAD_MESSAGE = 1008
    CANNOT_READ = 1011
    SHUT_OUT = 4403
    SILENT = 4408


@dataclass(eq=False)
class Member:
    ticket: Ticket
    known_session: str = ""
    view: StateView | None = None  # that of the last state, whose clock heartbeats carry
    dismissal: asyncio.Future[Closing] = field(default_factory=asyncio.Future)
    _unsent: dict[str, str] = field(default_factory=dict)
    _has_unsent: asyncio.Event = field(default_factory=asyncio.Event)

    def post(self, kind: str, text: str) -> None:
        """It replaces an unsent message of its kind, so a stalled socket holds up nobody and piles up nothing."""
        self._unsent[kind] = text
        self._has_unsent.set()

    async def next_message(self) -> str:
        while not self._unsent:
            self._has_unsent.clear()
            await self._has_unsent.wait()
        return self._unsent.pop(next(iter(self._unsent)))

    def dismiss(self, why: Closing) -> None:
        if not self.dismissal.done():
            self.dismissal.set_result(why)
