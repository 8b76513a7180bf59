"""Word that a room has changed, for every process that holds its sockets.

News may be lost: whoever hears it reads the database, and does so regularly anyway.
"""

import logging
import threading
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from queue import Empty, SimpleQueue

import redis
from django.conf import settings
from django.db import transaction
from pydantic import BaseModel

logger = logging.getLogger(__name__)

REDIS_TIMEOUT_SECONDS = 2


class Voted(BaseModel, frozen=True):
    """A seat has a vote that counts. A console can tick that cell without having its grid drawn again."""

    session: int
    trial: int
    seat: int


class News(BaseModel, frozen=True):
    room_id: int
    for_devices: bool
    voted: Voted | None = None  # if that is all that has changed


class Bulletin(BaseModel):
    """What goes through Redis. A process has already heard its own news, and knows it by the sender."""

    sender: str
    news: set[News]


Listener = Callable[[News], object]

THIS_PROCESS = uuid.uuid4().hex
_listeners: list[Listener] = []
_unpublished: SimpleQueue[News] = SimpleQueue()
_publisher: threading.Thread | None = None
_starting_publisher = threading.Lock()


def tell_devices(room_id: int) -> None:
    """The room's state has changed. Its devices and consoles hear once the transaction has committed."""
    transaction.on_commit(partial(_announce, News(room_id=room_id, for_devices=True)))


def tell_consoles(room_id: int, voted: Voted | None = None) -> None:
    """Something has changed that only the room's consoles show, such as a vote."""
    transaction.on_commit(partial(_announce, News(room_id=room_id, for_devices=False, voted=voted)))


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    """For this process's own news. The listener runs on the thread that made the change, so it must not wait."""
    _listeners.append(listener)
    try:
        yield
    finally:
        _listeners.remove(listener)


def channel() -> str:
    return f"{settings.VQWEB_REDIS_PREFIX}room-news"


def _announce(news: News) -> None:
    global _publisher
    for listener in tuple(_listeners):
        listener(news)
    if settings.VQWEB_REDIS_URL:
        _unpublished.put(news)
        with _starting_publisher:
            if _publisher is None or not _publisher.is_alive():  # a forked worker inherits no threads
                _publisher = threading.Thread(target=_publish_for_ever, name="room-news", daemon=True)
                _publisher.start()


def _publish_for_ever() -> None:
    """On a thread of its own, so that no vote or command waits for Redis."""
    client = redis.Redis.from_url(
        settings.VQWEB_REDIS_URL, socket_timeout=REDIS_TIMEOUT_SECONDS, socket_connect_timeout=REDIS_TIMEOUT_SECONDS
    )
    while True:
        news = {_unpublished.get()}
        with suppress(Empty):
            while True:
                news.add(_unpublished.get_nowait())
        try:
            client.publish(channel(), Bulletin(sender=THIS_PROCESS, news=news).model_dump_json())
        except redis.RedisError as error:
            logger.info("Redis did not take news of %d rooms: %s", len(news), error)
