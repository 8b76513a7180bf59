"""The test plan's two ways of giving viewers a sub-team and a seat. Everything counts from 1."""

import unicodedata
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from random import Random


@dataclass(frozen=True)
class Place:
    number: int  # the number read from the lab's draw
    subteam: int
    seat: int


def seat_pool(draw: Sequence[int], *, pool_size: int, subteams: int, seats: int) -> list[Place]:
    """Seat a known pool, in the order drawn. `number` is the viewer's place in the alphabet.

    A pool that is larger than the room leaves those drawn last without a place.
    """
    numbers = _read_draw(draw, pool_size)[: subteams * seats]
    return [Place(number, turn // seats + 1, turn % seats + 1) for turn, number in enumerate(numbers)]


def seat_recruit(
    draw: Sequence[int], *, subteams: int, seats: int, taken: Collection[tuple[int, int]] = ()
) -> Place | None:
    """The next recruit's place, or None when all are taken. `taken` holds (sub-team, seat) pairs."""
    for number in _read_draw(draw, subteams * seats):
        place = Place(number, (number - 1) // seats + 1, (number - 1) % seats + 1)
        if (place.subteam, place.seat) not in taken:
            return place
    return None


def alphabetical_key(name: str) -> tuple[str, str]:
    """Sorts names without regard to case or accents, and the same on every machine."""
    letters = unicodedata.normalize("NFKD", name.strip().casefold())
    return "".join(letter for letter in letters if not unicodedata.combining(letter)), name


def _read_draw(draw: Sequence[int], highest: int) -> list[int]:
    """The numbers up to `highest` in the order drawn. Any beyond the draw join it at places that it seeds."""
    numbers = list(draw)
    rng = Random(str(numbers))
    for number in range(len(numbers) + 1, highest + 1):
        numbers.insert(rng.randrange(number), number)
    return [number for number in numbers if number <= highest]
