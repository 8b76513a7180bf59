from django.urls import path

from sessions.views.operator import console, lab_sessions

urlpatterns = [
    path("labs/<int:lab_id>/sessions/", lab_sessions.lab_sessions, name="lab-sessions"),
    path("labs/<int:lab_id>/sessions/open/", lab_sessions.open_next, name="open-next-session"),
    path("rooms/<int:room_id>/devices/", lab_sessions.room_devices, name="room-devices"),
    path("rooms/<int:room_id>/devices/<int:number>/revoke/", console.revoke_station, name="revoke-station"),
    path("sessions/<int:session_id>/", console.console, name="console"),
    path("sessions/<int:session_id>/parts/", console.console_parts, name="console-parts"),
    path("sessions/<int:session_id>/open/", lab_sessions.open_scheduled, name="open-session"),
    path("sessions/<int:session_id>/command/", console.command, name="session-command"),
    path("sessions/<int:session_id>/check/", console.check_display, name="check-display"),
    path("sessions/<int:session_id>/votes/<int:vote_id>/", console.rule_on_vote, name="rule-on-vote"),
    path("sessions/<int:session_id>/correct/", console.correct, name="correct-vote"),
]
