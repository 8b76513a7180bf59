"""Booking a sub-team's tapes, and changing one booking."""

from collections.abc import Callable
from typing import Any

from django.contrib import messages
from django.forms import BaseForm
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.template.defaultfilters import pluralize
from django.urls import reverse
from django.views.decorators.http import require_POST

from features.errors import InputError
from sessions import access
from sessions.forms.schedule import ProposalForm, SessionForm, TimesForm
from sessions.models import Session, SubTeam
from sessions.services import booking, proposals
from sessions.services.diary import Booking, Breach, Diary
from sessions.services.lab_clock import in_words, today_in
from sessions.services.rest_rules import Span
from sessions.views.lab_pages import designed_lab, form_page, lab_page, posted, refusals_shown
from sessions.views.seats import seat_context


@form_page
def book_subteam(request: HttpRequest, lab_id: int, subteam_id: int) -> HttpResponse:
    """The address holds who, where and from when; the proposed times can be edited before they are posted."""
    lab, user = designed_lab(request, lab_id), access.signed_in(request)
    subteam = get_object_or_404(lab.subteams.select_related("team"), pk=subteam_id)
    diary = Diary(lab)
    due = [viewer for viewer in subteam.viewers.filter(withdrawn_at=None) if diary.tapes_to_book(viewer)]
    if not due:
        messages.info(request, f"Sub-team {subteam.number} has nothing left to book.")
        return redirect("schedule", lab.pk)
    usual = {
        "viewers": due,
        "room": lab.rooms.values_list("pk", flat=True).first(),
        "operator": proposals.usual_operator(diary, due) or user.pk,
        "first_day": today_in(lab),
    }
    asked = request.GET if "first_day" in request.GET else usual | {"viewers": [viewer.pk for viewer in due]}
    party = ProposalForm(asked, subteam=subteam, user=user, names=access.may_see_names(user, lab), initial=usual)
    context: dict[str, Any] = {"subteam": subteam, "party": party, "hours": proposals.opening_hours(lab)}
    if party.is_valid():
        tapes = [
            t
            for t in subteam.ordered_tapes()
            if any(t in diary.tapes_to_book(v) for v in party.cleaned_data["viewers"])
        ]
        proposed = _proposed(request, subteam, party, context)
        initial: dict[str, Any] = {f"room_{tape.pk}": party.cleaned_data["room"] for tape in tapes}
        for tape_id, proposal in proposed.items():
            initial |= {f"start_{tape_id}": proposal.booking.span.start, f"room_{tape_id}": proposal.booking.room}
        times = TimesForm(posted(request), lab=lab, tape_ids=[tape.pk for tape in tapes], initial=initial)
        watching = {t: [v for v in party.cleaned_data["viewers"] if t in diary.tapes_to_book(v)] for t in tapes}
        if times.is_valid():
            operator, chosen = party.cleaned_data["operator"], times.cleaned_data
            bookings = [
                Booking(
                    tape,
                    chosen[f"room_{tape.pk}"],
                    Span.lasting(start, diary.length_of(tape)),
                    viewers,
                    operator and operator.pk,
                )
                for tape, viewers in watching.items()
                if (start := chosen[f"start_{tape.pk}"])
            ]
            context["breaches"] = _attempt(
                times, lambda: booking.book(subteam=subteam, bookings=bookings, reason=chosen["reason"], user=user)
            )
            if not times.errors and not context["breaches"]:
                count, first = len(bookings), bookings[0].span.start
                messages.success(request, f"{count} session{pluralize(count)} booked, from {in_words(lab, first)}.")
                return redirect(f"{reverse('schedule', args=[lab.pk])}?day={first.astimezone(lab.zone).date()}")
        context["times"] = times
        context["rows"] = [
            {
                "tape": tape,
                "viewers": viewers,
                "minutes": int(diary.length_of(tape).total_seconds() // 60),
                "proposal": proposed.get(tape.pk),
                "start": times[f"start_{tape.pk}"],
                "room": times[f"room_{tape.pk}"],
            }
            for tape, viewers in watching.items()
        ]
    return lab_page(request, "schedule/book.html", lab, context)


def _proposed(
    request: HttpRequest, subteam: SubTeam, party: ProposalForm, context: dict[str, Any]
) -> dict[int, proposals.Proposal]:
    if request.method == "POST":
        return {}
    asked = party.cleaned_data
    try:
        found = proposals.propose(
            subteam=subteam,
            viewers=list(asked["viewers"]),
            room=asked["room"],
            first_day=asked["first_day"],
            operator_id=asked["operator"] and asked["operator"].pk,
        )
    except InputError as error:
        context["no_proposal"] = str(error)
        return {}
    return {proposal.booking.tape.pk: proposal for proposal in found}


@form_page
def booking_page(request: HttpRequest, session_id: int) -> HttpResponse:
    session, user = access.session_for(request.user, session_id), access.signed_in(request)
    lab = session.lab
    if session.state != Session.State.SCHEDULED or session.subteam is None:
        return redirect("console", session.pk)
    initial = {
        "viewers": list(session.seats.filter(absent=False).values_list("viewer", flat=True)),
        "room": session.room_id,
        "operator": session.operator_id,
        "start": session.scheduled_start,
    }
    names, diary = access.may_see_names(user, lab), Diary(lab)
    form = SessionForm(posted(request), subteam=session.subteam, user=user, names=names, initial=initial)
    breaches = []
    if form.is_valid():
        asked = form.cleaned_data
        span = Span.lasting(asked["start"], diary.length_of(session.tape))
        operator_id = asked["operator"] and asked["operator"].pk
        wanted = Booking(session.tape, asked["room"], span, list(asked["viewers"]), operator_id)
        breaches = _attempt(
            form, lambda: booking.change(session=session, booking=wanted, reason=asked["reason"], user=user)
        )
        if not form.errors and not breaches:
            messages.success(request, f"Tape {session.tape} is booked for {in_words(lab, span.start)}.")
            return redirect("booking", session.pk)
        session.refresh_from_db()
    context = seat_context(session) | {
        "tab": "Schedule",
        "form": form,
        "breaches": breaches,
        "warnings": [] if form.is_bound else booking.unexcused(session, diary),
    }
    return lab_page(request, "schedule/booking.html", lab, context)


@require_POST
def cancel(request: HttpRequest, session_id: int) -> HttpResponse:
    session = access.session_for(request.user, session_id)
    with refusals_shown(request):
        booking.cancel(session=session)
        messages.success(request, f"The session for tape {session.tape} is cancelled.")
    return redirect("schedule", session.lab_id)


def _attempt(form: BaseForm, write: Callable[[], object]) -> list[Breach]:
    """Returns the rules that want a reason. A refusal goes on the form."""
    with refusals_shown(form):
        try:
            write()
        except booking.ReasonNeeded as needed:
            return needed.breaches
    return []
