"""A finished study of any size, and the pages that show how it stands."""

from datetime import timedelta

import numpy as np
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.urls import reverse
from django.utils import timezone

from analysis.report.topics import TOPICS
from sessions.models import Seat, Session, Showing, Trial, Viewer, Vote
from sessions.services.studies.designs import create_study
from sessions.services.studies.stale_results import schedule_refresh
from tests.factories import make_user


def finished_study(spec):
    """Every seat is taken, and every tape was shown and voted on with tablets. Its results are yet to be computed."""
    study = create_study(spec=spec, coordinator=make_user(is_staff=True))
    study.simulated, study.locked_at = True, timezone.now()
    study.save()
    chance, today = np.random.default_rng(1), timezone.now().replace(hour=0, minute=0)
    quality = dict(zip(study.hrcs.values_list("pk", flat=True), np.linspace(1.5, 4.5, len(spec.hrcs)), strict=True))
    trials = list(Trial.objects.filter(tape__team__study=study).exclude(kind__in=Trial.WARM_UPS))
    for subteam in (subteam for lab in study.labs.all() for subteam in lab.subteams.all()):
        lab = subteam.lab
        before = lab.viewers.filter(team=subteam.team_id).count()
        place = {"lab": lab, "team_id": subteam.team_id, "subteam": subteam, "vision_passed": True}
        viewers = Viewer.objects.bulk_create(
            Viewer(code=f"V{subteam.number:03}{seat}", seat=seat, seated_order=before + seat, **place)
            for seat in range(1, study.seats + 1)
        )
        for turn, tape in enumerate(subteam.ordered_tapes()):
            start = today + timedelta(days=1 - subteam.number, hours=turn)  # a day for each sub-team
            now = start + timedelta(minutes=40)
            times = {"opened_at": start, "started_at": start, "ended_at": now}
            session = lab.sessions.create(
                room=lab.rooms.first(), tape=tape, subteam=subteam, state=Session.State.DONE, **times
            )
            Seat.objects.bulk_create(Seat(session=session, viewer=viewer, number=viewer.seat) for viewer in viewers)
            shown = [trial for trial in trials if trial.tape_id == tape.pk]
            Showing.objects.bulk_create(Showing(session=session, trial=t, ended_at=now, closes_at=now) for t in shown)
            Vote.objects.bulk_create(
                _vote(session, viewer, trial, chance.normal(quality.get(trial.hrc_id, 5.3), 0.6))
                for viewer in viewers
                for trial in shown
            )
    schedule_refresh(study_id=study.pk, delay_seconds=0)
    return study


def _vote(session, viewer, trial, opinion):
    score = min(max(round(opinion), 1), 5)
    return Vote(
        study_id=session.lab.study_id,
        viewer_id=viewer.pk,
        session_id=session.pk,
        trial_id=trial.pk,
        source=Vote.Source.TABLET,
        score=score,
        marks=[score],
        cast_at=session.ended_at,
        tape_name=session.tape.name,
        seat=str(viewer.seat),
        **{name: getattr(trial, name) for name in ("kind", "scene_id", "hrc_id", "position", "reference_first")},
    )


def dashboard_pages(study):
    lab, trial = study.labs.first(), Trial.objects.filter(tape__team__study=study, kind="test").first()
    of_study = ("study", "results", "result-status", "result-tables", "result-viewers", "result-report", "study-log")
    of_lab = ("lab", "viewers", "lab-sessions", "schedule", "lab-results", "lab-verdicts")
    return {
        "home": reverse("home"),
        **{name: reverse(name, args=[study.pk]) for name in of_study},
        **{f"results: {slug}": reverse("result-topic", args=[study.pk, slug]) for slug in TOPICS},
        "result-votes": reverse("result-votes", args=[study.pk], query={"scene": trial.scene, "hrc": trial.hrc}),
        **{name: reverse(name, args=[lab.pk]) for name in of_lab},
    }


def count_queries(client, url):
    with CaptureQueriesContext(connection) as queries:
        response = client.get(url)
    assert response.status_code in (200, 204), f"{url} answered {response.status_code}"
    return len(queries)
