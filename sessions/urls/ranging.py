from django.urls import include, path

from sessions.api import ranging as api
from sessions.api import sockets
from sessions.views.operator.ranging import commands, console, ladders, setup
from sessions.views.viewer import ranging_devices

_device = [
    path("state/", api.state),
    path("socket/", sockets.ranging_device),
    path("presses/", api.press),
    path("steps/", api.step),
    path("faults/", api.fault),
    path("pictures/<uuid:rung_uid>/", api.picture),
    path("", ranging_devices.page),
]
_lab = [
    path("", setup.overview, name="ranging"),
    path("ladders/<int:ladder_id>/", ladders.ladder_page, name="ranging-ladder"),
    path("series/<int:series_id>/delete/", setup.delete_series, name="ranging-delete-series"),
    path("series/<int:series_id>/new/<slug:procedure_key>/", setup.new_run, name="ranging-new-run"),
    path("runs/<int:run_id>/console/", console.console, name="ranging-console"),
    path("runs/<int:run_id>/parts/", console.parts, name="ranging-parts"),
    path("runs/<int:run_id>/state/", console.state, name="ranging-state"),
    path("runs/<int:run_id>/steps/", console.step, name="ranging-steps"),
    path("runs/<int:run_id>/command/", commands.command, name="ranging-command"),
    path("runs/<int:run_id>/study/", commands.create_study, name="ranging-create-study"),
]

urlpatterns = [
    path("d/<int:device_id>/ranging/", include(_device)),
    path("labs/<int:lab_id>/ranging/", include(_lab)),
    path("ranging/new/", setup.new_lab, name="new-ranging"),
]
