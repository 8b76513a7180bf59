"""The last step of every reader: from rows of text to the table of votes, checked.

A draft has a text column for each role that the file fills. Its `row` and `column`, or its `place`, say where each
score stood.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from analysis.formats.doubts.groups import numbered
from analysis.formats.doubts.merging import check_merging, number_showings
from analysis.formats.doubts.odd_labels import settle_odd_labels
from analysis.formats.doubts.other_trials import believed_training, check_all_are_clips, opening_trials
from analysis.formats.doubts.panel import check_panel
from analysis.formats.doubts.spellings import folded, settle_spellings
from analysis.formats.doubts.viewer_names import divide_viewers
from analysis.formats.questions import take_declared_scale, which_question
from analysis.formats.scores import read_scores
from analysis.formats.sentence import describe
from analysis.formats.stimuli import name_other_half, split_names, stem, with_telling_queries
from analysis.formats.trial_kinds import is_yes, named_as_training, parse_kind
from analysis.formats.vote_table import DEFAULT_LAB, OTHER_SCALES, SPARE, VoteTable
from sessions.methods import METHODS
from sessions.spreadsheets import limits
from sessions.spreadsheets.grid import cell_place, distinct, each
from sessions.spreadsheets.numbers import parse_number
from sessions.spreadsheets.reading import Reading, counted, listed, quoted

COLUMNS = (
    *("lab", "viewer", "team", "tape", "position", "seat", "kind", "scene", "hrc", "score"),
    *("source", "session_number", "reference_first", "mark_a", "mark_b"),
)
AS_SHOWN = ("clip", "seconds", "shown_size")
_TEXT = ("lab", "viewer", "team", "tape", "seat", "kind", "scene", "hrc", "source", "question")
_Place = Callable[[int], str]
_Columns = dict[str, np.ndarray]


def tidy(draft: pd.DataFrame, reading: Reading) -> VoteTable:
    if draft.empty:
        raise reading.error("there are no votes in it.")
    limits.check_vote_count(len(draft), reading.name)
    names = distinct(draft["question"].fillna("").to_numpy(dtype=object)) if "question" in draft else []
    if len(names) <= 1:
        return _tidy_one(draft, reading)
    if not {"method", "simulated"} <= set(draft):  # only our own export says what each question's scale is
        raise which_question(names, reading)
    return _tidy_several(draft, names, reading)


def _tidy_several(draft: pd.DataFrame, names: list[str], reading: Reading) -> VoteTable:
    if (unnamed := ~draft["question"].isin(names)).any():
        raise reading.error("this vote names no question, though others do.", cell_place(draft["row"][unnamed].iloc[0]))
    # A method or a scale that the person names is the first question's.
    further = replace(reading, mapping=reading.mapping.model_copy(update={"method": "", "scale": None}))
    parts = {
        name: _tidy_one(draft[draft["question"] == name], replace(further) if number else reading)
        for number, name in enumerate(names)
    }
    reading.assumed, reading.left_out = list(dict.fromkeys(reading.assumed)), list(dict.fromkeys(reading.left_out))
    reading.sentence += f" Those answer {quoted(names[0])}. The file also has the votes on {listed(names[1:])}."
    votes = pd.concat([part.votes for part in parts.values()], ignore_index=True)
    return VoteTable(votes, parts[names[0]].scale, reading, parts)


def _tidy_one(draft: pd.DataFrame, reading: Reading) -> VoteTable:
    columns: _Columns = {str(name): draft[name].fillna("").to_numpy(dtype=object, copy=True) for name in draft}

    def place(at: int) -> str:
        if "place" in columns:
            return str(columns["place"][at])
        sheet = f'sheet "{columns["sheet"][at]}", ' if "sheet" in columns else ""
        return sheet + cell_place(columns["row"][at], columns["column"][at])

    def row_place(at: int) -> str:
        return place(at).rsplit(", column ", 1)[0] if reading.layout == "long" else place(at)

    _read_declarations(columns, reading)
    if any(key in METHODS and METHODS[key].compares for key in (reading.method, reading.mapping.method)):
        raise reading.error("a pair comparison has the columns a, b and choice, and this table has scores instead.")
    columns["kind"] = _kinds(columns, row_place, reading)
    own_export = reading.method and ("method" in columns) == ("simulated" in columns)
    if not own_export:  # those hold what a study has already accepted
        check_all_are_clips(columns, reading)
        _mark_training(columns["kind"], opening_trials(columns, reading), row_place, reading)
        settle_odd_labels(columns, reading)
        settle_spellings(columns, reading)
        divide_viewers(columns, reading)
    _name_stimuli(columns, reading)
    if "showings-differ" in reading.mapping.accept:
        number_showings(columns, reading)
    _check_labels(columns, row_place, reading)
    _read_references(columns, reading)
    columns["score"], scale = read_scores(columns["score"], numbered(columns["scene"], columns["hrc"]), place, reading)
    votes = pd.DataFrame({name: _typed(name, columns[name], row_place, reading) for name in COLUMNS if name in columns})
    for name in ("question", *AS_SHOWN):
        if distinct(columns.get(name, [])):
            votes[name] = _typed(name, columns[name], row_place, reading)
    if (replaced := each(columns.get("clip_replaced", np.array([], object)), is_yes, bool)).any():
        votes["clip_replaced"] = replaced
        reading.assumed.append(f"Votes on a clip that was later replaced are included: {int(replaced.sum()):,}.")
    if not own_export:
        _check_plausible(votes, columns, reading)
    votes = _without_double_submits(votes, row_place, reading)
    _note_oddities(votes, reading)
    table = VoteTable(votes, scale, reading)
    reading.sentence = describe(table)
    return table


def _check_plausible(votes: pd.DataFrame, columns: _Columns, reading: Reading) -> None:
    scored = ((votes["kind"] == "test") & votes["score"].notna()).to_numpy()
    if scored.any():
        tests = votes[scored]
        spares = {name.removeprefix(SPARE): cells[scored] for name, cells in columns.items() if name.startswith(SPARE)}
        check_panel(tests, spares, reading)
        check_merging(tests, spares, reading)


def _read_declarations(columns: _Columns, reading: Reading) -> None:
    if "simulated" in columns:
        reading.simulated |= any(map(is_yes, distinct(columns["simulated"])))
    reading.pilot |= any(map(is_yes, distinct(columns.get("pilot_vote", []))))
    if causes := [cause for cause in distinct(columns.get("set_aside", [])) if cause]:
        reading.assumed.append(
            f"These are votes that their study has set aside ({listed(causes)}), and they count here."
        )
    declared = [text.casefold() for text in distinct(columns.get("method", []))]
    if len(declared) == 1 and declared[0] in (*METHODS, *OTHER_SCALES):
        reading.method = declared[0]
    elif len(declared) > 1:
        reading.assumed.append(f'The column "method" has {listed(declared)}, and these votes were read together.')
    if len(scales := set(columns.get("scale", []))) > 1:
        raise reading.error(f'the column "scale" has {listed(sorted(scales))}, and such votes cannot be pooled.')
    take_declared_scale(next(iter(scales), ""), reading)


def _read_references(columns: _Columns, reading: Reading) -> None:
    """A reference without test votes, as in one lab's part of a study, gives no DMOS."""
    if "hidden_reference" in columns:
        reading.references += distinct(columns["hrc"][each(columns["hidden_reference"], is_yes, bool)])
    if reading.references:
        rated = distinct(columns["hrc"][columns["kind"] == "test"])
        reading.references = [hrc for hrc in rated if hrc in reading.references]


def _kinds(columns: _Columns, place: _Place, reading: Reading) -> np.ndarray:
    kinds = np.full(len(columns["score"]), "test", dtype=object)
    training = np.zeros(len(kinds), bool)
    if "kind" in columns:
        kinds = each(columns["kind"], parse_kind)
        if (unknown := pd.isna(kinds)).any():
            at = int(unknown.argmax())
            raise reading.error(
                f"{quoted(columns['kind'][at])} is not a kind of trial. "
                "Use test, repeat, null, practice, demo, gold or trap.",
                place(at),
            )
    else:
        for role in {"stimulus", "scene", "hrc", "tape"} & set(columns):
            training |= each(columns[role], named_as_training, bool)
    training |= columns.get("training", training).astype(bool)
    _mark_training(kinds, believed_training(training, columns, place, reading), place, reading)
    return kinds


def _mark_training(kinds: np.ndarray, training: np.ndarray, place: _Place, reading: Reading) -> None:
    if training.any() and not training.all():
        kinds[training] = "practice"
        reading.left_out.append(
            f"{counted(int(training.sum()), 'training vote')}, first in {place(int(training.argmax()))}. They are "
            "kept as practice, which enters no score."
        )


def _name_stimuli(columns: _Columns, reading: Reading) -> None:
    if "stimulus" in columns and not {"scene", "hrc"} <= set(columns):
        names = columns["stimulus"] = with_telling_queries(columns, reading)
        if "scene" in columns or "hrc" in columns:
            name_other_half(columns, reading)
        else:
            # Training, gold and trapping clips follow no pattern, and would hide the one that the others follow.
            tests = distinct(names[~np.isin(columns["kind"], ("practice", "gold", "trap"))]) or distinct(names)
            pairs = split_names(tests, reading) if tests else {}
            columns["scene"] = each(names, lambda name: pairs[name][0] if name in pairs else stem(name))
            columns["hrc"] = each(names, lambda name: pairs[name][1] if name in pairs else "none")
    for name in [name for name in columns if name.startswith("condition ")]:
        columns["hrc"] = each(columns["hrc"] + " " + columns[name], str.strip)


def _check_labels(columns: _Columns, place: _Place, reading: Reading) -> None:
    if not distinct(columns.get("lab", [])):
        columns["lab"] = np.full(len(columns["score"]), DEFAULT_LAB, dtype=object)
    unscored = np.isin(columns["kind"], ("practice", "demo", "gold", "trap"))
    for role in ("lab", "viewer", "scene", "hrc", *["question"] * bool(distinct(columns.get("question", [])))):
        if role in ("scene", "hrc"):
            columns[role][unscored & (columns[role] == "")] = "none"
        if (empty := columns[role] == "").any():
            raise reading.error(f"this vote has no {role}.", place(int(empty.argmax())))
    for role in set(_TEXT) & set(columns):
        for label in distinct(columns[role]):
            if len(label) > limits.MAX_LABEL_LENGTH:
                raise reading.error(
                    f"the {role} {quoted(label)} is longer than {limits.MAX_LABEL_LENGTH} characters.",
                    place(int(np.argmax(columns[role] == label))),
                )


def _typed(name: str, cells: np.ndarray, place: _Place, reading: Reading) -> pd.Series:
    if name in (*_TEXT, "clip", "shown_size"):
        return pd.Series(cells, dtype=str)
    if name == "score":
        return pd.Series(cells)
    if name == "reference_first":
        return pd.Series(each(cells, lambda cell: is_yes(cell) if cell else None), dtype="boolean")
    whole = name in ("position", "session_number")
    for cell in distinct(cells):
        number = parse_number(cell)
        if number is None or (whole and not math.isnan(number) and not (number.is_integer() and 0 <= number < 2**31)):
            raise reading.error(
                f"the {name} {quoted(cell)} is not a {'whole ' if whole else ''}number.",
                place(int(np.argmax(cells == cell))),
            )
    return pd.Series(each(cells, parse_number, float)).astype("Int64" if whole else float)


def _without_double_submits(votes: pd.DataFrame, place: _Place, reading: Reading) -> pd.DataFrame:
    """Two votes of one viewer at one position are one vote sent twice. Without positions nobody can tell."""
    if "position" not in votes:
        return votes
    trial = [name for name in votes if name not in ("score", "source", "mark_a", "mark_b", *AS_SHOWN)]
    earlier = (votes.duplicated(trial, keep="last") & votes["position"].notna()).to_numpy()
    if not earlier.any():
        return votes
    changed = int(earlier.sum() - (votes.duplicated([*trial, "score"], keep="last") & earlier).sum())
    reading.left_out.append(
        f"{counted(int(earlier.sum()), 'vote')} sent twice for the same trial, first in {place(int(earlier.argmax()))}."
        + (f" In {changed:,} the scores differ, and the later one counts." if changed else "")
    )
    return votes[~earlier].reset_index(drop=True)


def _note_oddities(votes: pd.DataFrame, reading: Reading) -> None:
    tests = votes[(votes["kind"] == "test") & votes["score"].notna()]
    if (again := tests.duplicated(["lab", "viewer", "scene", "hrc"])).any() and "position" not in votes:
        first = tests[again].iloc[0]
        reading.assumed.append(
            f"A viewer rates the same stimulus again {counted(int(again.sum()), 'time')}, first viewer "
            f"{quoted(first['viewer'])} on scene {quoted(first['scene'])}, HRC {quoted(first['hrc'])}. Their mean is "
            "that viewer's score."
        )
    if "clip" in votes and "clip_replaced" not in votes:
        clips = tests[tests["clip"] != ""].drop_duplicates(["scene", "hrc", "clip"])
        if len(further := clips[clips.duplicated(["scene", "hrc"])]):
            reading.assumed.append(
                f'The column "clip" differs among the votes on one stimulus, first scene '
                f"{quoted(further['scene'].iloc[0])}, HRC {quoted(further['hrc'].iloc[0])}. They are pooled."
            )
    for role in ("lab", "viewer", "scene", "hrc"):
        note_alike_labels(role, votes[role].unique(), reading)


def note_alike_labels(role: str, labels: Iterable[str], reading: Reading) -> None:
    """Labels stay as written, but a slip in typing would divide one's data between two."""
    spellings: dict[str, list[str]] = {}
    for label in labels:
        spellings.setdefault(folded(label), []).append(label)
    if alike := next((labels for labels in spellings.values() if len(labels) > 1), None):
        reading.assumed.append(f"The {role} labels {listed(alike)} are nearly the same, and were kept apart.")
