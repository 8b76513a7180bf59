"""What was measured on clips, as blocks for the pages: the SI/TI plot, and a stimulus's figures, curves and votes."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from analysis.figures import Plot, Point, Series
from analysis.figures.labels import number
from analysis.report.document import Block, Cell, Column, Figure, Note, Section, Table
from analysis.report.objective import Link, no_link
from analysis.stats.records import count, listing
from analysis.stats.scale import ScoreScale
from analysis.stats.tables import LabTable

MOST_POINTS = 2000
MOST_BARS = 11
# Title, the y axis, the first frame, and the stored series with their names.
CURVES = [
    ("VMAF", "VMAF", 0, {"vmaf": "VMAF"}),
    ("PSNR", "dB", 0, {"psnr": "PSNR"}),
    ("SSIM", "SSIM", 0, {"ssim": "SSIM"}),
    ("Detail (P7 to P9)", "SI of code values", 0, {"reference_si": "Reference", "processed_si": "Processed"}),
    ("Motion (P1 to P6, P10, P11)", "RMS difference", 1, {"reference_ti": "Reference", "processed_ti": "Processed"}),
    ("Spatial frequencies (P12, P13)", "Share", 0, {"lost_frequencies": "Lost", "added_frequencies": "Added"}),
]


@dataclass(frozen=True)
class SceneFigures:
    name: str
    category: str
    clip: Mapping[str, Any]  # a stored ClipFigures


@dataclass(frozen=True)
class Warned:
    """Why a stimulus's measures may not mean what they seem to."""

    causes: Sequence[str]
    warnings: Sequence[str]

    @property
    def brief(self) -> str:
        return ", ".join(self.causes).capitalize() or count(len(self.warnings), "warning")

    def __str__(self) -> str:
        return " ".join(self.warnings)


def warned_of(warned: Mapping[tuple[str, str], Warned]) -> str:
    """The causes, in a sentence for whatever rests on these measures."""
    causes = Counter(cause for each in warned.values() for cause in each.causes)
    tally = (
        f": {listing([f'{cause} ({times})' for cause, times in causes.items()], limit=len(causes))}" if causes else ""
    )
    return f"The measures of {count(len(warned), 'stimulus', 'stimuli')} come with a warning{tally}."


def each_warning(warned: Mapping[tuple[str, str], Warned]) -> list[str]:
    return [f"The measures of {scene} × {hrc}: {each}" for (scene, hrc), each in warned.items()]


def with_warnings(
    section: Section, warned: Mapping[tuple[str, str], Warned], link: Link = no_link, *, in_full: bool = True
) -> Section:
    """A section that rests on the measures, opening with their warnings. `in_full` spells out each stimulus's."""
    if not warned:
        return section
    table = Table(
        "Warnings on the measures",
        [Column("Scene"), Column("HRC"), Column("Warning")],
        [[*(Cell(name, link=link(*key)) for name in key), str(each)] for key, each in warned.items()],
        headings=2,
        folded=True,
    )
    sentence, briefs = warned_of(warned), {f"{scene} × {hrc}": each.brief for (scene, hrc), each in warned.items()}
    marked = (_marked(block, sentence, briefs) for block in section.blocks)
    return replace(section, blocks=[Note(sentence, tone="warn"), *[table] * in_full, *marked])


def _marked(block: Block, sentence: str, briefs: Mapping[str, str]) -> Block:
    """Tables and figures are downloaded alone, so they carry the warning too."""
    if isinstance(block, Table):
        return replace(block, caption=f"{block.caption} {sentence}".strip())
    if not (isinstance(block, Figure) and isinstance(plot := block.chart, Plot)):
        return block
    doubted = [point for each in plot.series for point in each.points if point.label in briefs]
    if not doubted:
        return block
    rest = [replace(each, points=[p for p in each.points if p.label not in briefs]) for each in plot.series]
    apart = Series("With a warning", [replace(p, label=f"{p.label}: {briefs[p.label]}") for p in doubted])
    return replace(block, chart=replace(plot, series=[*(each for each in rest if each.points), apart]))


def scenes_section(scenes: Sequence[SceneFigures], *, legacy: bool) -> Section:
    si, ti = ([scene.clip[key] for scene in scenes if scene.clip[key] is not None] for key in ("clip_si", "clip_ti"))
    answer = f"Over {count(len(scenes), 'scene')}, SI {_span(si)}" + (f" and TI {_span(ti)}." if ti else ".")
    series = [
        Series(
            category or "No category",
            [Point(s.clip["clip_si"], s.clip["clip_ti"] or 0, s.name) for s in scenes if s.category == category],
            labelled=True,
        )
        for category in dict.fromkeys(scene.category for scene in scenes)
    ]
    plot = Plot("Spatial information (SI)", "Temporal information (TI)", series, y_range=(0, 1), tall=True)
    edition = "the legacy edition: each clip's maximum" if legacy else "the current edition: each clip's mean"
    caption = f"After ITU-T P.910, {edition}. A good set of scenes spreads over both axes."
    if len(ti) < len(scenes):
        caption += " Stills have no TI, and are drawn at 0."
    columns = [
        *(Column("Scene"), Column("Category"), Column("SI", "number"), Column("TI", "number")),
        *(Column("Size"), Column("Frames", "number", 0), Column("Frames a second", "number"), Column("Taken as")),
    ]
    rows = [
        [
            *(scene.name, scene.category, clip["clip_si"], clip["clip_ti"]),
            *(f"{clip['width']}×{clip['height']}", clip["frames"], clip["rate"] if clip["frames"] > 1 else None),
            f"{clip['transfer'].upper()}, {clip['bit_depth']} bits, {clip['range']} range",
        ]
        for scene in scenes
        for clip in [scene.clip]
    ]
    return Section("Scenes", answer, [Figure("The scenes' SI and TI", plot, caption), Table("Scenes", columns, rows)])


def _span(values: Sequence[float]) -> str:
    low, high = number(min(values), 1), number(max(values), 1)
    return f"is {low}" if low == high else f"runs from {low} to {high}"


def curves(document: Mapping[str, Any]) -> list[Figure]:
    """Frames are the reference's, counted from 1."""
    if (document["frames_compared"] or 0) < 2:
        return []
    frames = [run["first"] + index for run in document["stretches"] for index in range(run["frames"])]
    step = math.ceil(document["frames_compared"] / MOST_POINTS)
    figures = []
    for title, unit, start, names in CURVES:
        stored = {name: document["per_frame"].get(key, []) for key, name in names.items()}
        series = [
            Series(
                name,
                [Point(x, y) for x, y in list(zip(frames[start:], values, strict=False))[::step] if y is not None],
                "line",
            )
            for name, values in stored.items()
        ]
        remarks = [f"One frame in {step} is drawn."] if step > 1 else []
        if identical := sum(values.count(None) for values in stored.values()):
            remarks.append(f"Identical to the reference, and not drawn: {count(identical, 'frame')}.")
        if series[0].points:
            figures.append(Figure(title, Plot("Frame", unit, series, compact=True), " ".join(remarks)))
    return figures


def votes(tables: Sequence[LabTable], scene: str, hrc: str, scale: ScoreScale) -> list[Block]:
    given = [
        (table.lab, row, score)
        for table in tables
        if table.hrc == hrc and scene in table.scenes
        for row in table.rows
        if (score := row.scores[table.scenes.index(scene)]) is not None
    ]
    if not given:
        return [Note("Nobody has voted on this stimulus yet.", tone="muted")]
    table = Table(
        "Each viewer's vote",
        [Column("Lab"), Column("Viewer"), Column("Team"), Column("Vote", "number", 1), Column("Counted")],
        [[lab, row.viewer, row.team, score, "Yes" if row.qualify else "No"] for lab, row, score in given],
        headings=2,
        folded=len(given) > 12,
    )
    counted = [score for _, row, score in given if row.qualify]
    return [_histogram(counted, scale), table] if counted else [table]


def _histogram(scores: Sequence[float], scale: ScoreScale) -> Figure:
    ends = [end for end in (scale.low, scale.high) if end is not None and not scale.continuous]
    low, high = min([*scores, *ends]), max([*scores, *ends])
    widths = (multiple * 10.0**power for power in range(-1 if scale.continuous else 0, 13) for multiple in (1, 2, 5))
    width = next(width for width in widths if (high - low) / width < MOST_BARS)
    places = range(math.floor(low / width + 0.5), math.floor(high / width + 0.5) + 1)
    tally = Counter(math.floor(score / width + 0.5) for score in scores)
    bars = Series("Votes", [Point(at, tally[place]) for at, place in enumerate(places)], "bars")
    names = [number(place * width, 1 if width < 1 else 0) for place in places]
    title = f"Vote, to the nearest {width:g}" if scale.continuous else "Vote"
    return Figure("The votes that count", Plot(title, "Viewers", [bars], names, y_range=(0, 5), compact=True))
