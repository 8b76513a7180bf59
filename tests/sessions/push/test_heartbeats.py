import asyncio
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest
from django.utils import timezone

from sessions.push.heartbeats import Heartbeats
from sessions.services.rooms import presence


@pytest.mark.slow
def test_after_the_clock_is_set_back_no_note_lies_in_the_future_and_one_who_left_is_not_noted(sitting, time_machine):
    silent, beating, leaving = (presence.devices_in(sitting.room)[seat] for seat in (1, 2, 3))
    presence.note_heard({silent: {}, beating: {}})

    async def set_the_clock_back():
        heartbeats = Heartbeats()
        writing = asyncio.create_task(heartbeats.write_for_ever())
        await asyncio.sleep(0)
        time_machine.move_to(timezone.now() - timedelta(seconds=120))
        for device in (beating, leaving):
            heartbeats.note(device, {"waiting": 1})
        heartbeats.forget(leaving)
        async with asyncio.timeout(60):
            while not beating.status:
                await asyncio.sleep(0.05)
        writing.cancel()

    with ThreadPoolExecutor() as thread:  # Playwright may have an event loop in this one
        thread.submit(asyncio.run, set_the_clock_back()).result()
    devices = presence.devices_in(sitting.room)
    assert (devices[1].seen_at, presence.is_present(devices[2]), devices[3].seen_at) == (None, True, None)
