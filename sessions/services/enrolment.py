"""Putting viewers on a lab's roster, and giving them a team, a sub-team and a seat."""

from django.db import transaction
from django.db.models import Max

from features.errors import InputError
from sessions.design import seat_recruit
from sessions.models import Lab, Viewer
from sessions.services.changes import mark_changed


@transaction.atomic
def enrol_viewer(*, lab: Lab, name: str = "") -> Viewer:
    """Add a recruit and give them the next place of the lab's draw."""
    Lab.objects.select_for_update(no_key=True).get(pk=lab.pk)
    subteams = list(lab.subteams.all())
    turns = {subteam.pk: turn for turn, subteam in enumerate(subteams, 1)}
    taken = {(turns[v.subteam_id], v.seat or 0) for v in lab.viewers.all() if v.subteam_id}
    place = seat_recruit(lab.draw, subteams=len(subteams), seats=lab.study.seats, taken=taken)
    if place is None:
        raise InputError("Every place is taken. Add a sub-team to seat more viewers.")
    subteam = subteams[place.subteam - 1]
    last = lab.viewers.filter(team=subteam.team).aggregate(last=Max("seated_order"))["last"] or 0
    viewer = lab.viewers.create(
        code=f"V{lab.viewers.count() + 1:03}",
        name=name.strip(),
        team=subteam.team,
        subteam=subteam,
        seat=place.seat,
        seated_order=last + 1,
    )
    mark_changed(study_id=lab.study_id)
    return viewer
