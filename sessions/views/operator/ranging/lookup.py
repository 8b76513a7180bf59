"""Everything in ranging belongs to a lab, and whoever may see the lab may see it."""

from django.http import HttpRequest
from django.shortcuts import get_object_or_404

from sessions import access
from sessions.models.ranging import Ladder, RangingRun, RangingSeries


def series_for(request: HttpRequest, lab_id: int, series_id: int) -> RangingSeries:
    return get_object_or_404(access.lab_for(request.user, lab_id).ranging_series, pk=series_id)


def ladder_for(request: HttpRequest, lab_id: int, ladder_id: int) -> Ladder:
    return get_object_or_404(access.lab_for(request.user, lab_id).ladders, pk=ladder_id)


def run_for(request: HttpRequest, lab_id: int, run_id: int) -> RangingRun:
    runs = RangingRun.objects.select_related("series__lab__study", "room", "ladder")
    return get_object_or_404(runs, pk=run_id, series__lab=lab_id, series__lab__in=access.visible_labs(request.user))
