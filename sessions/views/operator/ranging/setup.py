"""A lab's ranging page, and the making of series and runs."""

from django.contrib import messages
from django.db import transaction
from django.db.models import Count, Max
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.http import require_http_methods, require_POST

from features.errors import InputError
from sessions import access
from sessions.forms.ranging import LadderForm, RangingLabForm, SeriesForm
from sessions.forms.ranging_run import RunForm
from sessions.models.ranging import RangingRun
from sessions.ranging.procedures import AUTORANGING, PROCEDURES
from sessions.services.ranging import autoranging, runs
from sessions.services.ranging.series import create_ranging_lab
from sessions.views.operator.ranging.lookup import series_for


@require_http_methods(["GET", "HEAD", "POST"])
def new_lab(request: HttpRequest) -> HttpResponse:
    if not access.may_create_studies(request.user):
        raise Http404
    form = RangingLabForm(request.POST or None)
    if form.is_valid():
        return redirect("ranging", create_ranging_lab(coordinator=access.signed_in(request), **form.cleaned_data).pk)
    return render(request, "ranging/new_lab.html", {"form": form})


@require_http_methods(["GET", "HEAD", "POST"])
def overview(request: HttpRequest, lab_id: int) -> HttpResponse:
    lab = access.lab_for(request.user, lab_id)
    if request.method == "POST" and lab.study.rehearsal_of_id:
        messages.error(request, "This study is a rehearsal, and will be thrown away. Range in the real one.")
        return redirect("ranging", lab.pk)
    series_form = SeriesForm(request.POST if "series-name" in request.POST else None, lab=lab)
    ladder_form = LadderForm(request.POST if "ladder-name" in request.POST else None, lab=lab)
    if series_form.is_valid():
        given = series_form.cleaned_data
        series, _ = lab.ranging_series.get_or_create(name=given["name"], defaults=given)
        return redirect("ranging-series", lab.pk, series.pk)
    if ladder_form.is_valid():
        ladder, _ = lab.ladders.get_or_create(**ladder_form.cleaned_data)
        return redirect("ranging-ladder", lab.pk, ladder.pk)
    context = {
        "lab": lab,
        "series_form": series_form,
        "ladder_form": ladder_form,
        "all_series": lab.ranging_series.annotate(run_count=Count("runs"), last=Max("runs__created_at")).order_by("pk"),
        "ladders": lab.ladders.annotate(clips=Count("rungs")).order_by("pk"),
        "live_runs": RangingRun.objects.filter(series__lab=lab, state__in=RangingRun.LIVE),
    }
    return render(request, "ranging/overview.html", context)


@require_POST
def delete_series(request: HttpRequest, lab_id: int, series_id: int) -> HttpResponse:
    series = series_for(request, lab_id, series_id)
    if series.runs.exists():
        messages.error(request, "A series with runs is kept.")
    else:
        series.delete()
    return redirect("ranging", lab_id)


@require_http_methods(["GET", "HEAD", "POST"])
def new_run(request: HttpRequest, lab_id: int, series_id: int, procedure_key: str) -> HttpResponse:
    series = series_for(request, lab_id, series_id)
    if procedure_key not in PROCEDURES:
        raise Http404
    procedure, number = PROCEDURES[procedure_key], request.GET.get("like", "")[:9]
    like = series.runs.filter(number=int(number)).first() if number.isdecimal() else None
    form = RunForm(request.POST or None, series=series, procedure=procedure, like=like)
    warning = ""
    if form.is_valid():
        try:
            arguments = form.run_arguments()
            warning = form.warning(arguments["settings"])
            if not warning or warning == request.POST.get("warned"):
                with transaction.atomic():
                    operator = access.signed_in(request)
                    run = runs.open_run(series=series, procedure=procedure, operator=operator, **arguments)
                    if procedure is AUTORANGING:
                        autoranging.divide(run=run, count=form.cleaned_data["steps"])
                return redirect("ranging-console", lab_id, run.pk)
        except InputError as error:
            form.add_error(None, str(error))
    context = {
        "lab": series.lab,
        "series": series,
        "procedure": procedure,
        "form": form,
        "warning": warning,
        "live_runs": RangingRun.objects.filter(series__lab=lab_id, state__in=RangingRun.LIVE),
    }
    return render(request, "ranging/new_run.html", context)
