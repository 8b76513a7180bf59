"""A ladder's clips and their levels."""

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.http import require_http_methods

from features.errors import InputError
from features.models import Clip
from sessions.forms.ranging import LevelField
from sessions.models.ranging import Ladder
from sessions.ranging.levels import exact
from sessions.services.ranging import ladders
from sessions.views.operator.ranging.lookup import ladder_for


@require_http_methods(["GET", "HEAD", "POST"])
def ladder_page(request: HttpRequest, lab_id: int, ladder_id: int) -> HttpResponse:
    ladder = ladder_for(request, lab_id, ladder_id)
    rungs = list(ladder.rungs.select_related("clip"))
    form = forms.Form(request.POST if "save" in request.POST else None)
    for rung in rungs:
        initial = None if rung.level is None else exact(rung.level)
        form.fields[str(rung.pk)] = LevelField(required=False, initial=initial)
        form.fields[str(rung.pk)].widget.attrs["aria-label"] = f"Level of {rung.clip}"
    if request.method == "POST" and (form.is_valid() or not form.is_bound):
        try:
            return _change(request, ladder, form)
        except InputError as error:
            messages.error(request, str(error))
    try:
        levels, problem = ladders.playable_levels(ladder), ""
    except InputError as error:
        levels, problem = [], str(error)
    context = {
        "lab": ladder.lab,
        "ladder": ladder,
        "rows": [(rung, form[str(rung.pk)]) for rung in rungs],
        "levels": levels,
        "problem": problem,
        "checking": any(rung.clip.state == Clip.State.CHECKING for rung in rungs),
        "lost": any(rung.clip.is_lost for rung in rungs),
        "used": ladder.runs.exists(),
    }
    return render(request, "ranging/ladder.html", context)


def _change(request: HttpRequest, ladder: Ladder, form: forms.Form) -> HttpResponse:
    lab_id, ladder_id = ladder.lab_id, ladder.pk
    if "delete" in request.POST:
        ladders.remove_rungs(ladder=ladder)
        return redirect("ranging", lab_id)
    if (rung_id := request.POST.get("remove", "")[:18]).isdecimal():
        ladders.remove_rungs(ladder=ladder, rung_id=int(rung_id))
    elif form.is_bound:
        posted = {int(key): level for key, level in form.cleaned_data.items() if key in request.POST}
        ladders.set_levels(ladder=ladder, levels=posted)
        messages.success(request, "The levels are saved.")
    for upload in request.FILES.getlist("clips"):
        try:
            ladders.add_rung(ladder=ladder, upload=upload)
        except InputError as error:
            messages.error(request, str(error))
    return redirect("ranging-ladder", lab_id, ladder_id)
