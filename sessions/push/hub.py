"""Keeps the sockets of this process current, room by room.

News only makes that quick. Every room is also read and sent again at intervals, so lost news costs time, never truth.
"""

import asyncio
import logging
import time
from collections.abc import AsyncIterator, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager, contextmanager, suppress
from dataclasses import dataclass, field

from django.conf import settings
from django.db import Error

from sessions.push import redis_news
from sessions.push.admission import ConsoleTicket, DeviceTicket
from sessions.push.heartbeats import Heartbeats
from sessions.push.letters import write_letters
from sessions.push.members import Closing, Member
from sessions.services.rooms import room_news, storage_trouble
from sessions.services.rooms.room_news import News

logger = logging.getLogger(__name__)

READING_THREADS = 2
RESEND_SECONDS_WITHOUT_NEWS = 0.4
_MOST_RESENDS_A_SECOND = 40  # rooms; more would take the processor from votes
_READING_OVERDUE_SECONDS = 3.0  # sooner, and a server that is merely busy would set its devices polling
_CONSOLES_WAIT_SECONDS = 0.25  # drawing a console would slow the push of the same change
_CHANGED = '{"changed": true}'


@dataclass
class _Room:
    members: set[Member] = field(default_factory=set)
    due: asyncio.Event = field(default_factory=asyncio.Event)
    reading_since: float | None = None

    def tell_consoles(self, kind: str = "changed", text: str = _CHANGED) -> None:
        for member in self.members:
            if isinstance(member.ticket, ConsoleTicket):
                member.post(kind, text)


class Hub:
    def __init__(self, *, only_web_process: bool) -> None:
        self.heartbeats = Heartbeats()
        self._hears_all_news = only_web_process and not settings.VQWEB_REDIS_URL
        self._rooms: dict[int, _Room] = {}
        self._readers = ThreadPoolExecutor(READING_THREADS, "room-reader")
        self._tasks: set[asyncio.Task[None]] = set()

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        loop = asyncio.get_running_loop()
        self._keep(asyncio.create_task(self.heartbeats.write_for_ever()))
        if settings.VQWEB_REDIS_URL:
            self._keep(asyncio.create_task(redis_news.listen_for_ever(self._hear, self._note_redis)))
        try:
            with room_news.listening(lambda news: loop.call_soon_threadsafe(self._hear, news)):
                yield
        finally:
            for task in self._tasks:
                task.cancel()

    @contextmanager
    def joined(self, member: Member) -> Iterator[None]:
        room_id = member.ticket.room_id
        if room_id not in self._rooms:
            self._rooms[room_id] = _Room()
            self._keep(asyncio.create_task(self._keep_current(room_id)))
        room = self._rooms[room_id]
        room.members.add(member)
        room.due.set()
        try:
            yield
        finally:
            room.members.remove(member)

    def resend(self, member: Member) -> None:
        self._rooms[member.ticket.room_id].due.set()

    def is_current(self, member: Member) -> bool:
        """False while the database keeps the hub waiting: a heartbeat would then vouch for a state that may be old."""
        since = self._rooms[member.ticket.room_id].reading_since
        return since is None or time.monotonic() - since < _READING_OVERDUE_SECONDS

    def _keep(self, task: asyncio.Task[None]) -> None:
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)

    def _hear(self, news: News) -> None:
        if room := self._rooms.get(news.room_id):
            if news.for_devices:
                room.due.set()
            if news.voted:
                room.tell_consoles(f"seat {news.voted.seat}", news.model_dump_json(include={"voted"}))
            else:
                asyncio.get_running_loop().call_later(_CONSOLES_WAIT_SECONDS, room.tell_consoles)

    def _note_redis(self, reached: bool) -> None:
        """News may have been lost on either side of a change."""
        self._hears_all_news = reached
        for room_id in self._rooms:
            self._hear(News(room_id=room_id, for_devices=True))

    def _resend_seconds(self) -> float:
        usual = settings.VQWEB_RESEND_SECONDS if self._hears_all_news else RESEND_SECONDS_WITHOUT_NEWS
        return max(usual, len(self._rooms) / _MOST_RESENDS_A_SECOND)

    async def _keep_current(self, room_id: int) -> None:
        room = self._rooms[room_id]
        while room.members:
            room.due.clear()  # before the reading, so that news which comes during it leads to another
            await self._send_states(room_id, room)
            if not self._hears_all_news:
                room.tell_consoles()
            with suppress(TimeoutError):
                await asyncio.wait_for(room.due.wait(), self._resend_seconds())
        del self._rooms[room_id]

    async def _send_states(self, room_id: int, room: _Room) -> None:
        tickets = {member: member.ticket for member in room.members if isinstance(member.ticket, DeviceTicket)}
        if not tickets:
            return
        room.reading_since = time.monotonic()
        try:
            letters = await asyncio.wrap_future(self._readers.submit(write_letters, room_id, tickets))
        except Exception as error:  # whatever it was, the devices must not go on trusting their sockets
            if isinstance(error, Error):
                storage_trouble.note_failure(error)
            else:
                logger.exception("The state of room %d could not be read", room_id)
            for member in tickets:
                member.dismiss(Closing.CANNOT_READ)
            return
        finally:
            room.reading_since = None
        for member in tickets:
            if letter := letters.get(member):
                member.view = letter.view
                member.post("state", letter.text)
            else:
                member.dismiss(Closing.SHUT_OUT)
