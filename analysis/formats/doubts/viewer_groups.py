"""What a column without a role says of the viewers: how they watched, whether they count, or who they are."""

import re

import numpy as np
import pandas as pd
from scipy.special import fdtrc

from analysis.formats.doubts.groups import chance_of_split, means_in, numbered, scatter
from sessions.spreadsheets.headings import plain

_SETTING_HEADING = re.compile(r"(?:viewing|playback|test)?(?:device|display|screen|monitor|distance)(?:type|size)?")
_DEVICE = re.compile(r"(?:hd|uhd|4k)?tv|(?:smart)?phone|mobile|tablet|laptop|desktop|projector|hmd")
_VERDICT = re.compile(
    r"(?:is)?(?:(?:ex|in)clu(?:de|ded|sion)|(?:in)?valid|outlier|reject(?:ed)?|discard(?:ed)?|disqualified|spam|"
    r"(?:survey)?preview|(?:attention|screening)(?:check)?(?:passed|failed)?|(?:passed|failed)(?:attention)?(?:check)?)"
)
_MOST_GROUPS = 4


def names_devices(values: list[str]) -> bool:
    return len(values) > 1 and sum(bool(_DEVICE.fullmatch(plain(value))) for value in values) > len(values) / 2


def marks_exclusions(heading: str, values: list[str]) -> bool:
    """No figures can show that a lab means to leave votes out, so here the words have to."""
    return len(values) <= _MOST_GROUPS and any(_VERDICT.fullmatch(plain(text)) for text in (heading, *values))


def names_a_setting(heading: str, values: list[str]) -> bool:
    return len(values) <= _MOST_GROUPS and (bool(_SETTING_HEADING.fullmatch(plain(heading))) or names_devices(values))


def shared_address(cells: np.ndarray, viewer: np.ndarray) -> str:
    """An e-mail address that stands with two viewers, where most have one of their own."""
    own = pd.Series(cells[~pd.Series(viewer).duplicated().to_numpy()])
    own = own[own.str.fullmatch(r"[^@\s]+@[^@\s]+")].str.casefold()
    return str(own[own.duplicated()].iloc[0]) if len(own) / 2 < own.nunique() < len(own) else ""


def groups_differ(
    cells: np.ndarray, labs: np.ndarray, viewer: np.ndarray, stimulus: np.ndarray, scores: np.ndarray
) -> bool:
    """Within each lab. The level is tested on each viewer's mean, since one viewer's votes share a bias."""
    if len(set(cells)) > _MOST_GROUPS:
        return False
    first, groups = ~pd.Series(viewer).duplicated().to_numpy(), numbered(labs, cells)
    shown = numbered(labs, stimulus)
    above = scores - means_in(shown, scores)[shown]
    biases, span = means_in(viewer, above), np.ptp(scores)
    level = chance_of_split(labs[first], groups[first], biases)[0]
    if level < 0.005 and np.ptp(means_in(groups[first], biases)) > 0.1 * span:
        return True
    # The same level, but other stimuli are liked. One odd viewer is for screening to find.
    if np.bincount(groups[first]).min() < 3:
        return False
    rest, variant = above - biases[viewer], numbered(shown, cells)
    added, left = int(variant.max() - shown.max()), len(scores) - int(variant.max()) - len(biases)
    if added < 1 or left < 4 or not (apart := scatter(variant, rest)):
        return False
    ratio = (scatter(shown, rest) - apart) / added / (apart / left)
    return bool(fdtrc(added, left, max(ratio, 0)) < 1e-5 and apart / left < 0.8 * scatter(shown, rest) / (left + added))
