"""The operator's console for one session."""

from typing import Any

from django.contrib import messages
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_http_methods, require_POST, require_safe

from features.errors import InputError
from sessions import access
from sessions.forms.corrections import CorrectionForm
from sessions.models import AuditEntry, Session, Vote
from sessions.services.live import alerts, control, monitoring, new_sessions, poll_rates
from sessions.services.live.console_version import console_version
from sessions.services.rooms import pairing
from sessions.services.studies import audit
from sessions.services.votes import vote_entry


@never_cache
@require_safe
def console(request: HttpRequest, session_id: int) -> HttpResponse:
    session = access.session_for(request.user, session_id)
    control.settle(session)
    return render(request, "live/console.html", _context(request, session, monitoring.current_moment(session)))


@never_cache
@require_safe
def console_parts(request: HttpRequest, session_id: int) -> HttpResponse:
    response = _news(request, access.session_for(request.user, session_id))
    response["Poll-Ms"] = poll_rates.console_poll_ms()
    return response


def _news(request: HttpRequest, session: Session) -> HttpResponse:
    session.programme = control.programme_of(session.uid, session.opened_at)
    control.settle(session)
    moment, known = monitoring.current_moment(session), request.GET.get("version", "")
    stations, progress, version = console_version(session, moment)
    if known == version:
        return HttpResponse(status=204)
    if known.startswith(progress):
        shown = {"session": session, "moment": moment, "minutes_left": monitoring.minutes_left(session)}
        return render(request, "live/countdown.html", shown | {"version": version})
    context = _context(request, session, moment) | {"version": version, "has_stations": known.startswith(stations)}
    with timezone.override(session.lab.zone):
        return render(request, "live/console_parts.html", context)


def _context(request: HttpRequest, session: Session, moment: monitoring.Moment) -> dict[str, Any]:
    seats = monitoring.seats_taken(session=session.pk)
    stations = monitoring.stations_in_use(session, seats) if session.is_live else []
    grid = monitoring.vote_grid(session, seats, moment)
    names = [monitoring.trial_name(entry) for entry in session.programme.get("trials", [])]
    last = session.last_showing
    replay = moment.index if moment.index is not None else last.trial.index if last else None
    cells = [cell for strip in grid for _, row in strip.rows for cell in row]
    next_tape = new_sessions.next_tape(session.subteam)[0] if session.subteam and session.ended_at else None
    return {
        "session": session,
        "lab": session.lab,
        "tab": "Sessions",
        "seats": seats,
        "stations": stations,
        "show_names": access.may_see_names(request.user, session.lab),
        "moment": moment,
        "minutes_left": monitoring.minutes_left(session),
        "grid": grid,
        "voted": cells.count("voted"),
        "missing": cells.count("missing"),
        "alerts": alerts.alerts(session, stations, moment, grid),
        "display_ready": alerts.display_is_ready(stations),
        "absent": [str(view.station) for view in stations if view.seat and not view.present],
        "waiting": control.is_waiting(session),
        "trial_names": names,
        "replay_index": replay,
        "replay_name": None if replay is None else names[replay],
        "flagged": monitoring.flagged_votes(session),
        "troubles": monitoring.troubled_showings(session=session.pk),
        "next_tape": next_tape,
        "players": Session.Player.choices,
    }


def _posted_number(request: HttpRequest, name: str) -> int | None:
    text = request.POST.get(name, "")
    return int(text) if text.isdecimal() and len(text) < 10 else None


@require_POST
def command(request: HttpRequest, session_id: int) -> HttpResponse:
    session = access.session_for(request.user, session_id)
    name, epoch = request.POST.get("command", ""), _posted_number(request, "epoch")
    try:
        if epoch is None:
            raise InputError("The command did not say which state of the session it was meant for.")
        if not control.obey(session=session, command=name, epoch=epoch, index=_posted_number(request, "index")):
            messages.info(request, "The session had already moved on, so nothing was changed.")
        elif name == "abort" and session.state == Session.State.ABORTED:
            audit.record(
                study=session.lab.study,
                lab=session.lab,
                user=access.signed_in(request),
                kind=AuditEntry.Kind.EXCEPTION,
                text=f"Tape {session.tape} was aborted after {session.progress}",
                reason=request.POST.get("reason", "").replace("\0", "").strip(),
            )
    except InputError as error:
        messages.error(request, str(error))
    if session.state == Session.State.CANCELLED:
        return redirect("lab-sessions", session.lab_id)
    return redirect("console", session.pk)


@require_POST
def revoke_station(request: HttpRequest, room_id: int, number: int) -> HttpResponse:
    room = access.room_for(request.user, room_id)
    station = get_object_or_404(room.stations, number=number)
    pairing.revoke(station=station)
    audit.record(
        study=room.lab.study,
        lab=room.lab,
        user=access.signed_in(request),
        kind=AuditEntry.Kind.ACCESS,
        text=f"{room}: the devices of {str(station).lower()} were shut out",
    )
    messages.success(request, f"{station}: its devices are shut out. Pair another with the new code.")
    live = room.sessions.filter(state__in=Session.LIVE).first()
    return redirect("console", live.pk) if live else redirect("room-devices", room.pk)


@require_POST
def rule_on_vote(request: HttpRequest, session_id: int, vote_id: int) -> HttpResponse:
    session = access.session_for(request.user, session_id)
    vote = get_object_or_404(session.votes, pk=vote_id, source=Vote.Source.TABLET)
    if vote not in monitoring.flagged_votes(session):
        raise Http404
    vote_entry.rule_on_vote(vote=vote, counts="count" in request.POST, user=access.signed_in(request))
    return redirect("console", session.pk)


@require_http_methods(["GET", "HEAD", "POST"])
def correct(request: HttpRequest, session_id: int) -> HttpResponse:
    session = access.session_for(request.user, session_id)
    form = CorrectionForm(session, request.POST or None)
    if form.is_valid():
        seat, trial, reason = (form.cleaned_data[name] for name in ("seat", "trial", "reason"))
        vote_entry.correct_vote(seat=seat, trial=trial, marks=form.marks, reason=reason, user=access.signed_in(request))
        messages.success(request, f"{seat}'s vote on {str(trial).lower()} is corrected. The first one is kept as well.")
        return redirect("console", session.pk)
    return render(
        request, "live/correct.html", {"session": session, "lab": session.lab, "tab": "Sessions", "form": form}
    )
