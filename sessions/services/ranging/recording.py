"""Storing what was shown and what was pressed, and moving the run on when enough observers have answered.

Steps and presses come from different devices, in any order. Each carries the time at which it happened, and the
level of a press and the turn of a sweep follow from those times, not from the order of arrival.
"""

from datetime import datetime
from typing import Any
from uuid import UUID

from django.db import transaction
from django.db.models import Q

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
def record_step(*, sweep: RangingSweep, index: int, at: datetime, caller: UUID | None = None) -> RangingStep:
    """The sweep's level of that index has been showing since `at`. Reporting it again changes nothing.

    `caller` is a console that is to call the levels from here on.
    """
    run = runs.hold(sweep.run_id)
    if stored := sweep.steps.filter(index=index).first():
        return stored
    previous = sweep.steps.order_by("index").last()
    if index != (previous.index + 1 if previous else 0) or index >= len(sweep.levels):
        raise InputError(f"Step {index} is not the next of that sweep.")
    shown_at = _between(previous.shown_at if previous else sweep.opened_at, at, run.now())
    step = sweep.steps.create(index=index, level=sweep.levels[index], shown_at=shown_at)
    if caller:
        runs.give_calling_to(run=run, console=caller)

    overtaken = list(sweep.presses.filter(Q(cast_at__gt=shown_at) | Q(cast_by__gt=shown_at), set_aside=""))
    if overtaken:
        sweep.refresh_from_db()  # it was read before the run was held
        for press in overtaken:
            _place(press, sweep)
        RangingPress.objects.bulk_update(overtaken, ["step", "set_aside"])
        if sweep.question in BUTTON_QUESTIONS:
            _settle_turn(run, sweep)
    return step


@transaction.atomic
def record_press(
    *,
    device: Device,
    uid: UUID,
    step_uid: UUID,
    answer: Answer,
    sequence: int,
    cast_at: datetime,
    cast_by: datetime | None,
) -> RangingPress:
    """Store a tablet's press. `step_uid` is the last step that the tablet knew of. A resend returns the same row.

    A tablet that is unsure of the time gives the earliest as `cast_at` and the latest as `cast_by`.
    """
    station = device.station
    known = RangingStep.objects.filter(uid=step_uid, sweep__run__room=station.room_id).select_related("sweep").first()
    if known is None:
        raise NotYourSeat("That step was not shown in this room.")
    run = runs.hold(known.sweep.run_id)
    sweep = run.sweeps.get(pk=known.sweep_id)  # it may have ended during the wait for the run
    if not 1 <= station.number <= run.settings.observers:
        raise NotYourSeat(f"{station} has no observer in that run.")
    if device.replaced_at and run.opened_after(device.replaced_at):
        raise NotYourSeat("Another tablet had taken this seat before that run began.")
    given = check_answer(answer, question=Question(sweep.question), observer=station.number, round_number=sweep.number)

    if stored := RangingPress.objects.filter(uid=uid).first():
        if (stored.sweep_id, stored.seat, stored.answer) != (sweep.pk, station.number, given):
            raise InputError("A different press is already stored under this id.")
        return stored

    now = run.now()
    cast_at = _between(known.shown_at, cast_at, now)
    press = RangingPress(
        uid=uid,
        sweep=sweep,
        step=known,
        seat=station.number,
        device=device,
        answer=given,
        sequence=sequence,
        cast_at=cast_at,
        cast_by=cast_by and _between(cast_at, cast_by, now),
        received_at=now,
    )
    _place(press, sweep)
    press.save()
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
        now = run.now()
        step.sweep.presses.create(step=step, seat=seat, answer=given, cast_at=now, received_at=now)


def _between(earliest: datetime, claimed: datetime, now: datetime) -> datetime:
    """A device's clock is trusted only as far as the time is possible."""
    return max(earliest, min(claimed, now))


def _place(press: RangingPress, sweep: RangingSweep) -> None:
    """Move a press on to the step that was showing when it was made, or set it aside if it answers no one step."""
    if sweep.question == Question.COMMENT:
        return  # it describes what was showing when its writer began, however much later it is sent
    first, last = (_step_answered(press, sweep, moment) for moment in (press.cast_at, press.cast_by or press.cast_at))
    if first is None:
        press.set_aside = RangingPress.SetAside.LATE
    elif first != last:
        press.set_aside = RangingPress.SetAside.UNTIMED
    else:
        press.step = first


def _step_answered(press: RangingPress, sweep: RangingSweep, moment: datetime) -> RangingStep | None:
    """None if the question had closed by then. A button's lasts for its sweep, and a bank's for one step."""
    if sweep.ended_at and moment > sweep.ended_at:
        return None
    later = sweep.steps.filter(index__gt=press.step.index, shown_at__lt=moment).order_by("index").last()
    if later is None:
        return press.step
    return later if sweep.question in BUTTON_QUESTIONS else None


def _is_open(run: RangingRun, sweep: RangingSweep) -> bool:
    return runs.open_sweep(run) == sweep


def _settle_turn(run: RangingRun, sweep: RangingSweep) -> None:
    turn = turning_level(
        sweep.presses.filter(set_aside="").values_list("seat", "step__level"), quorum=run.settings.quorum
    )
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
