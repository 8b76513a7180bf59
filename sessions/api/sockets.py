"""Who may open which socket. The server puts each handshake to these views."""

from django.http import HttpRequest, HttpResponse
from django.views.decorators.http import require_safe

from sessions import access
from sessions.api.device_access import device_api
from sessions.api.device_state import RoomView
from sessions.api.ranging_state import RangingView
from sessions.models import Device
from sessions.push.admission import ConsoleTicket, DeviceTicket, admit


@device_api
@require_safe
def session_device(request: HttpRequest, device: Device) -> HttpResponse:
    return admit(request, DeviceTicket(device.station.room_id, device, RoomView.read))


@device_api
@require_safe
def ranging_device(request: HttpRequest, device: Device) -> HttpResponse:
    return admit(request, DeviceTicket(device.station.room_id, device, RangingView.read))


@require_safe
def console(request: HttpRequest, room_id: int) -> HttpResponse:
    return admit(request, ConsoleTicket(access.room_for(request.user, room_id).pk))
