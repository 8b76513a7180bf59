"""Whether a device is there, and what it last said of itself."""

import threading
from collections import deque
from datetime import datetime, timedelta
from typing import Any

from django.db import InternalError, OperationalError
from django.db.models import QuerySet
from django.utils import timezone

from sessions.models import Device, Room
from sessions.services.rooms import storage_trouble

# Devices ask every second or so, but each write waits for the disk, so only some of those are noted, many at a time.
NOTE_EVERY = timedelta(seconds=3)
_GATHER_FOR = timedelta(seconds=0.5)
_OVERDUE_AFTER = timedelta(seconds=5)
SILENT_AFTER = timedelta(seconds=7)

# When each device was heard, until a later poll writes that. Losing it is harmless: the device will be overdue.
_heard: dict[int, datetime] = {}
_latest_polls: deque[datetime] = deque(maxlen=8)
_gathering = threading.Lock()


def note_seen(*, device: Device, status: dict[str, Any]) -> None:
    with _gathering:
        now = timezone.now()
        if _latest_polls and now < _latest_polls[-1]:  # the clock was set back, and these times lie in the future
            _latest_polls.clear()
            _heard.clear()
        age = now - device.seen_at if device.seen_at and status == device.status else _OVERDUE_AFTER
        _latest_polls.append(now)
        gathered, since = _take_gathered(now)
        due = age >= NOTE_EVERY and device.pk not in gathered
        if can_wait := due and age < _OVERDUE_AFTER and _another_poll_is_near(now):
            _heard.setdefault(device.pk, now)
    if age >= _OVERDUE_AFTER or (due and not can_wait):
        _write(Device.objects.filter(pk=device.pk), seen_at=now, status=status)
    if gathered:  # but for those that have left, or been noted, meanwhile
        _write(Device.objects.filter(pk__in=gathered, seen_at__lt=since), seen_at=since)


def _take_gathered(now: datetime) -> tuple[list[int], datetime]:
    """The devices that wait to be noted, once the first has waited long enough; and when that one was heard."""
    since = next(iter(_heard.values()), now)
    if now - since < _GATHER_FOR:
        return [], since
    gathered = list(_heard)
    _heard.clear()
    return gathered, since


def _another_poll_is_near(now: datetime) -> bool:
    return len(_latest_polls) == _latest_polls.maxlen and now - _latest_polls[0] < _GATHER_FOR


def _write(devices: QuerySet[Device], **values: Any) -> None:
    """A poll must be answered even while the disk is full or busy. A later one will try again."""
    try:
        devices.update(**values)
    except (OperationalError, InternalError) as error:
        storage_trouble.note_failure(error)


def note_gone(*, device: Device) -> None:
    Device.objects.filter(pk=device.pk).update(seen_at=None)


def is_present(device: Device | None) -> bool:
    return bool(device and device.seen_at and timezone.now() - device.seen_at < SILENT_AFTER)


def devices_in(room: Room) -> dict[int, Device]:
    """The device now paired to each station, by station number."""
    paired = Device.objects.filter(station__room=room, replaced_at=None).select_related("station")
    return {device.station.number: device for device in paired}
