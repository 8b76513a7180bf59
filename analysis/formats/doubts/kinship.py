"""Which labels along one side of a matrix belong together: among v01, v02 and v03, "Difficulty" is a stranger."""

import itertools
import re
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from analysis.formats.layouts.known_tools import question_and_item
from analysis.formats.trial_kinds import named_as_training

VIEWER_LABEL = re.compile(r"(s|p|u|v|obs|subj|subject|viewer|observer|user|tester|participant|rater)[ _#.-]?\d+", re.I)
_ABOUT_A_VOTE = re.compile(r"(.+)[ _.-](rt|time|ms|duration|conf|confidence)", re.I)
_REFERENCE = re.compile(r"(?<![a-z])(ref|reference|orig|original|anchor)(?![a-z])", re.I)


class Kinship(NamedTuple):
    """A label that is neither kin nor a stranger tells nothing, as in a list of people's names."""

    kin: np.ndarray
    stranger: np.ndarray
    labelled: bool = True
    distant: np.ndarray | None = None  # numbered, but not as the others are: a viewer if it votes like one


def numbered_series(labels: dict[int, str]) -> list[dict[str, int]]:
    """Labels that differ only in their one number, such as clip1 and clip2: where each number stands."""
    series: dict[str, dict[str, int]] = {}
    for at, label in labels.items():
        if len(digits := re.findall(r"\d+", label)) == 1:
            series.setdefault(re.sub(r"\d+", "#", label), {})[digits[0]] = at
    return list(series.values())


def of_viewers(labels: list[str]) -> Kinship:
    if not any(labels[1:]):  # at most a title over them all
        return Kinship(np.zeros(len(labels), bool), np.zeros(len(labels), bool), labelled=False)
    patterns = [re.sub(r"\d+", "#", label.casefold()) for label in labels]
    counts = Counter(patterns)
    series = {pattern for pattern, count in counts.items() if "#" in pattern and count >= 4}
    series |= {pattern for pattern, label in zip(patterns, labels, strict=True) if VIEWER_LABEL.fullmatch(label)}
    kin = np.array([any(_continues(pattern, start) for start in series) for pattern in patterns], bool)
    seconds = _second_of_each_pair(patterns)
    if seconds.any():
        return Kinship(kin & ~seconds, seconds)
    if kin.sum() < max(2, len(labels) / 3):
        return Kinship(
            np.zeros(len(labels), bool), _written_otherwise(labels, lambda name: (name.isupper(), name.istitle()))
        )
    short_series = np.array([not pattern or ("#" in pattern and counts[pattern] > 2) for pattern in patterns], bool)
    odd, numbered = ~kin & ~short_series, np.array(["#" in pattern for pattern in patterns])
    unnamed = np.array([not pattern and counts[pattern] <= 2 for pattern in patterns], bool)
    return Kinship(kin, odd & ~numbered, distant=(odd & numbered) | unnamed)


def _second_of_each_pair(patterns: list[str]) -> np.ndarray:
    """vote1, time1, vote2, time2: each viewer has a further column."""
    pairs = Counter(pair for pair in itertools.pairwise(patterns) if pair[0] != pair[1] and "#" in pair[0])
    (first, second), count = pairs.most_common(1)[0] if pairs else (("", ""), 0)
    alternate = count >= 3 and count == patterns.count(first) == patterns.count(second) and len(second) > 2
    return np.array([alternate and pattern == second for pattern in patterns], bool)


def _continues(pattern: str, start: str) -> bool:
    """A viewer who sat twice may be s21b."""
    return pattern.startswith(start) and len(pattern) <= len(start) + 2


def _written_otherwise(labels: list[str], style: Callable[[str], object]) -> np.ndarray:
    """Before or after "Anna", "Ben", "Carla" and "Dirk", the heading "motion level" is no name."""
    styles = list(map(style, labels))
    usual, count = Counter(styles).most_common(1)[0]
    same = np.flatnonzero([own == usual for own in styles])
    places = np.arange(len(labels))
    before = (places < same[0]) & bool(labels[same[0]])  # unnamed viewers may follow a title
    outside = (before | (places > same[-1])) & np.array([bool(label) for label in labels])
    return outside & (count >= max(4, len(labels) / 2))


def of_stimulus_headings(labels: list[str]) -> Kinship:
    """A form asks about every stimulus in the same words, which its other questions lack."""
    by_names = of_stimuli(labels)
    frames = list(map(_frame, labels))
    counts = Counter(filter(None, frames))
    framed = np.array([counts[frame] > 1 for frame in frames], bool)
    if max(counts.values(), default=0) < 4 or framed.mean() < 0.5:
        return by_names
    kin = framed & ~by_names.stranger
    return Kinship(kin, ~kin)


def _frame(heading: str) -> str:
    words = heading.split()
    numbered = re.sub(r"\d+", "#", heading) if len(words) > 1 and re.search(r" \d+\W*$", heading) else ""
    return question_and_item(heading)[0] or numbered or (" ".join(words[:4]) if len(words) > 4 else "")


def form_a_grid(labels: list[str]) -> bool:
    """As park_low, park_high, sea_low and sea_high do."""
    words = [re.split(r"[_ -]+", label) for label in labels]
    ends = [Counter(found[at] for found in words) for at in (0, -1)]
    return (
        len(set(labels)) >= 6
        and all(len(found) > 1 for found in words)
        and all(1 < len(end) <= len(set(labels)) / 2 for end in ends)
    )


def of_stimuli(labels: list[str]) -> Kinship:
    """Names of stimuli hang together by words that come back: the scenes, the HRCs, an extension."""
    items = [question_and_item(label) for label in labels]
    if len({item for _, item in items}) == len(labels):  # a form's question text would tie any headings together
        labels = [item for _, item in items]
    words = list(map(_words, labels))
    counts = Counter(word for found in words for word in found)
    groups = _linked(words)
    [(main, size)] = Counter(groups).most_common(1)
    if size < max(4, len(labels) / 2):
        odd = _written_otherwise(labels, lambda name: (name[:1].isupper(), name.endswith("?") or name.count(" ") > 2))
        known = np.array([bool(_REFERENCE.search(label)) or named_as_training(label) for label in labels], bool)
        return Kinship(np.zeros(len(labels), bool), odd & ~known & (odd.mean() <= 0.25))
    # A second experiment has a grid of its own, in which scenes and HRCs both come back.
    recurring = Counter(
        group for group, _ in {(g, w) for g, found in zip(groups, words, strict=True) for w in found if counts[w] > 1}
    )
    names = set(labels)
    each_has_one = 1 / 3 <= np.mean([bool(_ABOUT_A_VOTE.fullmatch(label)) for label in labels]) < 1
    kin = np.zeros(len(labels), bool)
    for at, (label, found, group) in enumerate(zip(labels, words, groups, strict=True)):
        shared = [counts[word] for word in found if counts[word] > 1]
        belongs = (group == main or recurring[group] >= 4) and (
            2 * len(shared) >= len(found) or max(shared, default=0) >= size / 2
        )
        about = _ABOUT_A_VOTE.fullmatch(label)
        kin[at] = belongs and not (about and (about[1] in names or each_has_one))
        kin[at] |= bool(_REFERENCE.search(label)) or named_as_training(label)
    return Kinship(kin, ~kin)


def first_is_like_the_rest(labels: list[str]) -> bool:
    """As "park_low" is before "park_high" and "sea_low", but not "Day 1" or "Test" before "Test 1"."""
    first, *rest = map(_words, labels)
    return bool(first) and first <= set().union(*rest) and len(first) in map(len, rest)


def _words(label: str) -> set[str]:
    """A lone capital numbers things as a digit does: camA and camB are one word."""
    return set(re.findall(r"(?:[^\W_]|#)+", re.sub(r"\d+|(?<=[a-z])[A-Z](?![a-zA-Z])", "#", label).casefold()))


def _linked(words: list[set[str]]) -> list[int]:
    """A number for each set, the same for those that share a word, directly or through others."""
    numbers: dict[str, int] = {}
    links = [
        (at, len(words) + numbers.setdefault(word, len(numbers))) for at, found in enumerate(words) for word in found
    ]
    size = len(words) + len(numbers)
    graph = coo_array((np.ones(len(links)), np.array(links, np.int32).reshape(-1, 2).T), shape=(size, size))
    return list(connected_components(graph, directed=False)[1][: len(words)])
