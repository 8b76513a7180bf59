"""One run's figure and tables."""

from datetime import datetime
from itertools import groupby

from django.utils import timezone

from analysis.figures import Plot, Point, Series
from analysis.ranging.record import presses_of, steps_of
from analysis.report.document import Block, Cell, Column, Facts, Figure, Note, Table
from sessions.models.ranging import RangingPress, RangingRun, RangingStep, RangingSweep
from sessions.ranging import receivers
from sessions.ranging.levels import decibels, exact, tidy
from sessions.ranging.procedures import BUTTON_QUESTIONS, TOV, Question
from sessions.services.ranging.outcomes import Outcome
from sessions.services.ranging.series import Finding
from sessions.services.ranging.set_aside import set_aside_notes

LEVEL = "Level (dB)"
_TURNS = {
    Question.VISIBLE: ("Maximum", 1),
    Question.GONE: ("Minimum", 2),
    Question.UNUSABLE: ("Unusable", 1),
    Question.HALF_UNUSABLE: ("Half unusable", 1),
}


def run_answer(finding: Finding) -> str:
    if finding.outcome.answer:
        return finding.outcome.answer
    return "This run is under way." if finding.run.is_live else "This run was stopped before it gave a result."


def run_blocks(finding: Finding) -> list[Block]:
    outcome, steps, presses = finding.outcome, steps_of(finding), presses_of(finding)
    return [
        *(Note(note, tone="warn") for note in set_aside_notes(finding.run)),
        *_receiver_blocks(outcome),
        *_staircase(outcome, steps, presses),
        *_turn_tables(outcome),
        *_chosen_levels(finding.run),
        *_comments(outcome),
        _facts(finding.run),
        *_logs(finding.run, steps, presses),
    ]


def _staircase(outcome: Outcome, steps: list[RangingStep], presses: list[RangingPress]) -> list[Block]:
    steps = [step for step in steps if step.sweep.question in BUTTON_QUESTIONS and not step.sweep.set_aside]
    if not steps:
        return []
    place = {step.pk: number for number, step in enumerate(steps)}
    reverses = steps[0].sweep.question == Question.VISIBLE
    lines = [
        Series(
            "Level shown" if first == 0 else "",
            [Point(place[step.pk] + edge, step.level) for step in stretch for edge in (0, 1)],
            style="line",
            colour=0,
        )
        for first, (_, stretch) in enumerate(groupby(steps, key=lambda step: reverses or step.sweep_id))
    ]
    seats = max((press.seat or 0 for press in presses), default=0) + 1
    pressed = [
        Point(place[press.step_id] + (press.seat or 0) / seats, press.step.level, f"Seat {press.seat}")
        for press in presses
        if press.step_id in place and not press.sweep.set_aside and not press.set_aside
    ]
    turns: dict[Question, list[Point]] = {}
    for step in steps:
        if step.level == step.sweep.turn:
            point = Point(place[step.pk] + 1, step.level, decibels(step.level))
            turns.setdefault(Question(step.sweep.question), []).append(point)
    marks = [Series(_TURNS[key][0], points, labelled=reverses, colour=_TURNS[key][1]) for key, points in turns.items()]
    result = outcome.threshold.level if outcome.threshold else outcome.pou
    plot = Plot(
        "Step", LEVEL, [*lines, *([Series("Press", pressed, colour=6)] if pressed else []), *marks], y_mark=result
    )
    caption = "Each press is drawn at the level that was showing."
    if result is not None:
        caption += f" The dashed line is at {decibels(result)}."
    return [Figure("The staircase" if reverses else "The rising level", plot, caption)]


def _turn_tables(outcome: Outcome) -> list[Block]:
    if outcome.cycles:
        columns = [Column("Cycle"), *(decibel_column(name) for name in ("Maximum", "Minimum", "Difference"))]
        rows = [(str(cycle), high, low, tidy(high - low)) for cycle, (high, low) in enumerate(outcome.cycles, 1)]
        rule = "The TOV is the mean of the four levels of cycles 4 and 5."
        return [Table("Cycles", columns, rows, f"{outcome.threshold.reason} {rule}" if outcome.threshold else "")]
    if outcome.ascents:
        columns = [Column("Ascent"), decibel_column("Start"), decibel_column("Unusable at")]
        ascents = [(str(number), start, end) for number, (start, end) in enumerate(outcome.ascents, 1)]
        return [
            Table("Ascents", columns, ascents, "The POU is the mean of the levels at which the three ascents ended.")
        ]
    return []


def _receiver_blocks(outcome: Outcome) -> list[Block]:
    if not outcome.receivers:
        return []
    ranked = sorted(outcome.receivers, key=lambda receiver: receiver.rank)
    series = [
        Series(name, points)
        for name, is_median in (("Threshold", False), ("The median", True))
        if (
            points := [
                Point(each.rank - 1, each.threshold, each.name)
                for each in ranked
                if each.threshold is not None and each.is_median == is_median
            ]
        )
    ]
    names = [str(each.number) for each in ranked]
    plot = Plot("Receiver, from the highest threshold down", LEVEL, series, x_names=names)
    never = Cell(None, "not seen")
    table = Table(
        "Receivers",
        [
            Column("Receiver"),
            Column("Bank"),
            *(decibel_column(f"Seat {seat}") for seat in range(1, receivers.OBSERVERS + 1)),
            decibel_column("Threshold"),
            Column("Rank", "number", 0),
        ],
        [
            (
                Cell(each.name, detail="the median receiver" if each.is_median else ""),
                receivers.BANKS[(each.number - 1) // receivers.BANK_SIZE],
                *(never if level is None else level for level in each.lowest_seen),
                never if each.threshold is None else Cell(each.threshold, detail="or lower" if each.at_floor else ""),
                each.rank,
            )
            for each in outcome.receivers
        ],
        "For each observer, the lowest level at which the receiver still showed the impairment. Its threshold is the "
        "median of the three, and the median TOV is the twelfth-highest threshold.",
    )
    return [Figure("Thresholds of the receivers", plot), table] if series else [table]


def _chosen_levels(run: RangingRun) -> list[Block]:
    if not run.offered_levels:
        return []
    rows = [
        (str(number), level, Cell("Chosen", tone="good") if level in run.chosen_levels else Cell(""))
        for number, level in enumerate(run.offered_levels, 1)
    ]
    ends = f"From a TOV of {decibels(run.settings.tov)} to a POU of {decibels(run.settings.pou)}."
    return [Table("Steps", [Column("Step"), decibel_column("Level"), Column("For rating")], rows, ends)]


def _comments(outcome: Outcome) -> list[Block]:
    pairs = []
    for comments in outcome.comments_by_level:
        if group := comments.group:
            seats = comments.agreeing
            backing = f"\n(Agreed by seat{'s' * (len(seats) > 1)} {', '.join(map(str, seats))}.)" if seats else ""
            pairs.append((f"The group, at {decibels(group.level)}", group.text + backing))
        pairs += [(f"Seat {each.seat}, at {decibels(each.level)}", each.text) for each in comments.own]
    return [Facts(pairs, "Comments")] if pairs else []


def _facts(run: RangingRun) -> Facts:
    settings, by = run.settings, "confirmed by the operator" if run.by_hand else "by the console's clock"
    pairs = [
        ("Levels", f"The ladder “{run.ladder}”" if run.ladder else f"Outside equipment, {by}"),
        ("Observers", str(settings.observers)),
    ]
    if run.procedure.parts:
        pairs.append(("Range", f"{decibels(settings.levels[0])} to {decibels(settings.levels[-1])}"))
    if run.procedure.parts and (settings.with_pou or not run.procedure.observers):
        pressed = f"{settings.quorum} {'has' if settings.quorum == 1 else 'have'} pressed"
        pairs.append(("A sweep", f"{exact(settings.seconds)} s a level, until {pressed}"))
    if run.procedure is TOV:
        pairs.append(("Convergence limit", decibels(settings.convergence_limit)))
    if repeated := sum(sweep.set_aside for sweep in run.sweeps.all()):
        pairs.append(("Sweeps repeated", str(repeated)))
    pairs += [("Picture", run.picture), ("Note", run.note), ("Operator", str(run.operator or ""))]
    return Facts([(name, value) for name, value in pairs if value], "How it was run")


def _logs(run: RangingRun, steps: list[RangingStep], presses: list[RangingPress]) -> list[Block]:
    columns = [Column("Time"), Column(run.procedure.part or "Part"), Column("Question"), decibel_column("Level")]

    def start_of_row(moment: datetime, level: float | None, sweep: RangingSweep) -> tuple:
        local = timezone.localtime(moment, run.series.lab.zone)
        time = Cell(local.isoformat(timespec="milliseconds"), f"{local:%H:%M:%S}.{local.microsecond // 100_000}")
        question = sweep.question.replace("_", " ") + (" (set aside)" if sweep.set_aside else "")
        return time, str(sweep.number), question, level

    pressed = [
        (*start_of_row(each.cast_at, each.level, each.sweep), each.seat, _said(each) + _why_set_aside(each))
        for each in presses
    ]
    shown = [start_of_row(step.shown_at, step.level, step.sweep) for step in steps]
    tables = [
        Table("Every press", [*columns, Column("Seat", "number", 0), Column("Answer")], pressed, folded=True),
        Table("Every level shown", columns, shown, folded=True),
    ]
    return [Note("", heading="The record"), *(table for table in tables if table.rows)] if steps else []


def _said(press: RangingPress) -> str:
    match press.answer:
        case {"receivers": numbers}:
            return f"shows on {' '.join(map(str, numbers)) or 'none'}"
        case {"group": text}:
            return f"proposes: {text}"
        case {"own": text}:
            return f"own comment: {text}"
    return "agrees" if press.answer else "pressed"


def _why_set_aside(press: RangingPress) -> str:
    return f" (set aside: {press.get_set_aside_display()})" if press.set_aside else ""


def decibel_column(name: str) -> Column:
    return Column(f"{name} (dB)", "number", 2)
