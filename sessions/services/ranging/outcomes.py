"""What a run found. It is worked out from the stored presses each time, so a late one is never left out."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from uuid import UUID

from sessions.models.ranging import RangingPress, RangingRun, RangingSweep
from sessions.ranging import receivers, thresholds
from sessions.ranging.levels import decibels
from sessions.ranging.procedures import AUTORANGING, COMMENT, POU, TOV, Question, cycles_of
from sessions.services.ranging.set_aside import has_lost_its_quorum


@dataclass(frozen=True)
class Receiver:
    number: int
    name: str
    lowest_seen: list[float | None]  # by each observer
    threshold: float | None
    rank: int
    at_floor: bool  # it still showed at the lowest level, so its true threshold may be lower

    @property
    def is_median(self) -> bool:
        return self.rank == receivers.MEDIAN_RANK


@dataclass(frozen=True)
class Comment:
    uid: UUID
    seat: int | None
    text: str
    level: float


@dataclass(frozen=True)
class Comments:
    """What stands at one level."""

    group: Comment | None
    agreeing: list[int]
    own: list[Comment]
    level: float | None = None  # None until someone has commented


@dataclass(frozen=True)
class Outcome:
    """`tov` and `pou` are set only where they may be used: a TOV that did not converge must be accepted first."""

    answer: str = ""
    caution: str = ""  # a few words that must go wherever the levels go
    tov: float | None = None
    pou: float | None = None
    threshold: thresholds.Threshold | None = None
    cycles: list[tuple[float, float]] = field(default_factory=list)
    ascents: list[tuple[float, float]] = field(default_factory=list)  # start and end
    receivers: list[Receiver] = field(default_factory=list)
    comments: Comments | None = None  # at the level that was commented on last
    comments_by_level: list[Comments] = field(default_factory=list)  # rising

    @property
    def median(self) -> Receiver | None:
        return next((receiver for receiver in self.receivers if receiver.is_median), None)


def outcome_of(run: RangingRun) -> Outcome:
    if run.procedure is AUTORANGING:
        levels = ", ".join(map(decibels, run.chosen_levels))
        return Outcome(answer=levels and f"The observers chose {levels}.")
    if run.procedure is COMMENT:
        return _observation(run)
    sweeps = [sweep for sweep in run.sweeps.all() if not sweep.set_aside]
    turns = [sweep.turn for sweep in sweeps if sweep.turn is not None]
    if run.procedure is TOV:
        found = _staircase(run, turns)
    else:
        found = _ascents(sweeps, turns) if run.procedure is POU else _rounds(run, turns)
    in_doubt = run.sweeps.filter(set_aside=False, presses__set_aside=RangingPress.SetAside.UNTIMED)
    if found.answer and any(has_lost_its_quorum(run, sweep) for sweep in in_doubt):
        return replace(found, caution="; ".join(filter(None, [found.caution, "a turn is in doubt"])))
    return found


def receiver_name(run: RangingRun, number: int) -> str:
    names = run.settings.receiver_names
    return f"Receiver {number}" + (f" ({names[number - 1]})" if names else "")


def latest_marks(presses: Iterable[RangingPress]) -> dict[int, list[int]]:
    """Each seat's last word on one step: the later tablet, then that tablet's later press."""
    counted = (press for press in presses if not press.set_aside)
    in_order = sorted(counted, key=lambda press: (press.device_id, press.sequence, press.pk))
    return {press.seat: press.answer["receivers"] for press in in_order if press.seat}


def _staircase(run: RangingRun, turns: list[float]) -> Outcome:
    cycles = cycles_of(turns)
    if len(cycles) < thresholds.CYCLES:
        return Outcome(cycles=cycles)
    threshold = thresholds.threshold_of_visibility(cycles, limit=run.settings.convergence_limit)
    level = decibels(threshold.level)
    if threshold.converged:
        answer, caution = f"The threshold of visibility is {level}.", ""
    elif run.accepted:
        answer, caution = f"The threshold of visibility is {level}, poorly converged.", "poorly converged"
    else:
        answer, caution = f"The run did not converge. Its last two cycles average {level}.", "not converged"
    tov = threshold.level if threshold.converged or run.accepted else None
    return Outcome(answer, caution, tov=tov, threshold=threshold, cycles=cycles)


def _ascents(sweeps: list[RangingSweep], turns: list[float]) -> Outcome:
    ascents = [(sweep.levels[0], turn) for sweep, turn in zip(sweeps, turns, strict=False)]
    if len(turns) < thresholds.ASCENTS:
        return Outcome(ascents=ascents)
    pou = thresholds.point_of_unusability(turns)
    caution = "an ascent ended where it began" if any(start == turn for start, turn in ascents) else ""
    return Outcome(f"The point of unusability is {decibels(pou)}.", caution, pou=pou, ascents=ascents)


def _rounds(run: RangingRun, turns: list[float]) -> Outcome:
    rounds = len(receivers.BANKS)
    if len(turns) < rounds:
        return Outcome()
    lowest_seen = _lowest_seen(run)
    found = receivers.median_receiver(lowest_seen)
    levels = run.settings.levels
    table = [
        Receiver(number, receiver_name(run, number), seen, threshold, rank, threshold == levels[0])
        for number, (seen, threshold, rank) in enumerate(
            zip(lowest_seen, found.thresholds, found.ranks, strict=True), 1
        )
    ]
    median = table[found.receiver - 1]
    pou = turns[rounds] if len(turns) > rounds else None
    tov, caution = None, "out of range"
    if found.level is None:
        answer = (
            f"Half the receivers or more never showed the impairment: the median TOV is above {decibels(levels[-1])}."
        )
    elif median.at_floor:
        answer = f"The median TOV is {decibels(levels[0])} or lower: the run could go no further down."
    else:
        tov, caution = found.level, ""
        answer = f"The median TOV is {decibels(found.level)}, on r{median.name[1:]}."
    if pou is not None:
        answer += f" The median POU is {decibels(pou)}."
    return Outcome(answer, caution, tov=tov, pou=pou, receivers=table)


def _lowest_seen(run: RangingRun) -> list[list[float | None]]:
    presses = RangingPress.objects.filter(sweep__run=run, sweep__question=Question.RECEIVERS, sweep__set_aside=False)
    by_step: dict[tuple[float, int], list[RangingPress]] = {}
    for press in presses.select_related("step"):
        by_step.setdefault((press.step.level, press.step_id), []).append(press)
    lowest: list[list[float | None]] = [[None] * receivers.OBSERVERS for _ in range(receivers.RECEIVERS)]
    for level, step_id in sorted(by_step, reverse=True):
        for seat, marked in latest_marks(by_step[level, step_id]).items():
            for number in marked:
                lowest[number - 1][seat - 1] = level
    return lowest


def _observation(run: RangingRun) -> Outcome:
    presses = list(RangingPress.objects.filter(sweep__run=run).select_related("step"))
    proposed_at = {str(press.uid): press.step.level for press in presses if "group" in press.answer}
    by_level: dict[float, list[RangingPress]] = {}
    latest = None
    for press in presses:
        # An agreement belongs with its proposal, even if another level is showing by then.
        level = proposed_at.get(press.answer["agrees_with"]) if "agrees_with" in press.answer else press.step.level
        if level is not None:
            by_level.setdefault(level, []).append(press)
            latest = level
    if latest is None:
        return Outcome(comments=Comments(None, [], []))
    standing = {level: _comments_at(level, by_level[level]) for level in sorted(by_level)}
    if len(standing) > 1:
        answer = f"The observers commented on {len(standing)} levels: {', '.join(map(decibels, standing))}."
    else:
        answer = _agreement(standing[latest], run.settings.observers)
    return Outcome(answer, comments=standing[latest], comments_by_level=list(standing.values()))


def _comments_at(level: float, presses: list[RangingPress]) -> Comments:
    """The last proposal stands. An observer's last word either backs it or is a comment of their own."""
    group: Comment | None = None
    backs: dict[int, str] = {}
    own: dict[int, Comment] = {}
    for press in presses:
        said = press.answer
        comment = Comment(press.uid, press.seat, said.get("group") or said.get("own", ""), level)
        if "group" in said:
            group = comment
        if press.seat and "own" in said:
            own[press.seat] = comment
            backs.pop(press.seat, None)
        elif press.seat:
            backs[press.seat] = said.get("agrees_with", str(press.uid))
            own.pop(press.seat, None)
    agreeing = sorted(seat for seat, uid in backs.items() if group and uid == str(group.uid))
    return Comments(group, agreeing, [own[seat] for seat in sorted(own)], level)


def _agreement(comments: Comments, observers: int) -> str:
    if len(comments.agreeing) == observers:
        return f"All {observers} observers agreed on one comment."
    parts = []
    if comments.agreeing:
        parts.append(f"{len(comments.agreeing)} of {observers} observers agreed on the group's comment.")
    elif comments.group:
        parts.append("The group's comment is recorded, with no observer's agreement from a tablet.")
    if comments.own:
        parts.append(f"{len(comments.own)} of {observers} wrote their own.")
    return " ".join(parts)
