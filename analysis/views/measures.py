"""Measuring a study's clips: the table, the jobs, the scenes, the settings and uploaded measures."""

from collections import Counter
from typing import Any

from django import forms
from django.contrib import messages
from django.core.files.uploadedfile import UploadedFile
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils.http import content_disposition_header
from django.utils.safestring import mark_safe
from django.views.decorators.http import require_http_methods, require_POST, require_safe
from django_htmx.http import HttpResponseClientRefresh

from analysis.report.document import Cell, Column, Table
from analysis.report.measures import SceneFigures, scenes_section
from analysis.report.rendering.sections import render_section
from analysis.services.objective import measuring
from analysis.services.objective.outside_measures import upload_measures
from analysis.services.objective.stored_objective import MeasureTable, stimulus_links
from analysis.views.results.page import blocks_html
from features.errors import InputError
from features.measure_names import MEASURES, RECONSTRUCTION_NOTE, label
from features.measures import Settings
from features.services.measurements import MEASURED_EARLIER
from sessions import access
from sessions.models import Study
from sessions.services.studies.uses import Uses
from sessions.spreadsheets.limits import check_size
from sessions.spreadsheets.reading import Mapping, ReadError
from sessions.views.carried_files import answered_file, can_ask, question_context


class SettingsForm(forms.Form):
    measures = forms.MultipleChoiceField(
        widget=forms.CheckboxSelectMultiple,
        choices=[
            ("ntia", "NTIA's P1 to P13"),
            ("psnr", "PSNR"),
            ("ssim", "SSIM"),
            ("vmaf", "VMAF, which takes most of the time"),
        ],
        required=False,
        help_text="SI and TI are always measured.",
    )
    align = forms.BooleanField(
        label="Look for a delay in uploaded stimuli", required=False, help_text="Those made from a recipe have none."
    )
    correct_levels = forms.BooleanField(
        label="Correct gain and offset before comparing",
        required=False,
        help_text="They are reported either way. Correct them if they come from the capture, not from what you test.",
    )
    legacy = forms.BooleanField(
        label="Use the legacy edition of SI and TI", required=False, help_text="To compare with older publications."
    )
    range = forms.ChoiceField(
        label="Range of luma, for SI and TI",
        choices=[("", "As each file is tagged"), ("limited", "Limited (16 to 235)"), ("full", "Full (0 to 255)")],
        required=False,
    )
    transfer = forms.ChoiceField(
        label="Transfer curve, for SI and TI",
        choices=[("", "As each file is tagged"), ("sdr", "SDR"), ("hlg", "HLG"), ("hdr10", "HDR10")],
        required=False,
    )

    def settings(self) -> Settings:
        data = self.cleaned_data
        return Settings(
            measures=("siti", *data["measures"]),
            legacy=data["legacy"],
            range=data["range"] or None,
            transfer=data["transfer"] or None,
            align=data["align"],
            correct_levels=data["correct_levels"],
        )


class UploadForm(forms.Form):
    file = forms.FileField(label="Table of measures", help_text="CSV, TSV, XLSX, XLS or ODS.")


def page(request: HttpRequest, study: Study, template: str, context: dict[str, Any], status: int = 200) -> HttpResponse:
    return render(request, f"objective/{template}.html", {"study": study, **context}, status=status)


def progress_of(items: list[measuring.Item]) -> dict[str, Any]:
    states = Counter(item.state for item in items)
    running = [item.job.progress for item in items if item.job and item.state == "running"]
    return {
        "stimuli": sum(item.hrc is not None for item in items),
        "measured": sum(item.hrc is not None and item.state == "measured" for item in items),
        "lacking": sum(item.hrc is not None and item.state == "no clip" for item in items),
        "earlier": sum(item.is_due and item.is_of_earlier_version for item in items),
        "due": sum(item.is_due for item in items),
        "active": sum(item.is_active for item in items),
        "share": (states["measured"] + sum(running)) / max(len(items) - states["no clip"], 1),
        "running": [item for item in items if item.state == "running"],
        "failed": [item for item in items if item.state == "failed"],
    }


@require_safe
def overview(request: HttpRequest, study_id: int) -> HttpResponse:
    study = access.coordinated_study_for(request.user, study_id)
    items = measuring.study_items(study)
    table = MeasureTable(study, items)
    markup = blocks_html([_as_block(table)], Uses(study)) if table.names else ""
    return page(request, study, "overview", {"progress": progress_of(items), "table": markup})


def _as_block(table: MeasureTable) -> Table:
    link = stimulus_links(table.study)
    columns = [
        Column(label(name), "number", MEASURES[name].decimals if name in MEASURES else 3) for name in table.names
    ]
    rows = [
        [
            *(Cell(name, link=link(*key)) for name in key),
            Cell(str(warned), warned.brief, link=link(*key), tone="warn") if (warned := table.warned.get(key)) else "",
            *(
                table.kbps.get(key),
                *(
                    Cell(None, "∞") if name == "psnr" and values.get(name, 0) is None else values.get(name)
                    for name in table.names
                ),
            ),
        ]
        for key, values in table.values.items()
    ]
    caption = "Open a stimulus to see what each measure means, with its clips, curves and warnings."
    return Table(
        "Measures of each stimulus",
        [Column("Scene"), Column("HRC"), Column("Warnings"), Column("kbit/s", "number", 0), *columns],
        rows,
        caption=f"{caption} {RECONSTRUCTION_NOTE}" if "p10" in table.names else caption,
        headings=2,
    )


@require_safe
def progress(request: HttpRequest, study_id: int) -> HttpResponse:
    study = access.coordinated_study_for(request.user, study_id)
    found = progress_of(measuring.study_items(study))
    if not found["active"]:
        return HttpResponseClientRefresh()
    return render(request, "objective/progress.html", {"study": study, "progress": found})


@require_POST
def control(request: HttpRequest, study_id: int) -> HttpResponse:
    """Starts or cancels all the work, or one item's."""
    study = access.coordinated_study_for(request.user, study_id)
    key = request.POST.get("key", "").replace("\0", "") or None
    if "cancel" in request.POST:
        measuring.cancel_measures(study=study, key=key)
    else:
        measuring.queue_measures(study=study, key=key)
    back = request.POST.get("back", "")
    own = reverse("objective", args=[study.pk])
    return redirect(back if back.startswith(own) and back.isprintable() else own)


@require_safe
def download(request: HttpRequest, study_id: int) -> HttpResponse:
    study = access.coordinated_study_for(request.user, study_id)
    content = MeasureTable(study).csv().encode("utf-8-sig")
    headers = {"Content-Disposition": content_disposition_header(True, "measures.csv") or ""}
    return HttpResponse(content, "text/csv; charset=utf-8", headers=headers)


@require_safe
def scenes(request: HttpRequest, study_id: int) -> HttpResponse:
    study = access.coordinated_study_for(request.user, study_id)
    items = measuring.study_items(study)
    own = [item for item in items if item.hrc is None]
    measured = [SceneFigures(i.scene.name, i.scene.category, i.summary["reference"]) for i in own if i.summary]
    legacy = measuring.settings_of(study).legacy
    context = {
        "progress": progress_of(items),
        "section": mark_safe(render_section(scenes_section(measured, legacy=legacy))) if measured else "",
        "unmeasured": [item.scene.name for item in own if not item.summary],
        "warnings": [
            (item.scene, text)
            for item in own
            if item.summary
            for text in item.summary["warnings"]
            if text != MEASURED_EARLIER  # said once, above the plot
        ],
    }
    return page(request, study, "scenes", context)


@require_http_methods(["GET", "HEAD", "POST"])
def settings(request: HttpRequest, study_id: int) -> HttpResponse:
    study = access.coordinated_study_for(request.user, study_id)
    posted = request.POST if request.method == "POST" else None
    form = SettingsForm(posted, initial=measuring.settings_of(study).as_json())
    if form.is_valid():
        measuring.change_settings(study=study, settings=form.settings())
        messages.success(request, "The settings are saved.")
        return redirect("objective", study.pk)
    return page(request, study, "settings", {"form": form})


@require_http_methods(["GET", "HEAD", "POST"])
def outside(request: HttpRequest, study_id: int) -> HttpResponse:
    study = access.coordinated_study_for(request.user, study_id)
    if (removed := request.POST.get("remove", "")).isdecimal():
        study.outside_measures.filter(pk=int(removed[:18])).delete()
        return redirect("outside-measures", study.pk)
    answered, asked = answered_file(request), {}
    form = UploadForm(request.POST, request.FILES) if request.method == "POST" and not answered else UploadForm()
    if answered or form.is_valid():
        data, name = b"", ""
        try:
            data, name, mapping = answered or _uploaded(form.cleaned_data["file"])
            user = access.signed_in(request)
            outcome, *remarks = upload_measures(study=study, data=data, file_name=name, user=user, mapping=mapping)
        except InputError as error:
            if isinstance(error, ReadError) and can_ask(data, error):
                asked = question_context(data, name, error)
            elif answered:
                messages.error(request, str(error))
            else:
                form.add_error("file", str(error))
        else:
            messages.success(request, outcome)
            for remark in remarks:
                messages.warning(request, remark)
            return redirect("outside-measures", study.pk)
    example = study.scenes.values_list("name", "stimuli__hrc__name").first()
    context = {"form": form, "measures": study.outside_measures.all(), "example": example}
    return page(request, study, "outside", context | asked)


def _uploaded(file: UploadedFile) -> tuple[bytes, str, Mapping]:
    check_size(file.size or 0, str(file.name))
    return file.read(), str(file.name), Mapping()
