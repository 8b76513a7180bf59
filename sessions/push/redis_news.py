"""Hearing the news of other processes."""

import asyncio
import logging
from collections.abc import Callable

from django.conf import settings
from pydantic import ValidationError
from redis import RedisError
from redis.asyncio import Redis

from sessions.services.rooms.room_news import REDIS_TIMEOUT_SECONDS, THIS_PROCESS, Bulletin, News, channel

logger = logging.getLogger(__name__)

_QUIET_SECONDS = 1
_PROBE = Bulletin(sender=THIS_PROCESS, news=set()).model_dump_json()


async def listen_for_ever(hear: Callable[[News], None], note_reached: Callable[[bool], None]) -> None:
    lost = False

    def subscribed() -> None:
        nonlocal lost
        lost = False
        note_reached(True)

    while True:
        try:
            await _listen(hear, subscribed)
        except (RedisError, OSError, ValidationError) as error:
            if not lost:
                logger.warning("Redis cannot be reached, so changes reach devices more slowly: %r", error)
                note_reached(False)
            lost = True
        await asyncio.sleep(_QUIET_SECONDS)


async def _listen(hear: Callable[[News], None], subscribed: Callable[[], None]) -> None:
    async with Redis.from_url(settings.VQWEB_REDIS_URL) as client, client.pubsub() as subscription:
        await asyncio.wait_for(subscription.subscribe(channel()), REDIS_TIMEOUT_SECONDS)
        while True:
            async with asyncio.timeout(_QUIET_SECONDS + REDIS_TIMEOUT_SECONDS):
                # A Redis that hangs is as quiet as one with no news, so ask it for an echo.
                while (message := await subscription.get_message(timeout=_QUIET_SECONDS)) is None:
                    await client.publish(channel(), _PROBE)
            if message["type"] == "subscribe":  # also after the client has connected again by itself
                subscribed()
            elif (bulletin := Bulletin.model_validate_json(message["data"])).sender != THIS_PROCESS:
                for news in bulletin.news:
                    hear(news)
