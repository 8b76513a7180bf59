"""The order in which labs take the teams, and in which each sub-team sees its tapes."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import cycle, groupby, islice
from random import Random

from sessions.design.plan import PlannedLab, PlannedSubteam, PlannedTeam
from sessions.design.spec import DesignSpec


def plan_labs(spec: DesignSpec, teams: Sequence[PlannedTeam]) -> tuple[PlannedLab, ...]:
    rng = Random(f"{spec.seed} labs")
    # One endless round of all permutations: any stretch of it, and so any team and lab, uses each before any twice.
    rounds = {count: cycle(_permutations(count, rng)) for count in sorted({len(team.tapes) for team in teams})}
    subteams = {
        (lab, team.name): [
            PlannedSubteam(team.name, tuple(team.tapes[place].name for place in order))
            for order in islice(rounds[len(team.tapes)], spec.subteams_per_team)
        ]
        for team in teams
        for lab in spec.labs
    }
    stages = [[team.name for team in stage] for _, stage in groupby(teams, key=lambda team: team.quadrant)]
    # Seeded apart, so that adding a lab leaves the others their teams and their draws.
    for number, stage in enumerate(stages):
        Random(f"{spec.seed} square {number}").shuffle(stage)
    labs = []
    for row, lab in enumerate(spec.labs):
        taken: list[PlannedSubteam] = []
        draw: list[int] = []
        for stage in stages:
            for column in range(len(stage)):
                taken += subteams[lab, stage[(row + column) % len(stage)]]
            # Drawn stage by stage, so that recruits fill one quadrant before the next.
            places = range(len(draw) + 1, len(taken) * spec.seats + 1)
            draw += Random(f"{spec.seed} draw {row} {places.start}").sample(places, len(places))
        labs.append(PlannedLab(lab, tuple(taken), tuple(draw)))
    return tuple(labs)


def next_tape_order(tapes: Sequence[str], used: Iterable[Sequence[str]], *, seed: int | str) -> tuple[str, ...]:
    """The order for one more sub-team of a team: one that its sub-teams have used least."""
    uses = Counter(tuple(order) for order in used)
    orders = (tuple(tapes[place] for place in order) for order in _permutations(len(tapes), Random(f"{seed} more")))
    return min(islice(orders, len(uses) + 1), key=uses.__getitem__)


def _permutations(count: int, rng: Random) -> Iterator[tuple[int, ...]]:
    """Every permutation once, in Latin squares: `count` sub-teams in a row see each tape in each place."""
    seen: set[tuple[int, ...]] = set()
    squares = math.factorial(count - 1)
    while len(seen) < squares:
        row = (0, *rng.sample(range(1, count), count - 1))
        if row not in seen:
            seen.add(row)
            for shift in rng.sample(range(count), count):
                yield tuple((tape + shift) % count for tape in row)
