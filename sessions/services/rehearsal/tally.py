"""Holding the tablets' own records against the database."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from sessions.models import Study, Vote
from sessions.services.votes.counting import valid_votes

_FIELDS = ("session__uid", "seat", "trial__index", "sequence", "marks")


@dataclass(frozen=True)
class Tally:
    cast: int
    lost: int  # cast, but not stored as cast
    doubled: int  # stored more often than cast
    miscounted: int  # a seat's last tap on a trial that is not the vote that counts


def tally(study: Study, cast: Sequence[Mapping[str, Any]]) -> Tally:
    """`cast` holds every vote as its tablet made it. Ids are left out, as a doubled vote would have a new one."""
    made = Counter(_key(*(vote[name] for name in ("session", "seat", "index", "sequence", "marks"))) for vote in cast)
    votes = study.votes.filter(source=Vote.Source.TABLET)
    stored = Counter(_key(*row) for row in votes.values_list(*_FIELDS))
    last_taps = {key[:3]: key for key in sorted(made)}
    counted = {row[:2]: _key(*row[2:]) for row in valid_votes(votes).values_list("viewer", "trial", *_FIELDS)}
    miscounted = set(last_taps.values()) - set(counted.values())
    return Tally(len(cast), (made - stored).total(), (stored - made).total(), len(miscounted))


def _key(session: object, seat: object, index: int, sequence: int, marks: Sequence[float]) -> tuple[Any, ...]:
    return str(session), str(seat), index, sequence, tuple(marks)
