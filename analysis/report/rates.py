"""Quality against bit rate as a section, for the page, the report and the command alike."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence

from analysis.figures import Panels, Plot, Point, Series
from analysis.report.document import Block, Cell, Column, Figure, Note, Section, Table, Value
from analysis.report.methods.prose import Sentence
from analysis.report.methods.references import BJONTEGAARD
from analysis.report.words import count, listing, number
from analysis.stats.pairs.scene_scale import FEW_VIEWERS
from analysis.stats.rates import MEASURES, RateAnalysis
from analysis.stats.rates.quality import FEWEST_VIEWERS
from analysis.stats.rates.result import BdRate, CurvePoint

TITLE = "Rate and quality"
Link = Callable[[str, str], str]  # from a scene and an HRC to the address of its votes


def rate_section(
    result: RateAnalysis,
    source: str = "",
    link: Link = lambda scene, hrc: "",
    warnings: Sequence[str] = (),
    *,
    nominal: bool = False,
    about_measures: str = "",
) -> Section:
    """`source` says where the rates come from, and `warnings` what is doubtful in them or in the scores.

    It opens a report only where the BD-rates speak for most of the study's HRCs.
    """
    figures = [*_figures(result, link)]
    blocks: list[Block] = [
        *(Note(warning, tone="warn") for warning in warnings),
        figures[0],
        *([Note(source, tone="muted")] if source else []),
        *([_bd_table(result, about_measures)] if result.bd_rate else []),
        *(Note(warning, tone="warn") for warning in result.warnings),
        *figures[1:],
        _points_table(result, link),
    ]
    answer, methods = rate_answer(result, nominal=nominal), _methods(result, nominal)
    return Section(TITLE, answer, blocks, leads=result.share_compared > 0.5, methods=methods)


def _methods(result: RateAnalysis, nominal: bool) -> list[Sentence]:
    settings = result.settings
    if all(row.percent is None for row in result.bd_rate):
        return []
    how = (
        f" against {settings.anchor} were computed for each scene from piecewise cubic (PCHIP) curves of log bit rate "
        f"against {settings.score_name}, leaving out any point that scored no better than one with fewer bits, and "
        "averaged over the scenes"
    )
    drawn = f"; their 95% intervals come from {settings.draws:,} bootstrap samples of the viewers"
    sentence: Sentence = ["Bjøntegaard delta rates (BD-rates)", BJONTEGAARD, f"{how}{drawn * bool(settings.draws)}."]
    return [sentence, ["They rest on nominal bit rates."]] if nominal else [sentence]


def rate_answer(result: RateAnalysis, *, nominal: bool = False) -> str:
    """With what must not be left behind when it is quoted. `nominal` says that some rates are only targets."""
    settings = result.settings
    if not result.bd_rate:
        return f"There is one series, {settings.anchor}, and so one curve. A BD-rate needs a second."
    means = [row for row in result.bd_rate if row.scene is None]
    limits = ["nominal bit rates"] * nominal
    if result.viewers < FEW_VIEWERS:
        limits.append(f"only {count(result.viewers, 'viewer')}" + ", too few for an interval" * (not settings.draws))
    sentences = [_finding(mean, result) for mean in means]
    if limits and any(mean.percent is not None for mean in means):
        sentences.append(f"This rests on {' and '.join(limits)}.")
    return " ".join(sentences)


def _finding(mean: BdRate, result: RateAnalysis) -> str:
    scenes = [row for row in result.bd_rate if row.series == mean.series and row.scene is not None]
    if mean.percent is None:
        where = f"in {scenes[0].scene}, " * (len(scenes) > 1)
        return f"{mean.series} has no BD-rate against {mean.anchor}: {where}{scenes[0].reason}."
    sign, word = (-1, "fewer") if mean.percent < 0 else (1, "more")
    amount = f"{_whole(sign * mean.percent)}% {word} bits than" if round(mean.percent) else "about as many bits as"
    sentence = f"{mean.series} needs {amount} {mean.anchor} for the same quality"
    unclear = False
    if mean.low is not None and mean.high is not None and not mean.is_unvaried:
        unclear = mean.low <= 0 <= mean.high
        if min(sign * mean.low, sign * mean.high) <= 0 or not round(mean.percent):
            sentence += f" (from {_in_words(mean.low)} to {_in_words(mean.high)})"
        else:
            sentence += " ({} to {}%)".format(*map(_whole, sorted([sign * mean.low, sign * mean.high])))
    if mean.scenes < (rated := len({point.scene for point in result.curves} - {None})):
        sentence += f", in the {mean.scenes} of {rated} scenes that {'has' if mean.scenes == 1 else 'have'} a BD-rate"
    return sentence + (", so these votes do not tell the two apart." if unclear else ".")


def _whole(percent: float) -> str:
    return number(percent, 0)


def _in_words(percent: float) -> str:
    return f"{_whole(abs(percent))}% {'fewer' if percent < 0 else 'more'}"


def _has_bars(result: RateAnalysis) -> bool:
    """Two viewers' intervals either vanish or reach so far beyond the scale that they flatten the curves."""
    return result.viewers >= FEWEST_VIEWERS


def _figures(result: RateAnalysis, link: Link) -> Iterator[Figure]:
    name = result.settings.score_name
    scenes = list(dict.fromkeys(point.scene for point in result.curves if point.scene is not None))
    about = "Bars are 95% intervals." if _has_bars(result) else "The viewers are too few for bars of 95% intervals."
    about += "" if result.settings.higher_is_better else " Lower is better."
    if len(scenes) == 1:
        yield Figure(f"{name} against bit rate", _plot(result, scenes[0], link), f"Scene {scenes[0]}. {about}")
        return
    if result.mean_of:
        which = "" if result.mean_of == scenes else f" ({listing(result.mean_of)}: those with the same HRCs)"
        caption = f"The mean of {count(len(result.mean_of), 'scene')}{which}, at the geometric mean of their rates."
        averaged = {point.hrc for point in result.curves if point.scene is None}
        if lacking := [*dict.fromkeys(point.hrc for point in result.curves if point.hrc not in averaged)]:
            caption += f" Left out, as not in all of them: {listing(lacking)}."
        yield Figure(f"{name} against bit rate", _plot(result, None, link), f"{caption} {about}")
    else:
        about += " No two scenes have the same HRCs, so there is no curve of their mean."
    panels = Panels([(scene, _plot(result, scene, link)) for scene in scenes])
    yield Figure(f"{name} against bit rate, by scene", panels, about)


def _plot(result: RateAnalysis, scene: str | None, link: Link) -> Plot:
    def point(each: CurvePoint) -> Point:
        address = "" if scene is None else link(scene, each.hrc)
        low, high = (each.low, each.high) if _has_bars(result) else (None, None)
        return Point(each.kbps, each.mean, each.hrc, link=address, low=low, high=high)

    own = [each for each in result.curves if each.scene == scene]
    series = [
        Series(name, points, "curve", colour=place)
        for place, name in enumerate(result.settings.series)
        if (points := [point(each) for each in own if each.series == name])
    ]
    return Plot("Bit rate (kbit/s)", result.settings.score_name, series, log_x=True)


def _bd_table(result: RateAnalysis, about_measures: str) -> Table:
    settings, measures = result.settings, result.bd_rate_by_measure
    by_measure = [{(row.series, row.scene): row for row in rows} for rows in measures.values()]
    answered = {row.series: _answered(result.bd_rate, row.series) for row in result.bd_rate if row.scene is None}

    def line(row: BdRate) -> Sequence[Value | Cell]:
        beside: list[Value | Cell] = []
        for rows, found in zip(measures.values(), by_measure, strict=True):
            other = found.get((row.series, row.scene))
            if other and other.scenes and row.scene is None and _answered(rows, row.series) != answered[row.series]:
                text = f"{number(other.percent or 0, 1)} ({count(other.scenes, 'scene')})"
                beside.append(Cell(other.percent, text))
            else:
                beside.append(other.percent if other else None)
        scene = row.scene or (f"Mean of {count(row.scenes, 'scene')}" if row.scenes else "Mean")
        percent = Cell(None, detail=row.reason) if row.percent is None else row.percent
        return [row.series, scene, percent, row.low, row.high, *beside, row.overlap]

    lines = Counter(row.series for row in result.bd_rate)
    rows = sorted(result.bd_rate, key=lambda row: (settings.series.index(row.series), row.scene is not None))
    drawn = f" Intervals are from {settings.draws:,} draws of the viewers, with seed {settings.seed}."
    return Table(
        f"BD-rate against {settings.anchor}, in percent",
        [
            Column("Series"),
            Column("Scene"),
            *(Column(title, "number", 1) for title in (f"By {settings.score_name}", "95% from", "95% to")),
            *(Column(f"By {MEASURES[measure]}", "number", 1) for measure in measures),
            Column("Overlap", "percent", 0),
        ],
        [line(row) for row in rows if row.scene is not None or lines[row.series] > 2],
        caption="The change in bit rate for the same quality: negative saves bits. It is the mean gap between two "
        "curves of log rate (PCHIP) over the scores that both span; the overlap is that share of their joint span."
        + drawn * bool(settings.draws)
        + f" {about_measures}" * bool(about_measures),
        headings=2,
    )


def _answered(rows: list[BdRate], series: str) -> list[str | None]:
    return [row.scene for row in rows if row.series == series and row.percent is not None]


def _points_table(result: RateAnalysis, link: Link) -> Table:
    order = {name: place for place, name in enumerate(result.settings.series)}
    scenes = {scene: place for place, scene in enumerate(dict.fromkeys(each.scene for each in result.curves))}
    points = sorted(result.curves, key=lambda each: (scenes[each.scene], order[each.series]))
    return Table(
        "Points of the curves",
        [
            *map(Column, ("Scene", "Series", "HRC")),
            Column("kbit/s", "number", 1),
            *(Column(title, "number") for title in (result.settings.score_name, "95% from", "95% to")),
            Column("In the BD-rate"),
        ],
        [
            [
                *(each.scene, each.series, Cell(each.hrc, link=link(each.scene, each.hrc))),
                *(each.kbps, each.mean, each.low, each.high, "Yes" if each.kept else "No"),
            ]
            for each in points
            if each.scene is not None
        ],
        headings=3,
        folded=True,
    )
