"""A small panel's votes, and a way to answer the questions about them."""

import numpy as np
import pandas as pd
import pytest

from analysis.formats import Mapping, parse_votes
from sessions.spreadsheets.reading import ReadError

VIEWERS = [f"v{number}" for number in range(1, 9)]
PEOPLE = ["Ash", "Bay", "Cole", "Dale", "Elm", "Fir", "Glen", "Holt"]
STIMULI = [(scene, hrc) for scene in ("park", "sea", "town", "barn") for hrc in ("low", "mid", "high")]
NAMES = [f"{scene}_{hrc}" for scene, hrc in STIMULI]
NOISE = np.random.default_rng(3).normal(0, 0.5, (len(STIMULI), len(VIEWERS)))
VOTES = (np.tile([1.5, 3, 4.5], 4)[:, None] + NOISE).round().clip(1, 5).astype(int)
LONG = pd.DataFrame(
    [(v, *s, VOTES[row, column]) for column, v in enumerate(VIEWERS) for row, s in enumerate(STIMULI)],
    columns=["viewer", "scene", "hrc", "score"],
)
WIDE = pd.DataFrame(VOTES, columns=VIEWERS).assign(clip=NAMES)[["clip", *VIEWERS]]
FILES = LONG.assign(video=[f"{name}.mp4" for name in NAMES] * 8)[["viewer", "video", "score"]]
TRUE_MEANS = sorted(VOTES.mean(axis=1))


def text_of(table, **options):
    return table if isinstance(table, str) else table.to_csv(index=False, **options)


def means(table):
    return sorted(table.votes.groupby(["scene", "hrc"])["score"].mean())


def answered(table, question, *picks):
    """The votes after choosing, in turn, the answers whose labels begin with `picks`."""
    data, mapping = table if isinstance(table, bytes) else text_of(table).encode(), Mapping()
    for turn, pick in enumerate(picks):
        with pytest.raises(ReadError, match=None if turn else question) as raised:
            parse_votes(data, "votes.csv", mapping)
        assert raised.value.asked()["sample"]
        mapping = mapping.answered(next(c.answer for c in raised.value.question.choices if c.label.startswith(pick)))
    return parse_votes(data, "votes.csv", mapping)
