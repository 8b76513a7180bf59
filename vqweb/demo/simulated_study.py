"""The whole T1A1.5 study, sat by simulated viewers whose opinions centre on the published mean of each HRC."""

from datetime import datetime, timedelta

from django.contrib.auth.models import User
from django.db import transaction
from django.utils import timezone

from sessions.design import load_preset
from sessions.models import Lab, Seat, Session, Study, Trial, Viewer, Vote
from sessions.services.people.enrolment import enrol_viewer
from sessions.services.people.questionnaire import questionnaire_of
from sessions.services.studies.designs import create_study
from sessions.services.votes.vote_entry import add_votes, build_vote
from sessions.simulation.opinion import Opinion

NAME = "T1A1.5 with simulated votes"
# By order of enrolment, so that the pages have something to reject in every lab.
_CARELESS, _FAILS_VISION, _DOZES = 7, 16, 23


def simulated_study(*, coordinator: User, operator: User) -> Study:
    spec = load_preset("t1a15").changed(name=NAME)
    opinion = Opinion({hrc.name: ((hrc.expected_quality or 3) - 1) / 4 for hrc in spec.hrcs}, seed=spec.seed)
    study = Study.objects.filter(name=NAME, simulated=True).first()
    if study is None:
        with transaction.atomic():
            study = create_study(spec=spec, coordinator=coordinator)
            study.simulated = True
            study.save(update_fields=["simulated"])
            study.labs.earliest("pk").operators.add(operator)
    # A lab at a time, with the votes drawn first: a visitor who signs in meanwhile waits for each transaction.
    for lab in study.labs.all():
        if not lab.sessions.exists():
            viewers = list(lab.viewers.all()) or _recruit(lab, opinion)
            _store(lab, viewers, _draw_votes(study, viewers, opinion))
    return study


def _draw_votes(study: Study, viewers: list[Viewer], opinion: Opinion) -> list[Vote]:
    rated = Trial.objects.filter(tape__team__study=study).exclude(kind__in=Trial.WARM_UPS)
    trials = list(rated.select_related("tape", "scene", "hrc"))
    votes = []
    for turn, viewer in enumerate(viewers, 1):
        person = opinion.viewer(viewer.lab.name, viewer.code, careless=turn == _CARELESS)
        for trial in trials:
            if trial.tape.team_id == viewer.team_id and not (turn == _DOZES and trial.position == 60):
                hrc = trial.hrc.name if trial.hrc else None
                marks = person.marks(study.method, scene=trial.scene.name, hrc=hrc, occasion=trial.kind)
                source = Vote.Source.SIMULATION
                votes.append(build_vote(study=study, viewer=viewer, trial=trial, marks=marks, source=source))
    return votes


@transaction.atomic
def _store(lab: Lab, viewers: list[Viewer], votes: list[Vote]) -> None:
    sessions = {(seat.viewer_id, seat.session.tape.name): seat.session_id for seat in _hold_sessions(lab, viewers)}
    for vote in votes:
        vote.session_id = sessions[vote.viewer_id, vote.tape_name]
    add_votes(study=lab.study, votes=votes)


@transaction.atomic
def _recruit(lab: Lab, opinion: Opinion) -> list[Viewer]:
    viewers = [enrol_viewer(lab=lab) for _ in range(lab.subteams.count() * lab.study.seats)]
    questions = questionnaire_of(lab.study).questions
    for turn, viewer in enumerate(viewers, 1):
        chance = opinion.draw("answers", lab.name, viewer.code)
        viewer.answers = {question.key: chance.choice(question.options[:6]) for question in questions}
        viewer.vision_passed = turn != _FAILS_VISION
        viewer.consented_at = timezone.now()
    Viewer.objects.bulk_update(viewers, ["answers", "vision_passed", "consented_at"])
    return viewers


def _hold_sessions(lab: Lab, viewers: list[Viewer]) -> list[Seat]:
    """Each sub-team sat a pair of tapes in the morning and a pair in the afternoon, on a day of its own."""
    today = timezone.now().replace(hour=0, minute=0, second=0, microsecond=0)
    room, subteams = lab.rooms.earliest("pk"), list(lab.subteams.all())
    seats = []
    for days_ago, subteam in zip(range(len(subteams), 0, -1), subteams, strict=True):
        for hour, tape in zip((8, 9, 14, 15), subteam.ordered_tapes(), strict=True):
            start: datetime = today + timedelta(days=-days_ago, hours=hour)
            session = Session.objects.create(
                lab=lab,
                room=room,
                tape=tape,
                subteam=subteam,
                state=Session.State.DONE,
                opened_at=start,
                started_at=start,
                ended_at=start + timedelta(minutes=41),
            )
            members = [viewer for viewer in viewers if viewer.subteam_id == subteam.pk]
            seats += [Seat(session=session, viewer=viewer, number=viewer.seat or 1) for viewer in members]
    return Seat.objects.bulk_create(seats)
