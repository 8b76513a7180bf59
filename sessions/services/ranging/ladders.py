"""Ladders of clips."""

from collections import Counter
from collections.abc import Mapping

from django.core.files import File
from django.db import transaction

from features.errors import InputError
from features.models import Clip
from features.services.clips import discard_if_unused, store_clip
from sessions.models.ranging import Ladder, Rung
from sessions.ranging.levels import check_levels, decibels, level_in_name
from sessions.services.clips.mending import mend_from
from sessions.services.clips.verdicts import Obstacle, obstacle_of


def add_rung(*, ladder: Ladder, upload: File) -> Rung:
    """Its level comes from the file's name, unless the name gives none or the ladder already has that level.

    The file of a rung that was lost mends that rung instead, even once runs have used the ladder.
    """
    clip = store_clip(source=upload)
    if mended := mend_from(source_clip=clip, among=Clip.objects.filter(pk__in=ladder.rungs.values("clip"))):
        discard_if_unused(clip=clip)
        return ladder.rungs.get(clip=mended[0])
    try:
        if not clip.probed:
            raise InputError(f"{clip}: raw YUV does not say its size or rate. Convert it to Y4M first.")
        with transaction.atomic():
            _hold_unused(ladder)
            level = level_in_name(clip.name)
            taken = ladder.rungs.filter(level=level).exists()
            return ladder.rungs.create(clip=clip, level=None if taken else level)
    except InputError:
        discard_if_unused(clip=clip)
        raise


@transaction.atomic
def set_levels(*, ladder: Ladder, levels: Mapping[int, float | None]) -> None:
    """`levels` is by rung id."""
    _hold_unused(ladder)
    rungs = list(ladder.rungs.all())
    for rung in rungs:
        rung.level = levels.get(rung.pk, rung.level)
    given = Counter(check_levels(rung.level for rung in rungs if rung.level is not None))
    if twice := [level for level, count in given.items() if count > 1]:
        raise InputError(f"Two clips are at {decibels(twice[0])}. Give each its own level, or remove one.")
    ladder.rungs.update(level=None)  # or swapping two levels would clash half-way
    Rung.objects.bulk_update(rungs, ["level"])


@transaction.atomic
def remove_rungs(*, ladder: Ladder, rung_id: int | None = None) -> None:
    """One rung, or with no id the whole ladder."""
    _hold_unused(ladder)
    rungs = ladder.rungs.all() if rung_id is None else ladder.rungs.filter(pk=rung_id)
    for rung in rungs.select_related("clip"):
        rung.delete()
        discard_if_unused(clip=rung.clip)
    if rung_id is None:
        ladder.delete()


def playable_levels(ladder: Ladder) -> list[float]:
    """The ladder's levels, rising, if it is fit for a run."""
    rungs = list(ladder.rungs.select_related("clip"))
    if not rungs:
        raise InputError(f'The ladder "{ladder}" has no clips yet.')
    for rung in rungs:
        if rung.level is None:
            raise InputError(f'{rung.clip} in the ladder "{ladder}" has no level yet.')
        if obstacle := obstacle_of(rung.clip):
            mending = " Upload it to the ladder again." if obstacle == Obstacle.LOST else ""
            raise InputError(f'{rung.clip} in the ladder "{ladder}" is {obstacle.value}.{mending}')
        if not rung.clip.plays_in_browsers:
            raise InputError(f'No browser can play {rung.clip} in the ladder "{ladder}", and ranging needs one.')
    return [rung.level for rung in rungs if rung.level is not None]


def _hold_unused(ladder: Ladder) -> None:
    Ladder.objects.select_for_update().get(pk=ladder.pk)
    if ladder.runs.exists():
        raise InputError("Runs have used this ladder, so it stays as they saw it. Make a new ladder instead.")
