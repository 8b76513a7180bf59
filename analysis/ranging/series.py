"""Runs side by side: a series over its held variables, and a calibration beside earlier ones."""

from django.urls import reverse
from django.utils import timezone

from analysis.figures import Plot, Point, Series
from analysis.ranging.run import LEVEL, decibel_column
from analysis.report.document import Block, Cell, Column, Figure, Note, Section, Table
from analysis.stats.records import count
from sessions.models.ranging import RangingRun, RangingSeries
from sessions.ranging.levels import decibels, number, number_in
from sessions.ranging.procedures import AUTORANGING, POU, TOV, Procedure
from sessions.services.ranging.series import CalibrationHistory, Condition, Finding, conditions_of, held_key


def series_section(series: RangingSeries, findings: list[Finding]) -> Section:
    conditions = conditions_of(findings)
    blocks: list[Block] = [*_series_figure(series, conditions)]
    if conditions:
        blocks.append(_conditions_table(series, conditions))
    return Section(series.name, _series_answer(conditions), [*blocks, _runs_table(series, findings)])


def calibration_blocks(finding: Finding, history: CalibrationHistory) -> list[Block]:
    heading = "Beside earlier calibrations"
    if not history.earlier:
        return [Note(f"This is the lab's first calibration on “{finding.run.series}”.", heading)]
    if history.usual is None or history.difference is None:
        text = "There is no earlier median TOV with the same held values to compare this one with."
    else:
        side = "above" if history.difference > 0 else "below"
        gap = f"{decibels(abs(history.difference))} {side}" if history.difference else "the same as"
        alike = count(history.alike, "earlier calibration")
        text = f"The median TOV is {gap} the median of {alike} with the same held values, {decibels(history.usual)}."
    rows = [
        (
            Cell(_date(each.run), detail="this run" if each is finding else "", link=_link(each.run)),
            each.run.series.lab.study.name,
            "; ".join(f"{name}: {value}" for name, value in each.run.held.items()),
            each.outcome.tov,
            each.outcome.median.name if each.outcome.median else None,
            each.outcome.pou,
        )
        for each in (finding, *history.earlier)
    ]
    columns = [Column("Date"), Column("Study"), Column("Held"), decibel_column("Median TOV")]
    table = Table("Calibrations", [*columns, Column("Median receiver"), decibel_column("Median POU")], rows)
    return [Note(text, heading), table]


def _series_answer(conditions: list[Condition]) -> str:
    found = []
    for kind in ("tov", "pou"):
        if known := sorted(level for each in conditions if (level := each.levels[kind]) is not None):
            verb = "is" if known[0] == known[-1] else f"runs from {number(known[0])} to"
            where = f", in {len(known)} of the {len(conditions)} conditions" if len(known) < len(conditions) else ""
            found.append(f"The {kind.upper()} {verb} {decibels(known[-1])}{where}.")
    return " ".join(found) or "No run has given a TOV or a POU yet."


def _series_figure(series: RangingSeries, conditions: list[Condition]) -> list[Block]:
    """Against the held variable that takes the most values, with a line for each setting of the others."""
    conditions = [each for each in conditions if each.tov or each.pou]
    if len(conditions) < 2:
        return []
    names = series.held_names
    across = max(range(len(names)), key=lambda place: len({held_key(each.values)[place] for each in conditions}))
    numeric = all(number_in(each.values[across]) is not None for each in conditions)
    labels = list(dict.fromkeys(each.values[across] for each in conditions))
    lines: dict[tuple, tuple[str, list[Point]]] = {}
    for kind in ("tov", "pou"):
        for each in conditions:
            if (level := each.levels[kind]) is not None:
                others = [value for place, value in enumerate(each.values) if place != across]
                name = kind.upper() + (f" at {', '.join(others)}" if others else "")
                x = (number_in(each.values[across]) or 0) if numeric else labels.index(each.values[across])
                lines.setdefault((kind, held_key(others)), (name, []))[1].append(Point(x, level, name))
    drawn = [
        Series(name, sorted(points, key=lambda point: point.x), style="line" if numeric else "points")
        for name, points in lines.values()
    ]
    others = [name for place, name in enumerate(names) if place != across]
    plot = Plot(names[across], LEVEL, drawn, x_names=() if numeric else labels)
    caption = f"The legend gives {' and '.join(others)}." if others else ""
    return [Figure(f"{series.name} against {names[across]}", plot, caption)]


def _conditions_table(series: RangingSeries, conditions: list[Condition]) -> Table:
    def cell(condition: Condition, finding: Finding | None, value: float | str | None, missing: Procedure) -> Cell:
        if finding:
            return Cell(value, detail=finding.outcome.caution, link=_link(finding.run))
        url = reverse("ranging-new-run", args=[series.lab_id, series.pk, missing.key])
        return Cell(None, "Run it", link=f"{url}?like={condition.runs[-1].run.number}")

    rows: list[tuple] = [
        (
            *each.values,
            cell(each, each.tov, each.levels["tov"], TOV),
            cell(each, each.pou, each.levels["pou"], POU),
            cell(
                each,
                each.steps,
                "; ".join(map(number, each.steps.run.chosen_levels if each.steps else ())),
                AUTORANGING,
            ),
        )
        for each in conditions
    ]
    columns = [*map(Column, series.held_names), decibel_column("TOV"), decibel_column("POU"), Column("Six levels (dB)")]
    caption = "Each is from the latest run that gave one. Calibrations are left out."
    return Table("Results", columns, rows, caption, headings=len(series.held_names))


def _runs_table(series: RangingSeries, findings: list[Finding]) -> Table:
    rows: list[tuple] = [
        (
            Cell(str(each.run), link=_link(each.run)),
            _date(each.run),
            each.run.procedure.title,
            *each.run.held_values,
            Cell(each.outcome.answer or each.run.get_state_display(), tone="warn" if each.outcome.caution else ""),
        )
        for each in reversed(findings)
    ]
    columns = [Column("Run"), Column("Date"), Column("Procedure"), *map(Column, series.held_names), Column("Outcome")]
    return Table("Runs", columns, rows)


def _link(run: RangingRun) -> str:
    return reverse("ranging-console" if run.is_live else "ranging-run", args=[run.series.lab_id, run.pk])


def _date(run: RangingRun) -> str:
    local = timezone.localtime(run.created_at, run.series.lab.zone)
    return f"{local.day} {local:%b %Y, %H:%M}"
