"""Presses that were kept but do not count, in the operator's words. They name no seat, as votes are secret."""

from collections import Counter

from sessions.models.ranging import RangingPress, RangingRun, RangingSweep
from sessions.ranging.procedures import BUTTON_QUESTIONS, Question


def set_aside_notes(run: RangingRun) -> list[str]:
    """One for each cause. Sweeps that were repeated are left out, as none of their presses counts."""
    presses = RangingPress.objects.filter(sweep__run=run, sweep__set_aside=False).exclude(set_aside="")
    by_cause: dict[str, Counter[RangingSweep]] = {}
    for press in presses.select_related("sweep").order_by("sweep"):
        by_cause.setdefault(press.set_aside, Counter())[press.sweep] += 1
    notes = []
    for cause, sweeps in by_cause.items():
        count = "1 press was" if sweeps.total() == 1 else f"{sweeps.total()} presses were"
        places = "; ".join(_name(run, sweep) for sweep in sweeps)
        note = f"{count} set aside ({places}): {RangingPress.SetAside(cause).label}."
        if cause == RangingPress.SetAside.UNTIMED:
            note += " That may affect the result."
            if any(sweep.ended_at is None for sweep in sweeps):
                note += " You can repeat this sweep."
        notes.append(note)
        notes += [
            f"The turn ({_name(run, sweep)}) rests on a press that was set aside afterwards. Run it again to be sure."
            for sweep in sweeps
            if cause == RangingPress.SetAside.UNTIMED and has_lost_its_quorum(run, sweep)
        ]
    return notes


def _name(run: RangingRun, sweep: RangingSweep) -> str:
    if sweep.question == Question.HALF_UNUSABLE:
        return "median POU"
    direction = {Question.VISIBLE: ", rising", Question.GONE: ", falling"}.get(Question(sweep.question), "")
    return f"{run.procedure.part.lower()} {sweep.number}{direction}"


def has_lost_its_quorum(run: RangingRun, sweep: RangingSweep) -> bool:
    """A step that is reported late can cast doubt on a press that has already turned the sweep."""
    if sweep.turn is None or sweep.question not in BUTTON_QUESTIONS:
        return False
    return len(set(sweep.presses.filter(set_aside="").values_list("seat", flat=True))) < run.settings.quorum
