"""The operator's console for one session."""

from functools import cache
from typing import Any

from django.contrib import messages
from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_http_methods, require_POST, require_safe

from features.errors import InputError
from sessions import access
from sessions.forms.corrections import CorrectionForm
from sessions.models import AuditEntry, DisplayCheck, Place, Session, Vote
from sessions.services.live import alerts, control, display_checks, monitoring, new_sessions, playback
from sessions.services.live.console_version import ConsoleVersion, console_version
from sessions.services.live.display_readiness import display_readiness
from sessions.services.live.monitoring import Moment, current_moment
from sessions.services.live.places import places_of, progress
from sessions.services.live.vote_grid import vote_grid
from sessions.services.pools.refusals import room_players
from sessions.services.rooms import pairing
from sessions.services.studies import audit
from sessions.services.votes import vote_entry
from sessions.services.votes.doubtful_taps import rule_on_tap
from sessions.views.page_helpers import refusals_shown

# Whatever nobody announces shows within this. A running session has news of its own at every trial.
_LONGEST_REFRESH_MS = 5000
_LONGEST_REFRESH_WHILE_RUNNING_MS = 30_000


@never_cache
@require_safe
def console(request: HttpRequest, session_id: int) -> HttpResponse:
    session = access.session_for(request.user, session_id)
    places = places_of(session)
    moment = current_moment(session, places)
    version = str(console_version(session, moment))
    context = _context(request, session, places, moment)
    voided = session.seats.filter(voided=True).values_list("viewer__code", flat=True)
    return render(request, "live/console.html", context | {"version": version, "voided": voided})


@never_cache
@require_safe
def console_parts(request: HttpRequest, session_id: int) -> HttpResponse:
    session = access.session_for(request.user, session_id)
    places, known = places_of(session), ConsoleVersion.read(request.GET.get("version", ""))
    moment = current_moment(session, places)
    version = console_version(session, moment)
    if known == version:
        response = HttpResponse(status=204)
    else:
        has_votes = known.votes == version.votes and session.is_live
        context = _context(request, session, places, moment, has_votes=has_votes)
        context |= {"version": str(version), "has_stations": known.stations == version.stations}
        with timezone.override(session.lab.zone):
            response = render(request, "live/console_parts.html", context)
    left_ms = _milliseconds_left(session, moment)
    longest = _LONGEST_REFRESH_WHILE_RUNNING_MS if session.state == Session.State.RUNNING else _LONGEST_REFRESH_MS
    response["Refresh-Ms"] = longest if left_ms is None else min(left_ms + 50, longest)
    return response


def _milliseconds_left(session: Session, moment: Moment) -> int | None:
    return max(0, round((moment.until - session.now()).total_seconds() * 1000)) if moment.until else None


def _context(
    request: HttpRequest, session: Session, places: list[Place], moment: Moment, *, has_votes: bool = False
) -> dict[str, Any]:
    """With `has_votes`, the page's grid is current, and is left out: it costs more than all the rest."""
    seats = monitoring.seats_taken(session)
    stations = monitoring.stations_in_use(session, seats) if session.is_live else []
    grid = None if has_votes else vote_grid(session, seats, places, moment)
    current = monitoring.last_voted_place(session, places) if moment.index is None else places[moment.index]
    by_display = session.player == Session.Player.BROWSER
    next_tape = new_sessions.next_tape(session.subteam)[0] if session.subteam and session.ended_at else None
    faulty = playback.badly_shown(session) if by_display and session.started_at else []
    return {
        "session": session,
        "lab": session.lab,
        "tab": "Sessions",
        "seats": seats,
        "stations": stations,
        "show_names": cache(lambda: access.may_see_names(request.user, session.lab)),  # most refreshes draw no seats
        "moment": moment,
        "left_ms": _milliseconds_left(session, moment),
        "progress": progress(session, places),
        "minutes_left": monitoring.minutes_left(session, places),
        "grid": grid,
        "alerts": alerts.room_alerts(session, stations, moment) + alerts.playback_alerts(session, places, faulty),
        "badly_shown": {showing.trial_id for showing in faulty},
        "readiness": display_readiness(session, stations),
        "offers_mpv": True,
        "vote_alerts": alerts.vote_alerts(session, grid) if grid else [],
        "display_ready": alerts.display_is_ready(stations),
        "absent": [str(view.station) for view in stations if view.seat and not view.present],
        "waiting": session.awaited_showing is not None,
        "current": current,
        "replays": [places[index] for index in (session.index, *session.replays) if index < session.reached],
        "upcoming": places[min(session.index, len(places) - 1)] if places else None,
        "go_to_places": places[: session.reached] if by_display else places,
        "troubles": monitoring.troubled_showings(session) if grid else [],
        "next_tape": next_tape,
        "players": room_players(session.lab.study),
    }


def _posted_number(request: HttpRequest, name: str) -> int | None:
    text = request.POST.get(name, "")
    return int(text) if text.isdecimal() and len(text) < 10 else None


@require_POST
def command(request: HttpRequest, session_id: int) -> HttpResponse:
    """A console that keeps itself current asks for no page, and gets one only if there is something to tell."""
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
                text=f"Tape {session.tape} was aborted after {progress(session, places_of(session))}",
                reason=request.POST.get("reason", "").replace("\0", "").strip(),
            )
        elif session.is_live and request.headers.get("Prefer") == "return=minimal":
            return HttpResponse(status=204)
    except InputError as error:
        messages.error(request, str(error))
    if session.state == Session.State.CANCELLED:
        return redirect("lab-sessions", session.lab_id)
    return redirect("console", session.pk)


@require_POST
def check_display(request: HttpRequest, session_id: int) -> HttpResponse:
    session = access.session_for(request.user, session_id)
    action = request.POST.get("check", "")
    with refusals_shown(request):
        if action == "level-is-right":
            display_checks.confirm_level(session=session)
        elif action in DisplayCheck.Kind.values:
            display_checks.ask(session=session, kind=action)
        else:
            raise InputError("Choose what the display should try.")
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
    counts, index = "count" in request.POST, _posted_number(request, "count")
    try:
        rule_on_tap(session=session, vote_id=vote.pk, counts=counts, index=index, user=access.signed_in(request))
    except InputError as error:
        messages.error(request, str(error))
    # The console of a session that carries on an aborted one lists that one's doubts too.
    return redirect("console", _posted_number(request, "console") or session.pk)


@require_http_methods(["GET", "HEAD", "POST"])
def correct(request: HttpRequest, session_id: int) -> HttpResponse:
    session = access.session_for(request.user, session_id)
    form = CorrectionForm(session, request.POST or None)
    if form.is_valid():
        seat, trial, reason = (form.cleaned_data[name] for name in ("seat", "trial", "reason"))
        with refusals_shown(form):
            user, what = access.signed_in(request), f"{seat}'s vote on {str(trial).lower()}"
            with transaction.atomic():
                for question, marks in form.answers.items():
                    vote_entry.correct_vote(
                        seat=seat, trial=trial, question=question, marks=marks, reason=reason, user=user
                    )
            messages.success(request, f"{what} is corrected. The first one is kept as well.")
            return redirect("console", session.pk)
    return render(
        request, "live/correct.html", {"session": session, "lab": session.lab, "tab": "Sessions", "form": form}
    )
