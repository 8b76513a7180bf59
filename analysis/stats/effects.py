"""Whether who votes, where they sit, or how long they have been voting changes the scores."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import special

from analysis.stats import grouped, linear
from analysis.stats.differences import holm
from analysis.stats.linear import Residual
from analysis.stats.panel import Ballots, Panel, encode
from analysis.stats.records import Codes, Floats, Mask, NotComputable, Number, Record

MOST_LEVELS = 20
CURVE_POINTS = 13
NEGLIGIBLE = 1e-10


class FTest(Record):
    df: int
    error_df: int
    f: Number
    p: Number
    p_holm: Number = None  # corrected over all tests of viewer groups


class GroupLevel(Record):
    name: str
    viewers: int
    offset: float  # from the whole panel's means
    ci95: Number


class GroupEffect(Record):
    factor: str
    levels: list[GroupLevel] = []
    main: FTest | None = None  # against viewers
    with_hrc: FTest | None = None  # against hrc:viewer
    note: str = ""  # why a test is null


class DriftPoint(Record):
    at: float
    offset: float
    votes: int


class Drift(Record):
    along: str  # "position" or "session"
    slope: Number = None  # score per trial, or per session
    ci95: Number = None
    p: Number = None
    curve: list[DriftPoint] = []
    note: str = ""


def group_effects(panel: Panel) -> list[GroupEffect]:
    effects = []
    models: dict[bytes, _Models] = {}
    for factor, labels in _factors(panel):
        answered = np.array([bool(label) for label in labels]) & (panel.rated > 0)
        if not answered.any():
            continue
        linear.check_size(panel.stimulus)
        level, names = encode(pd.Series(labels, dtype=object))
        found = len(np.unique(level[answered]))
        if found == 1:
            effects.append(GroupEffect(factor=factor, note="All the viewers who count are in one group."))
        elif found > MOST_LEVELS:
            effects.append(GroupEffect(factor=factor, note=f"{found} different answers are too many to compare."))
        else:
            shared = models.setdefault(answered.tobytes(), _Models(panel.where(answered[panel.viewer])))
            effects.append(shared.test(factor, level, names))
    if not effects:
        raise NotComputable("Nothing is recorded about the viewers' seats, vision or questionnaire answers.")
    return _corrected(effects)


def _corrected(effects: list[GroupEffect]) -> list[GroupEffect]:
    tests = [test for effect in effects for test in (effect.main, effect.with_hrc) if test]
    corrected = iter(holm(np.array([test.p for test in tests], dtype=float)).tolist())

    def correct(test: FTest | None) -> FTest | None:
        return test and test.model_copy(update={"p_holm": next(corrected)})

    return [
        effect.model_copy(update={"main": correct(effect.main), "with_hrc": correct(effect.with_hrc)})
        for effect in effects
    ]


def _factors(panel: Panel) -> Iterator[tuple[str, list[str]]]:
    viewers = panel.viewers
    for key in dict.fromkeys(key for viewer in viewers for key in viewer.answers):
        yield key, [viewer.answers.get(key, "") for viewer in viewers]
    yield "vision", [{True: "passed", False: "failed", None: ""}[viewer.vision_passed] for viewer in viewers]
    yield "seat", [viewer.seat for viewer in viewers]


class _Models:
    """The fits that all factors known for the same viewers have in common. Labs come first, as they recruit apart."""

    def __init__(self, panel: Panel) -> None:
        self.panel = panel
        self.y = panel.score - panel.score.mean()

    @cached_property
    def stimulus(self) -> Codes:
        return grouped.combine(self.panel.stimulus)

    @cached_property
    def hrc_lab(self) -> Codes:
        return grouped.combine(self.panel.hrc, self.panel.lab)

    @cached_property
    def fits(self) -> tuple[Residual, Residual, Residual, Residual]:
        panel, y, stimulus = self.panel, self.y, self.stimulus
        return (
            linear.fit(y, stimulus, panel.lab),
            linear.fit(y, panel.viewer, stimulus),
            linear.fit(y, panel.viewer, stimulus, self.hrc_lab),
            linear.fit(y, grouped.combine(panel.viewer, panel.hrc), stimulus),
        )

    def test(self, factor: str, level: Codes, names: list[str]) -> GroupEffect:
        panel, y, group = self.panel, self.y, level[self.panel.viewer]
        labs, viewers, hrc_labs, hrc_viewers = self.fits
        groups = linear.fit(y, self.stimulus, panel.lab, group)
        hrc_groups = linear.fit(y, panel.viewer, self.stimulus, self.hrc_lab, grouped.combine(panel.hrc, group))
        main = self._f_test(labs - groups, groups - viewers)
        with_hrc = self._f_test(hrc_labs - hrc_groups, hrc_groups - hrc_viewers)
        voters = panel.rated > 0
        offsets = grouped.means(panel.score - panel.mos[panel.stimulus], panel.viewer, panel.viewer_count)
        found = grouped.describe(offsets[voters], level[voters], len(names))
        return GroupEffect(
            factor=factor,
            levels=[
                GroupLevel(name=names[code], viewers=found.n[code], offset=found.mean[code], ci95=found.ci95[code])
                for code in np.flatnonzero(found.n)
            ],
            main=main,
            with_hrc=with_hrc,
            note="" if main and with_hrc else "A test needs viewers who differ within the groups, labs and HRCs.",
        )

    def _f_test(self, effect: Residual, error: Residual) -> FTest | None:
        if effect.df < 1 or error.df < 1 or error.ss <= NEGLIGIBLE * (self.y @ self.y):
            return None
        f = (effect.ss / effect.df) / (error.ss / error.df)
        return FTest(df=effect.df, error_df=error.df, f=f, p=special.fdtrc(effect.df, error.df, f))


def drift(ballots: Ballots, counted: Mask) -> list[Drift]:
    usable = ballots.is_test & ~np.isnan(ballots.score) & counted[ballots.viewer]
    position, session = ballots.values("position"), ballots.values("session_number")
    if np.isnan(position[usable]).all() and np.isnan(session[usable]).all():
        raise NotComputable("The votes do not say at which position on a tape, or in which session, they were cast.")
    viewer, stimulus = ballots.viewer, grouped.combine(ballots.scene, ballots.hrc)
    main_effects = len(np.unique(ballots.hrc[usable])) + len(np.unique(ballots.scene[usable]))
    return [
        # A tape ties each stimulus to one position. So only HRC and scene can be allowed for, and the stimuli, whose
        # quirks all viewers share, are the unit.
        _trend(
            "position",
            position,
            ballots.score,
            usable,
            [viewer, ballots.hrc, ballots.scene],
            stimulus,
            spent=main_effects,
        ),
        _trend("session", session, ballots.score, usable, [viewer, stimulus], viewer, spent=1),
    ]


def _trend(
    along: str, x: Floats, y: Floats, usable: Mask, allowed_for: list[Codes], unit: Codes, *, spent: int
) -> Drift:
    """The slope of y on x beside the factors, with an error that is robust to correlation within a unit.

    `spent` is the number of degrees of freedom that the slope and the factors take from the units.
    """
    rows = usable & ~np.isnan(x)
    if not rows.any():
        return Drift(along=along, note=f"The votes do not give their {along}.")
    x, y, unit = x[rows], y[rows], grouped.combine(unit[rows])
    factors = [factor[rows] for factor in allowed_for]
    own_x, own_y = linear.residuals(x, *factors), linear.residuals(y, *factors)
    spread, units = own_x @ own_x, int(unit.max()) + 1
    if units - spent < 2 or spread <= NEGLIGIBLE * (x @ x):
        return Drift(along=along, note=f"The {along} does not vary enough, apart from who saw what, to test it.")
    slope = own_x @ own_y / spread
    left = own_y - slope * own_x
    if left @ left <= NEGLIGIBLE * (y @ y):
        return Drift(along=along, note="The votes leave no scatter to judge a trend against.")
    influence = np.bincount(unit, own_x * left)
    error = np.sqrt(influence @ influence * units / (units - spent)) / spread
    distinct, level = np.unique(x, return_inverse=True)
    points = min(len(distinct), CURVE_POINTS)
    stretch = level * points // len(distinct)
    offsets = grouped.describe(left + slope * (x - x.mean()), stretch, points)
    return Drift(
        along=along,
        slope=slope,
        ci95=float(grouped.t_critical(units - spent)) * error,
        p=float(grouped.t_probability(slope, error, units - spent)),
        curve=[
            DriftPoint(at=at, offset=offset, votes=n)
            for at, offset, n in zip(grouped.means(x, stretch, points), offsets.mean, offsets.n, strict=True)
        ],
    )
