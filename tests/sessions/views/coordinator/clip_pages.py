"""What the tests of a study's clips share."""

from django.urls import reverse

from sessions.models import Stimulus
from sessions.services.clips.clip_states import study_matrix
from tests.factories import seat_viewers, sit_tape


def url(route, study, *more):
    return reverse(route, args=[study.pk, *more])


def stimulus(study, scene="park", hrc="low"):
    return Stimulus.objects.get(scene__study=study, scene__name=scene, hrc__name=hrc)


def statuses(study):
    return {str(cell.slot): cell.status.word for cell in study_matrix(study).cells.values()}


def vote_on_everything(study):
    sit_tape(seat_viewers(study.labs.first().subteams.get()), study.teams.get().tapes.get(), lambda *_: 3)
