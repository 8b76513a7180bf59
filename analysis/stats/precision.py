"""The precision that each team has reached, and how many more viewers its target needs."""

import math

import numpy as np

from analysis.stats import grouped
from analysis.stats.panel import Panel
from analysis.stats.records import NotComputable, Number, Record, natural_key
from analysis.stats.scale import ScoreScale
from sessions.methods import Rules

WIDE_SCALE = 10
TARGET_SHARE = 0.05  # 0.2 on a scale from 1 to 5


class TeamPrecision(Record):
    team: str
    viewers: int  # over all labs
    sd: Number  # this and the rest are null until two viewers have rated one stimulus
    half_width: Number
    viewers_needed: int | None
    more_viewers: int | None


class Precision(Record):
    target: float
    teams: list[TeamPrecision]


def target_half_width(rules: Rules, scale: ScoreScale, panel: Panel) -> float:
    """The default target is in grades; on a wide scale it becomes the same share of that scale."""
    low, high = (panel.score.min(), panel.score.max()) if scale.high is None else (scale.low or 0, scale.high)
    span = high - max(low, 0)  # a difference of two marks is as precise as the marks' own scale
    if span > WIDE_SCALE and rules.target_half_width == Rules().target_half_width:
        return float(f"{TARGET_SHARE * span:.1g}")
    return rules.target_half_width


def precision(panel: Panel, target: float) -> Precision:
    begun, nothing = panel.by_team(), panel.where(np.zeros(len(panel.score), dtype=bool))
    names = sorted({*begun, *(viewer.team for viewer in panel.viewers if viewer.team)}, key=natural_key)
    teams = [_team_precision(name, begun.get(name, nothing), target) for name in names]
    if all(team.sd is None for team in teams):
        raise NotComputable("Precision is known once two viewers of a team have rated the same stimulus.")
    return Precision(target=target, teams=teams)


def _team_precision(team: str, panel: Panel, target: float) -> TeamPrecision:
    stimuli = grouped.describe(panel.score, panel.stimulus, panel.stimulus_count)
    viewers = int(np.count_nonzero(panel.rated))
    usable = stimuli.n > 1
    if not usable.any():
        return TeamPrecision(
            team=team, viewers=viewers, sd=None, half_width=None, viewers_needed=None, more_viewers=None
        )
    sd = math.sqrt(np.average(stimuli.sd[usable] ** 2, weights=stimuli.n[usable] - 1))
    typical = np.median(stimuli.n[usable])
    # Where nobody sees all of the team's stimuli, a vote on each takes more than one viewer.
    unfinished = any(panel.viewers[number].pending for number in np.flatnonzero(panel.rated))
    coverage = 1.0 if unfinished else typical / viewers
    needed = math.ceil(round(votes_needed(sd, target) / coverage, 9))
    return TeamPrecision(
        team=team,
        viewers=viewers,
        sd=sd,
        half_width=float(grouped.t_critical(typical - 1)) * sd / math.sqrt(typical),
        viewers_needed=needed,
        more_viewers=max(needed - viewers, 0),
    )


def votes_needed(sd: float, target: float) -> int:
    """The fewest votes whose 95% half-width, by Student's t with n − 1, is within the target."""
    n = max(2, math.floor(min(1.959964 * sd / target, 1e6) ** 2))  # the normal limit is never too many
    while n < 1e9 and grouped.t_critical(n - 1) * sd / math.sqrt(n) > target:
        n += 1
    return n
