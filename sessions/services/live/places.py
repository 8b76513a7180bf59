"""A session's programme: what it shows at each place."""

from collections.abc import Sequence

from sessions.methods import Phase
from sessions.models import Place, Session, Trial
from sessions.models.live import PlacePhase
from sessions.services.tapes.programme import ProgrammeTrial


def add_places(*, session: Session, entries: Sequence[ProgrammeTrial]) -> None:
    """Append these to the programme, in this order and with the clips that they have now."""
    places = []
    for index, entry in enumerate(entries, session.places.count()):
        phases = [_fixed(phase, entry) for phase in entry.phases]
        place = Place(session=session, index=index, trial=entry.trial, phases=phases)
        place.pictures_ms = sum(phase["ms"] for phase in phases)
        place.vote_ms, place.break_ms = round(entry.vote_seconds * 1000), round(entry.trial.break_after_seconds * 1000)
        places.append(place)
    Place.objects.bulk_create(places)


def places_of(session: Session) -> list[Place]:
    """With their trials, and without their phases, which only devices need."""
    return list(session.places.select_related("trial").defer("phases"))


def progress(session: Session, places: Sequence[Place]) -> str:
    """How many have been shown, such as "9 of 14 trials". As in their numbers, warm-ups do not count."""
    counts = [place.trial.kind not in Trial.WARM_UPS for place in places]
    return f"{sum(counts[: session.reached])} of {sum(counts)} trials"


def _fixed(phase: Phase, entry: ProgrammeTrial) -> PlacePhase:
    clip = entry.clips[phase.picture] if phase.picture else None
    return {
        "kind": phase.kind,
        "ms": round(phase.seconds * 1000),
        "caption": phase.caption,
        "picture": phase.picture,
        "clip": clip.pk if clip else None,
        "sha256": clip.sha256 if clip else "",
    }
