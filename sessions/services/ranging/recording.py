"""Storing what was shown and what was pressed, and moving the run on when enough observers have answered.

Steps and presses come from different devices, in any order. Each carries the time at which it happened, and the
level of a press and the turn of a sweep follow from those times, not from the order of arrival.
"""

from datetime import datetime
from typing import Any
from uuid import UUID

from django.db import transaction
from django.utils import timezone

from features.errors import InputError
from sessions.models import Device
from sessions.models.ranging import RangingPress, RangingRun, RangingStep, RangingSweep
from sessions.ranging import receivers
from sessions.ranging.answers import Answer, check_answer
from sessions.ranging.procedures import BUTTON_QUESTIONS, Question, turning_level
from sessions.services.ranging import runs
from sessions.services.ranging.outcomes import latest_marks, outcome_of
from sessions.services.votes.tablet_votes import NotYourSeat


@transaction.atomic
def record_step(*, sweep: RangingSweep, index: int, at: datetime) -> RangingStep:
    """The sweep's level of that index has been showing since `at`. Reporting it again changes nothing."""
    run = runs.hold(sweep.run_id)
    if stored := sweep.steps.filter(index=index).first():
        return stored
    previous = sweep.steps.order_by("index").last()
    if index != (previous.index + 1 if previous else 0) or index >= len(sweep.levels):
        raise InputError(f"Step {index} is not the next of that sweep.")
    shown_at = _between(previous.shown_at if previous else sweep.opened_at, at)
    step = sweep.steps.create(index=index, level=sweep.levels[index], shown_at=shown_at)

    overtaken = RangingPress.objects.filter(
        sweep__run=run, sweep__question__in=BUTTON_QUESTIONS, cast_at__gt=shown_at, step__shown_at__lte=shown_at
    )
    affected = list(run.sweeps.filter(pk__in=overtaken.values("sweep")))
    overtaken.update(step=step)
    for each in affected:
        _settle_turn(run, each)
    return step


@transaction.atomic
def record_press(
    *, device: Device, uid: UUID, step_uid: UUID, answer: Answer, sequence: int, cast_at: datetime
) -> RangingPress:
    """Store a tablet's press. `step_uid` is the last step that the tablet knew of. A resend returns the same row."""
    station = device.station
    known = RangingStep.objects.filter(uid=step_uid, sweep__run__room=station.room_id).select_related("sweep").first()
    if known is None:
        raise NotYourSeat("That step was not shown in this room.")
    sweep, run = known.sweep, runs.hold(known.sweep.run_id)
    if not 1 <= station.number <= run.settings.observers:
        raise NotYourSeat(f"{station} has no observer in that run.")
    if device.replaced_at and device.replaced_at < run.created_at:
        raise NotYourSeat("Another tablet had taken this seat before that run began.")
    given = check_answer(answer, question=Question(sweep.question), observer=station.number, round_number=sweep.number)

    if stored := RangingPress.objects.filter(uid=uid).first():
        if (stored.sweep_id, stored.seat, stored.answer) != (sweep.pk, station.number, given):
            raise InputError("A different press is already stored under this id.")
        return stored

    cast_at = _between(known.shown_at, cast_at)
    press = sweep.presses.create(
        uid=uid,
        step=_showing_at(cast_at, known) if sweep.question in BUTTON_QUESTIONS else known,
        seat=station.number,
        device=device,
        answer=given,
        sequence=sequence,
        cast_at=cast_at,
    )
    if sweep.question in BUTTON_QUESTIONS:
        _settle_turn(run, sweep)
    elif sweep.question == Question.RECEIVERS:
        _end_round_if_clear(run, sweep)
    return press


@transaction.atomic
def type_comment(*, run: RangingRun, seat: int | None, text: str) -> None:
    """The operator types an observer's comment, or with no seat the group's."""
    run = runs.hold(run.pk)
    step = RangingStep.objects.filter(sweep__run=run, sweep__question=Question.COMMENT).last()
    if step is None or not run.is_live:
        raise InputError("Comments can be typed while an observation is under way and its level is showing.")
    answer = Answer(own=text) if seat else Answer(group=text)
    given: dict[str, Any] = check_answer(answer, question=Question.COMMENT, observer=seat or 0, round_number=1)
    last = RangingPress.objects.filter(sweep__run=run).last()
    if last is None or (last.step_id, last.seat, last.answer) != (step.pk, seat, given):
        step.sweep.presses.create(step=step, seat=seat, answer=given, cast_at=timezone.now())


def _between(earliest: datetime, claimed: datetime) -> datetime:
    """A device's clock is trusted only as far as the time is possible."""
    return max(earliest, min(claimed, timezone.now()))


def _showing_at(moment: datetime, known: RangingStep) -> RangingStep:
    later = RangingStep.objects.filter(sweep__run=known.sweep.run_id, shown_at__gte=known.shown_at, shown_at__lt=moment)
    return later.last() or known


def _is_open(run: RangingRun, sweep: RangingSweep) -> bool:
    return runs.open_sweep(run) == sweep


def _settle_turn(run: RangingRun, sweep: RangingSweep) -> None:
    turn = turning_level(sweep.presses.values_list("seat", "step__level"), quorum=run.settings.quorum)
    is_open = _is_open(run, sweep)
    # A late press may move a turn, but it cannot complete a sweep that the operator cut short.
    changed = run.sweeps.filter(pk=sweep.pk) if is_open else run.sweeps.filter(pk=sweep.pk, turn__isnull=False)
    if turn is not None and changed.update(turn=turn) and is_open:
        runs.go_on(run, from_level=turn)


def _end_round_if_clear(run: RangingRun, sweep: RangingSweep) -> None:
    step = sweep.steps.order_by("index").last()
    if step is None or not _is_open(run, sweep):
        return
    marks = latest_marks(step.presses.all())
    if len(marks) == receivers.OBSERVERS and (not any(marks.values()) or step.index == len(sweep.levels) - 1):
        run.sweeps.filter(pk=sweep.pk).update(turn=step.level)
        tov = outcome_of(run).tov
        runs.go_on(run, from_level=step.level if tov is None else tov)
