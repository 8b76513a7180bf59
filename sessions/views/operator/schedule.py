"""The week calendar, the lab's hours, and the calendar feed."""

from datetime import timedelta

from django.contrib import messages
from django.contrib.auth.decorators import login_not_required
from django.forms import model_to_dict
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse
from django.views.decorators.http import require_safe

from sessions import access
from sessions.forms.schedule import HoursForm
from sessions.models.schedule import CalendarFeed, OpeningHours
from sessions.services.schedule import proposals
from sessions.services.schedule.agenda import week_of
from sessions.services.schedule.booked_sessions import Diary
from sessions.services.schedule.calendar_feed import lab_calendar
from sessions.services.schedule.lab_clock import today_in
from sessions.views.addresses import shared_url
from sessions.views.page_helpers import asked_day, chosen, designed_lab, form_page, lab_page, posted


@require_safe
def week(request: HttpRequest, lab_id: int) -> HttpResponse:
    lab = designed_lab(request, lab_id)
    day = asked_day(request, lab)
    room = chosen(lab.rooms.all(), request.GET["room"]) if request.GET.get("room") else None
    context = {
        "week": week_of(lab, day, room),
        "earlier": day - timedelta(days=7),
        "later": day + timedelta(days=7),
        "today": today_in(lab),
        "room": room,
        "rooms": list(lab.rooms.all()),
        "backlog": proposals.backlog(Diary(lab)),
        "has_seated": lab.viewers.exclude(subteam=None).exists(),
    }
    return lab_page(request, "schedule/week.html", lab, context)


@form_page
def hours(request: HttpRequest, lab_id: int) -> HttpResponse:
    lab = designed_lab(request, lab_id)
    form = HoursForm(
        posted(request), initial=model_to_dict(proposals.opening_hours(lab)) | {"time_zone": lab.time_zone}
    )
    if form.is_valid():
        lab.time_zone = form.cleaned_data.pop("time_zone")
        lab.save(update_fields=["time_zone"])
        OpeningHours.objects.update_or_create(lab=lab, defaults=form.cleaned_data)
        messages.success(request, "The hours are saved.")
        return redirect("schedule", lab.pk)
    return lab_page(request, "schedule/hours.html", lab, {"form": form})


@form_page
def subscribe(request: HttpRequest, lab_id: int) -> HttpResponse:
    lab, user = designed_lab(request, lab_id), access.signed_in(request)
    if request.method == "POST":
        CalendarFeed.objects.filter(lab=lab, user=user).delete()
        messages.success(request, "The old address no longer works. Here is the new one.")
        return redirect("calendar-address", lab.pk)
    own, _ = CalendarFeed.objects.get_or_create(lab=lab, user=user)
    path = reverse("calendar-feed", args=[own.token])
    return lab_page(request, "schedule/subscribe.html", lab, {"path": path, "address": shared_url(request, path)})


@login_not_required
@require_safe
def feed(request: HttpRequest, token: str) -> HttpResponse:
    found = get_object_or_404(CalendarFeed, token=token, user__is_active=True)
    if not access.visible_labs(found.user).filter(pk=found.lab_id).exists():
        raise Http404
    headers = {"Content-Disposition": 'attachment; filename="schedule.ics"', "Cache-Control": "private, no-cache"}
    return HttpResponse(lab_calendar(found.lab), content_type="text/calendar; charset=utf-8", headers=headers)
