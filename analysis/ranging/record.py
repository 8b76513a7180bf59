"""All that a run stored, as plain data. The tables of a run and its JSON are both made from this."""

from dataclasses import asdict
from typing import Any

from sessions.models.ranging import RangingPress, RangingStep
from sessions.services.ranging.series import Finding

FORMAT = 1


def steps_of(finding: Finding) -> list[RangingStep]:
    return list(RangingStep.objects.filter(sweep__run=finding.run).select_related("sweep").order_by("sweep", "index"))


def presses_of(finding: Finding) -> list[RangingPress]:
    return list(RangingPress.objects.filter(sweep__run=finding.run).select_related("sweep", "step"))


def run_record(finding: Finding) -> dict[str, Any]:
    run, outcome = finding.run, finding.outcome
    lab, steps, presses = run.series.lab, steps_of(finding), presses_of(finding)
    rungs = run.ladder.rungs.select_related("clip") if run.ladder else []
    return {
        "format": FORMAT,
        "study": lab.study.name,
        "lab": lab.name,
        "simulated": lab.study.simulated,
        "series": run.series.name,
        "number": run.number,
        "procedure": run.procedure_key,
        "held": run.held,
        "picture": run.picture,
        "note": run.note,
        "state": run.state,
        "created_at": run.created_at,
        "settings": run.setting_values,
        "ladder": [{"level": rung.level, "clip": rung.clip.name, "sha256": rung.clip.sha256} for rung in rungs],
        "result": asdict(outcome) | {"accepted": run.accepted, "chosen_levels": run.chosen_levels},
        "offered_levels": run.offered_levels,
        "sweeps": [
            {
                "question": sweep.question,
                "number": sweep.number,
                "turn": sweep.turn,
                "set_aside": sweep.set_aside,
                "steps": [{"level": step.level, "shown_at": step.shown_at} for step in steps if step.sweep == sweep],
                "presses": [_press(press) for press in presses if press.sweep == sweep],
            }
            for sweep in run.sweeps.all()
        ],
    }


def _press(press: RangingPress) -> dict[str, Any]:
    return {
        "id": press.uid,
        "seat": press.seat,
        "level": press.level,
        "set_aside": press.set_aside,
        "answer": press.answer,
        "cast_at": press.cast_at,
        "cast_by": press.cast_by,
        "received_at": press.received_at,
    }
