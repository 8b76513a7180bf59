from django.urls import path

from sessions.api import devices as api
from sessions.api import sockets
from sessions.views.viewer import devices

urlpatterns = [
    path("d/<int:device_id>/state/", api.state, name="device-state"),
    path("d/<int:device_id>/socket/", sockets.session_device, name="device-socket"),
    path("d/<int:device_id>/votes/", api.vote, name="device-votes"),
    path("d/<int:device_id>/showings/", api.showing, name="device-showings"),
    path("d/<int:device_id>/leave/", api.leave, name="device-leave"),
    path("d/<int:device_id>/pictures/<uuid:session_uid>/<int:index>/<int:slot>/", api.picture, name="device-picture"),
    path("d/<int:device_id>/instructions/", api.spoken_instructions, name="device-instructions"),
    path("d/<int:device_id>/", devices.device, name="device"),
    path("rooms/<int:room_id>/socket/", sockets.console, name="room-socket"),
    path("pair/", devices.pair, name="pair"),
]
