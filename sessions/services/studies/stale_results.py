"""Knowing when a study's results have fallen behind."""

from django.conf import settings
from django.db import transaction
from django.db.models import F
from django.utils.module_loading import import_string

from sessions.models import Study, Vote


def fingerprint(study_id: int) -> str:
    """Differs whenever results could. Read it before the votes, and store it with the result.

    Votes are counted rather than logged on the study's row, which would make a whole room queue for one lock.
    """
    revision = Study.objects.values_list("revision", flat=True).get(pk=study_id)
    return f"{revision}.{Vote.objects.filter(study=study_id).count()}"


def mark_changed(*, study_id: int) -> None:
    """Call after anything but a new vote that could change results: vision, overrides, erasures, settings."""
    Study.objects.filter(pk=study_id).update(revision=F("revision") + 1)
    announce_change(study_id=study_id)


def announce_change(*, study_id: int) -> None:
    """Enough on its own after votes were added."""

    def tell_listeners() -> None:
        for listener in settings.VQWEB_ON_CHANGE:
            import_string(listener)(study_id=study_id)

    # Robust: a vote that is stored must be acknowledged, whatever becomes of the tables.
    transaction.on_commit(tell_listeners, robust=True)
