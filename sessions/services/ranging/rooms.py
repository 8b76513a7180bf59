"""A room either ranges or holds a rating session, never both."""

from features.errors import InputError
from sessions.models import Room, Session, Station
from sessions.models.ranging import RangingRun
from sessions.services.rooms.pairing import stations_of
from sessions.services.rooms.room_news import tell_devices

PAGE = "ranging/"


def live_run(room_id: int) -> RangingRun | None:
    return RangingRun.objects.filter(room=room_id, state__in=RangingRun.LIVE).first()


def check_not_ranging(room: Room) -> None:
    """Call it inside the transaction that takes the room."""
    # Locked, or a run and a session could each find the room free at the same moment.
    Room.objects.select_for_update(no_key=True).get(pk=room.pk)
    if run := live_run(room.pk):
        raise InputError(f"{room} is in use for ranging ({run.series}, run {run.number}). Finish or stop that first.")


def take_room(*, room: Room, observers: int) -> None:
    check_not_ranging(room)
    if Session.objects.filter(room=room, state__in=Session.LIVE).exists():
        raise InputError(f"{room} has a rating session open. Finish or abort that first.")
    gather_devices(room=room, observers=observers)


def gather_devices(*, room: Room, observers: int) -> None:
    """Send the room's devices to the ranging page. They stay there between runs, until a session opens."""
    stations = stations_of(room, seats=observers)
    Station.objects.filter(pk__in=[station.pk for station in stations]).update(page=PAGE)
    tell_devices(room.pk)
