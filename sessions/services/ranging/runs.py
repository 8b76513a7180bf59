"""Opening a run, and the operator's commands. Each does nothing if another click has already done it."""

from collections.abc import Sequence
from uuid import UUID

from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import Max

from features.errors import InputError
from sessions.models import AuditEntry, Room
from sessions.models.ranging import Ladder, RangingRun, RangingSeries, RangingSweep
from sessions.ranging.levels import check_levels, decibels
from sessions.ranging.procedures import AUTORANGING, COMMENT, Procedure, RunSettings
from sessions.services.ranging.outcomes import outcome_of
from sessions.services.ranging.rooms import gather_devices, take_room
from sessions.services.rooms.room_news import tell_devices
from sessions.services.studies import audit
from sessions.steady_clock import SteadyClock

State = RangingRun.State


@transaction.atomic
def open_run(
    *,
    series: RangingSeries,
    procedure: Procedure,
    settings: RunSettings,
    room: Room,
    operator: User,
    held_values: Sequence[str] = (),
    ladder: Ladder | None = None,
    by_hand: bool = False,
    picture: str = "",
    note: str = "",
) -> RangingRun:
    take_room(room=room, observers=settings.observers)
    # Locked, or two rooms could give their runs one number.
    RangingSeries.objects.select_for_update(no_key=True).get(pk=series.pk)
    run = RangingRun.objects.create(
        series=series,
        number=(series.runs.aggregate(last=Max("number"))["last"] or 0) + 1,
        procedure_key=procedure.key,
        held_values=list(held_values),
        picture=picture,
        note=note,
        setting_values=settings.model_dump(mode="json"),
        room=room,
        ladder=ladder,
        by_hand=by_hand,
        operator=operator,
        clock_reading=SteadyClock.from_json({}).to_json(),
        # Autoranging shows nothing until the operator picks a step, so it needs no start.
        state=State.RUNNING if procedure is AUTORANGING else State.READY,
    )
    if procedure is not AUTORANGING:
        go_on(run, from_level=settings.start)
    return run


def hold(run_id: int) -> RangingRun:
    """The run as it is now, locked until the transaction ends: presses and commands take turns.

    A run is held in order to change it, so its room is told afterwards, and its clock is read afresh.
    """
    run = RangingRun.objects.select_for_update(no_key=True).get(pk=run_id)
    run.clock_reading = run.clock.to_json()
    run.save(update_fields=["clock_reading"])
    tell_devices(run.room_id)
    return run


def with_clock_going(run: RangingRun) -> RangingRun:
    """For whoever tells a page the time: no cue would fall due on a stuck clock."""
    if not run.clock.is_stuck:
        return run
    with transaction.atomic():
        return hold(run.pk)


def open_sweep(run: RangingRun) -> RangingSweep | None:
    return run.sweeps.filter(ended_at=None).first()


def go_on(run: RangingRun, *, from_level: float) -> None:
    """End the open sweep of a held run and open the next, or end the run if there is none."""
    run.sweeps.filter(ended_at=None).update(ended_at=run.now())
    sweep = run.procedure.next_sweep(run.settings, run.sweeps.filter(set_aside=False).count(), from_level)
    if sweep is None:
        end(run, State.DONE)
        return
    run.sweeps.create(question=sweep.question, number=sweep.number, levels=list(sweep.levels), opened_at=run.now())
    if sweep.after_pause:
        run.state = State.PAUSED
        run.save(update_fields=["state"])


def end(run: RangingRun, state: str) -> None:
    run.state, run.ended_at, run.fault = state, run.now(), ""
    run.save(update_fields=["state", "ended_at", "fault"])
    run.sweeps.filter(ended_at=None).update(ended_at=run.ended_at)


@transaction.atomic
def start_or_resume(*, run: RangingRun) -> None:
    run = hold(run.pk)
    waiting = RangingRun.objects.filter(pk=run.pk, state__in=[State.READY, State.PAUSED])
    if waiting.update(state=State.RUNNING, resumed_at=run.now(), fault=""):
        gather_devices(room=run.room, observers=run.settings.observers)  # the display may be on a test pattern


def pause(*, run: RangingRun, fault: str = "") -> None:
    """The level stays where it is."""
    RangingRun.objects.filter(pk=run.pk, state=State.RUNNING).update(state=State.PAUSED, fault=fault)
    tell_devices(run.room_id)


def give_calling_to(*, run: RangingRun, console: UUID) -> None:
    """Other consoles only watch, or they would move the level on while nobody sets the equipment."""
    RangingRun.objects.filter(pk=run.pk).update(caller=console)
    tell_devices(run.room_id)


@transaction.atomic
def stop(*, run: RangingRun) -> None:
    run = hold(run.pk)
    if run.is_live:
        end(run, State.STOPPED)


@transaction.atomic
def repeat_sweep(*, run: RangingRun, sweep_uid: UUID) -> None:
    """Begin the open sweep again, as after a slip of a finger or of a dial. Its presses are kept, but set aside."""
    run = hold(run.pk)
    sweep = run.sweeps.filter(uid=sweep_uid, set_aside=False).first()
    if sweep is None or not run.procedure.parts:
        return
    if sweep.ended_at:
        raise InputError("That sweep had already ended, so it was not repeated.")
    run.sweeps.filter(pk=sweep.pk).update(ended_at=run.now(), set_aside=True)
    run.sweeps.create(question=sweep.question, number=sweep.number, levels=sweep.levels, opened_at=run.now())


@transaction.atomic
def show_level(*, run: RangingRun, level: float) -> None:
    """In autoranging and in observation, the operator picks what the observers look at."""
    run = hold(run.pk)
    if not run.is_live or run.procedure not in (AUTORANGING, COMMENT):
        raise InputError("Levels can be picked only while autoranging or an observation is under way.")
    check_playable(run, [level])
    sweep = open_sweep(run)
    if sweep is None or sweep.levels != [level]:
        go_on(run, from_level=level)


def check_playable(run: RangingRun, levels: Sequence[float]) -> None:
    for level in check_levels(levels):
        if run.ladder and level not in run.settings.levels:
            raise InputError(f'The ladder "{run.ladder}" has no clip at {decibels(level)}.')


@transaction.atomic
def finish_observation(*, run: RangingRun) -> None:
    run = hold(run.pk)
    if run.is_live and run.procedure is COMMENT:
        comments = outcome_of(run).comments
        if not comments or not (comments.group or comments.own):
            raise InputError("Nobody has written a comment yet.")
        end(run, State.DONE)


@transaction.atomic
def accept_poor_convergence(*, run: RangingRun, user: User) -> None:
    threshold = outcome_of(run).threshold
    if threshold is None or threshold.converged:
        raise InputError("Only a finished run that has not converged needs accepting.")
    if RangingRun.objects.filter(pk=run.pk, accepted=False).update(accepted=True):
        lab = run.series.lab
        text = f"{run.series}, run {run.number}: accepted {decibels(threshold.level)} as a poorly converged TOV."
        audit.record(study=lab.study, lab=lab, user=user, kind=AuditEntry.Kind.EXCEPTION, text=text)
