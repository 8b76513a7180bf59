"""Whether the scores behave like the votes of one panel on one scale."""

import numpy as np
import pandas as pd

from analysis.formats.doubts.choices import CHOSEN, affirm, give
from analysis.formats.doubts.figures import between_steps, counts_up, is_whole
from analysis.formats.doubts.groups import chance_of_equal_means, determines, means_in, numbered
from analysis.formats.doubts.merging import counts_showings
from analysis.formats.scores import numbers_in
from sessions.spreadsheets.headings import plain
from sessions.spreadsheets.reading import Reading, listed, quoted

_STIMULUS, _VIEWER = ["scene", "hrc"], ["lab", "viewer"]


def check_panel(tests: pd.DataFrame, spares: dict[str, np.ndarray], reading: Reading) -> None:
    if len(tests) < 12:
        return
    if reading.layout == "long" and "single-votes" not in reading.mapping.accept:
        _check_score_column(tests, spares, reading)
    if "one-scale" not in reading.mapping.accept and (
        doubt := _doubt_of_viewers(tests) or _doubt_of_labs(tests) or _doubt_of_direction(tests)
    ):
        raise reading.ask(
            f"{doubt} Votes on different scales cannot be pooled, so correct the file or read the groups one by "
            "one. Did all use one scale?",
            [affirm("one-scale")],
        )


def _check_score_column(tests: pd.DataFrame, spares: dict[str, np.ndarray], reading: Reading) -> None:
    column = next((part for part in reading.parts if part.role == "score"), None)
    if column is None:
        return
    scores = tests["score"].to_numpy()
    stimulus, viewer = (numbered(*(tests[name] for name in names)) for names in (_STIMULUS, _VIEWER))
    rivals = {key: numbers_in(cells) for key, cells in spares.items() if np.isfinite(numbers_in(cells[:20])).any()}
    rivals = {key: numbers for key, numbers in rivals.items() if np.nanmax(np.abs(numbers)) <= 100}
    for part in reading.parts:  # with few playlists, a trial's number also goes with its stimulus
        if part.key in rivals and counts_showings(part, spares[part.key][:1000]):
            del rivals[part.key]
    # The scores of real viewers differ between stimuli, and within one.
    likely = [key for key, numbers in rivals.items() if chance_of_equal_means(numbers, stimulus) < 1e-4]
    shared = 1 < stimulus.max() + 1 <= len(tests) / 3 and determines(stimulus, scores)
    if counts_up(scores) or (is_whole(scores) and (np.diff(scores) > 0).all()):
        doubt = "is a running number"
    elif shared and (likely or between_steps(scores).any()):
        doubt = "is the same for every viewer of a stimulus, like a mean, a measure or a setting"
        if not rivals and plain(column.heading) == "score":  # no other answer than to go on
            reading.assumed.append(f"The score {doubt}. It was read as single viewers' votes.")
            return
    elif scores.max() > 1000 and not reading.mapping.scale:
        doubt = f"reaches {scores.max():.10g}, beyond any rating scale"
    elif rivals and viewer.max() and viewer.max() < len(tests) / 3 and determines(viewer, scores):
        doubt = "never changes for a viewer"
    elif likely and chance_of_equal_means(scores, stimulus) > 0.01 and column.evidence != CHOSEN:
        doubt = "is much the same for all stimuli, while another column tells good from bad"
    else:
        return
    parts = sorted((part for part in reading.parts if part.key in rivals), key=lambda part: part.key not in likely)
    undone = [(column, "ignore")] if column.evidence == CHOSEN else []
    others = [give(reading, f"The votes are in {part.title}", *undone, (part, "score")) for part in parts[:6]]
    raise reading.ask(f"{column.title} {doubt}. Where are the votes?", [*others, affirm("single-votes")])


def _doubt_of_viewers(tests: pd.DataFrame) -> str:
    if tests["score"].max() <= 30:
        return ""
    small = tests["score"].abs().groupby([tests[name] for name in _VIEWER]).transform("max") <= 10
    if not small.any():
        return ""
    others = tests["score"].where(~small).groupby([tests[name] for name in _STIMULUS]).transform("mean")
    theirs = others[small].groupby([tests.loc[small, name] for name in _VIEWER]).agg(["mean", "count"])
    found = theirs[(theirs["mean"] > 30) & (theirs["count"] >= 4)]
    if found.empty:
        return ""
    return (
        f"the votes of {listed(found.index.get_level_values('viewer'), 4)} stay at 10 or below, where the other "
        f"viewers give {found['mean'].mean():.0f} on average."
    )


def _doubt_of_direction(tests: pd.DataFrame) -> str:
    """One viewer who turns the scale round is for screening to find. A quarter of them had another scale."""
    stimulus, viewer = (numbered(*(tests[name] for name in names)) for names in (_STIMULUS, _VIEWER))
    scores = tests["score"].to_numpy()
    own, counts = scores - means_in(viewer, scores)[viewer], np.bincount(viewer)
    signs = np.ones(len(counts))
    for _ in range(4):  # where half are turned, the plain mean is flat, so each round turns those who oppose it
        turned = own * signs[viewer]
        others = np.bincount(stimulus, turned)[stimulus] - turned
        size = np.sqrt(np.bincount(viewer, own**2) * np.bincount(viewer, others**2))
        agreement = np.bincount(viewer, own * others) / np.maximum(size, 1e-12)
        if (agreement * signs >= 0).mean() > 0.9:
            break
        lead = viewer == np.argmax(np.abs(agreement) * np.sqrt(counts))
        guide = np.bincount(stimulus, own * lead, len(own))[stimulus] if (signs > 0).all() else others
        signs = np.where(np.bincount(viewer, own * guide) < 0, -1.0, 1.0)
    firm = (np.abs(agreement) > 0.6) & (np.arctanh(np.abs(agreement).clip(0, 0.99)) ** 2 * (counts - 3) > 9)
    fewer = min((firm & (agreement < 0), firm & (agreement > 0)), key=np.sum)
    if fewer.sum() < max(2, len(counts) / 4):
        return ""
    return f"the viewers {listed(tests['viewer'][fewer[viewer]].unique(), 4)} vote high where the others vote low."


def _doubt_of_labs(tests: pd.DataFrame) -> str:
    if not 1 < tests["lab"].nunique() <= 100:
        return ""
    means = tests.pivot_table("score", _STIMULUS, "lab")
    labs = tests.groupby("lab")["score"].agg(["max", "count"])
    for lab in means:
        pair = pd.DataFrame({"own": means[lab], "rest": means.drop(columns=lab).median(axis=1)}).dropna()
        if labs.loc[lab, "max"] <= 5 and labs.loc[lab, "count"] >= 20 and (pair["rest"] > 6).mean() > 0.25:
            return f"lab {quoted(lab)} votes no higher than 5, where the others reach {tests['score'].max():g}."
        if len(pair) >= 6 and (pair.std() > 0).all():
            agreement = pair["own"].corr(pair["rest"])
            if agreement < -0.7 and np.arctanh(max(agreement, -0.99)) * np.sqrt(len(pair) - 3) < -3:
                return f"lab {quoted(lab)} votes high where the others vote low (r = {agreement:.2f})."
    return ""
