from django.urls import path

from sessions.api import devices as api
from sessions.views.viewer import devices

urlpatterns = [
    path("d/<int:device_id>/state/", api.state, name="device-state"),
    path("d/<int:device_id>/votes/", api.vote, name="device-votes"),
    path("d/<int:device_id>/showings/", api.showing, name="device-showings"),
    path("d/<int:device_id>/leave/", api.leave, name="device-leave"),
    path("d/<int:device_id>/pictures/<uuid:session_uid>/<int:index>/<int:slot>/", api.picture, name="device-picture"),
    path("d/<int:device_id>/instructions/", api.spoken_instructions, name="device-instructions"),
    path("d/<int:device_id>/", devices.device, name="device"),
    path("pair/", devices.pair, name="pair"),
]
