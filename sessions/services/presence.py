"""Whether a device is there, and what it last said of itself."""

from datetime import timedelta
from typing import Any

from django.db import InternalError, OperationalError
from django.utils import timezone

from sessions.models import Device, Room
from sessions.services import storage

# Devices ask every second or so, but each write waits for the disk, so only some of those are noted.
NOTE_EVERY = timedelta(seconds=3)
SILENT_AFTER = timedelta(seconds=7)


def note_seen(*, device: Device, status: dict[str, Any] | None = None) -> None:
    now = timezone.now()
    status = device.status if status is None else status
    if device.seen_at is None or now - device.seen_at >= NOTE_EVERY or status != device.status:
        # A poll must be answered even while the disk is full or busy. The next one will try again.
        try:
            with storage.turn_to_write() as ours:
                if ours:
                    Device.objects.filter(pk=device.pk).update(seen_at=now, status=status)
        except (OperationalError, InternalError) as error:
            storage.note_failure(error)


def note_gone(*, device: Device) -> None:
    Device.objects.filter(pk=device.pk).update(seen_at=None)


def is_present(device: Device | None) -> bool:
    return bool(device and device.seen_at and timezone.now() - device.seen_at < SILENT_AFTER)


def devices_in(room: Room) -> dict[int, Device]:
    """The device now paired to each station, by station number."""
    devices = Device.objects.filter(station__room=room, replaced_at=None).select_related("station")
    return {device.station.number: device for device in devices}
