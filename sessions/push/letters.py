"""Reading a room once, and wording its state for each device."""

import json
from collections.abc import Mapping
from functools import cache
from typing import NamedTuple

from django.core.serializers.json import DjangoJSONEncoder
from django.db import close_old_connections

from sessions.api.device_access import admitted_devices
from sessions.push.admission import DeviceTicket, StateView
from sessions.push.members import Member


class Letter(NamedTuple):
    view: StateView
    text: str


def write_letters(room_id: int, tickets: Mapping[Member, DeviceTicket]) -> dict[Member, Letter]:
    """A device that has been shut out gets none."""
    close_old_connections()
    devices = admitted_devices({ticket.device.pk for ticket in tickets.values()})
    view_by = cache(lambda read_view: read_view(room_id))
    letters = {}
    for member, ticket in tickets.items():
        device = devices.get(ticket.device.pk)
        if device and device.token_hash == ticket.device.token_hash:
            view = view_by(ticket.read_view)
            state = view.state_for(device, member.known_session)
            letters[member] = Letter(view, json.dumps({"state": state}, cls=DjangoJSONEncoder))
    return letters
