"""Making lost clips whole again. A clip keeps its id, so sessions that are open and records of past ones still hold."""

from collections.abc import Iterable

from django.db.models import Q, QuerySet

from features.models import Clip
from features.services.clips import mend_lost, recheck
from sessions.models import Stimulus, Study
from sessions.models.clips import Upload


def clips_of(study: Study) -> QuerySet[Clip]:
    """Those in its matrix, and the earlier ones that viewers saw."""
    scenes, stimuli = study.scenes.values("clip"), Stimulus.objects.filter(scene__study=study).values("clip")
    earlier = study.uploads.filter(state=Upload.State.RETIRED).values("clip")
    return Clip.objects.filter(Q(pk__in=scenes) | Q(pk__in=stimuli) | Q(pk__in=earlier))


def mend_from(*, source_clip: Clip, among: QuerySet[Clip]) -> list[Clip]:
    """Mend those that are lost and had this very file, whatever it is called now. Returns them."""
    lost = [clip for clip in among.filter(sha256=source_clip.sha256) if clip.is_lost]
    for clip in lost:
        mend_lost(clip=clip, source_clip=source_clip)
    return lost


def wants_check(clip: Clip) -> bool:
    """Its own file is there, but it has lost the copy that browsers play, or an earlier release checked it."""
    return clip.path.is_file() if clip.is_lost else clip.needs_recheck


def check_again(clips: Iterable[Clip]) -> int:
    due = {clip for clip in clips if wants_check(clip)}
    for clip in due:
        if clip.is_lost:
            mend_lost(clip=clip, source_clip=clip)
        else:
            recheck(clip=clip)
    return len(due)
