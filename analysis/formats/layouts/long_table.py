"""One row a vote: our own table, avrateNG's, microsoft/P.910's, and most that people write."""

import re

import numpy as np
import pandas as pd

from analysis.formats.doubts.choices import ROLE_NAMES, give, keep_only
from analysis.formats.doubts.groups import determines
from analysis.formats.layouts.columns import (
    ask_which,
    assign,
    chosen_role,
    kept,
    offer_columns,
    parts_at,
    spare_columns,
)
from analysis.formats.questions import names_questions
from analysis.formats.scores import mostly_scores, numbers_in, parse_score
from analysis.formats.trial_kinds import training_rows
from sessions.spreadsheets.grid import cell_place, column_key, distinct, each
from sessions.spreadsheets.headings import is_summary, may_be_summary, plain, role_of, second_role_of
from sessions.spreadsheets.numbers import parse_number
from sessions.spreadsheets.reading import Choice, Mapping, Reading, counted, listed, quoted

_LABELS = ("viewer", "scene", "hrc", "stimulus")
_CHECKSUM = re.compile(r"(?i)(\w+:)?[0-9a-f]{8,}")
_EXPLAINED = {"hrc": ", the processing that the clip went through", "scene": ", the source clip"}


def read_long(grid: np.ndarray, header: int, roles: dict[int, str], reading: Reading) -> pd.DataFrame:
    reading.layout = "long"
    headings, body = list(grid[header]), grid[header + 1 :]
    names = [plain(heading) for heading in headings]
    if "ratingtype" in names:
        for index, name in enumerate(names):
            if name in ("stimuliid", "videoid") and roles.get(index) == "ignore" and "position" not in roles.values():
                assign(roles, index, "position", "As avrateNG writes it.", reading)
    _note_questions(headings, body, roles, reading)
    checksums = _note_checksums(headings, body, roles, reading)
    offer_columns(reading, headings, body, roles)
    column_of = {role: index for index, role in roles.items() if role not in ("ignore", "condition")}
    _check_columns(headings, body, header, reading)
    _check_labels_fit(body, roles, reading)
    score = column_of["score"]

    wanted = (body != "").any(axis=1)
    wanted &= ~_other_rows(body, wanted, headings, column_of, header, reading)
    _refuse_split_numbers(body, wanted, headings, score, header, reading)
    for index, heading in enumerate(headings):
        wanted &= kept(reading, column_key(index), heading, body[:, index])
    if "ratingtype" in names:
        index = names.index("ratingtype")
        if not reading.answer(reading.mapping.keep, column_key(index), headings[index]):
            wanted &= _rating_rows(body[:, index], body[:, score], wanted, index, reading)

    draft = pd.DataFrame({role: body[wanted, index] for role, index in column_of.items()}, dtype=object)
    draft["row"] = np.flatnonzero(wanted) + header + 1
    draft["column"] = score
    for index in (index for index, role in roles.items() if role == "condition"):
        draft[f"condition {index}"] = pd.Series(body[wanted, index], dtype=object)
    spare = [index for index in range(len(headings)) if roles.get(index, "ignore") == "ignore" and headings[index]]
    draft["training"] = training_rows([(headings[index], body[:, index]) for index in spare], len(body))[wanted]
    carried = _carried(headings, body, roles, reading)
    for name, index in carried.items():
        draft[name] = pd.Series(body[wanted, index], dtype=object)
    reading.unused += [headings[index] for index in spare if index not in carried.values()]
    for name, cells in spare_columns(body, roles, (at for at in range(len(headings)) if at != checksums)).items():
        draft[name] = pd.Series(cells[wanted], dtype=object)
    return draft


def _unclaimed(heading: str, headings: list[str], roles: dict[int, str], reading: Reading) -> int | None:
    """The column with this very heading, unless the person has given it a role, or it gives a needed label."""
    spare = ("ignore", "stimulus") if {"scene", "hrc"} <= set(roles.values()) else ("ignore",)
    for index, own in enumerate(headings):
        is_free = roles.get(index, "ignore") in spare and not chosen_role(reading, column_key(index), own)
        if own.casefold() == heading and is_free:
            return index
    return None


def _note_questions(headings: list[str], body: np.ndarray, roles: dict[int, str], reading: Reading) -> None:
    if (index := _unclaimed("question", headings, roles, reading)) is None:
        return
    stimuli = body[:, [at for at, role in roles.items() if role in ("scene", "hrc", "stimulus")]]
    if "method" in roles.values() or (stimuli.size and names_questions(body[:, index], stimuli)):
        assign(roles, index, "question", "By its heading.", reading)
    elif len(distinct(body[:, index])) > 1 and not reading.answer(reading.mapping.keep, column_key(index), "question"):
        reading.assumed.append(
            f"The column {quoted(headings[index])} seems to number a form's items or to hold remarks, so all votes "
            "were taken to answer one question."
        )


def _note_checksums(headings: list[str], body: np.ndarray, roles: dict[int, str], reading: Reading) -> int | None:
    """The column "clip", where it holds checksums and so names no stimulus."""
    if (index := _unclaimed("clip", headings, roles, reading)) is None:
        return None
    if not all(map(_CHECKSUM.fullmatch, distinct(body[:, index]))):
        return None
    assign(roles, index, "ignore", "It holds checksums.", reading)
    return index


def _carried(headings: list[str], body: np.ndarray, roles: dict[int, str], reading: Reading) -> dict[str, int]:
    """What our own table says of each vote besides. Another's columns of these names may hold anything."""
    names = ["clip", "seconds", "shown_size", *["scale"] * ({"method", "simulated"} <= set(roles.values()))]
    found = {name: at for name in names if (at := _unclaimed(name, headings, roles, reading)) is not None}
    if "seconds" in found and any(parse_number(cell) is None for cell in distinct(body[:, found["seconds"]])):
        del found["seconds"]
    return found


def _check_columns(headings: list[str], body: np.ndarray, header: int, reading: Reading) -> None:
    holder = {part.role: part for part in reading.parts}
    needed = ("viewer", "score") if "stimulus" in holder else ("viewer", "scene", "hrc", "score")
    if absent := [role for role in needed if role not in holder]:
        role = absent[0]
        # A label comes back from row to row, which a running number or a time does not.
        fit = [at for at in range(len(headings)) if role == "score" or len(distinct(body[:, at])) < max(len(body), 8)]
        spare = [part for part in parts_at(reading, fit) if part.role not in (*needed, "stimulus") and part.samples]
        # What never changes is the least likely.
        spare.sort(key=lambda part: (len(part.samples) == 1, not _hints_at(role, part.heading)))
        name = ROLE_NAMES.get(role, role)
        fitting = [part for part in spare if role != "score" or mostly_scores(np.array(part.samples, object))]
        choices = [give(reading, f"The {name} is in {part.title}", (part, role)) for part in fitting[:12]]
        if role in ("scene", "hrc"):
            halves = [holder[other] for other in ("scene", "hrc") if other in holder]
            for part in [*halves, *fitting[:6]]:
                undone = [(half, "ignore") for half in halves if half is not part]
                choices.append(give(reading, f"{part.title} names the whole stimulus", *undone, (part, "stimulus")))
        if role == "viewer" and not reading.mapping.layout and len(fitting) > 3:
            choices.insert(0, Choice("Each column is a viewer", Mapping(layout="stimulus-rows")))
        if role == "score" and not reading.mapping.layout and len(fitting) > 2 and not {"scene", "hrc"} & set(holder):
            by_hrc = give(reading, "Each column of numbers is an HRC", (holder["stimulus"], "scene"))
            choices.append(Choice(by_hrc.label, by_hrc.answer.answered(Mapping(layout="viewer-rows"))))
        cause = f"there is no column for the {' or the '.join(absent)}"
        if choices:
            question = f"{cause}, going by the headings. Where is the {name}{_EXPLAINED.get(role, '')}?"
            raise reading.ask(question, choices, cell_place(header))
        raise reading.error(
            f"{cause}. A table of votes needs viewer, scene, hrc and score (a file name may stand for scene and hrc); "
            f"this one has {listed(filter(None, headings), 12) or 'no headings'}.",
            cell_place(header),
        )
    if len(scores := [part for part in reading.parts if part.role == "score"]) > 1:
        raise ask_which("score", scores, reading, cell_place(header))


def _hints_at(role: str, heading: str) -> bool:
    """As "slider.response" does at the score: too little to go by, but enough to be offered first."""
    return any(role in (role_of(word), second_role_of(word)) for word in re.findall(r"[^\W_]+", heading[:100]))


def _check_labels_fit(body: np.ndarray, roles: dict[int, str], reading: Reading) -> None:
    """Beside a file name, a "source" or "system" that never changes for a viewer may be a platform or a computer."""
    column_of = {role: index for index, role in roles.items()}
    for part in reading.parts if "stimulus" in column_of else ():
        chosen = reading.answer(reading.mapping.roles, part.key, part.heading)
        if part.role in ("scene", "hrc") and plain(part.heading) in ("source", "system") and not chosen:
            own, viewers, names = (body[:, column_of[role]] for role in (part.role, "viewer", "stimulus"))
            if determines(viewers, own) and not determines(names, own):
                name = ROLE_NAMES.get(part.role, part.role)
                raise reading.ask(
                    f"{part.title} has {listed(part.samples)}, and never changes for a viewer. Is it the {name}?",
                    [give(reading, "No: leave it out", (part, "ignore")), give(reading, "Yes", (part, part.role))],
                )


def _other_rows(
    body: np.ndarray, filled: np.ndarray, headings: list[str], column_of: dict[str, int], header: int, reading: Reading
) -> np.ndarray:
    """Units, repeated headers, summaries and remarks."""
    needed = _LABELS[:3] if {"scene", "hrc"} <= set(column_of) else ("viewer", "stimulus")
    labels = body[:, [column_of[role] for role in needed]]
    viewers, scores = labels[:, 0], body[:, column_of["score"]]
    other = (scores == headings[column_of["score"]]) & (viewers == headings[column_of["viewer"]])
    if (
        len(body)
        and re.fullmatch(r"[(\[].*[)\]]|\d+ ?(-|–|to|\.\.) ?\d+", scores[0])
        and parse_score(scores[0]) is None
    ):
        other[0] = True
    # Our own export has no summaries, and its viewers may have any code.
    if "method" not in column_of and (summaries := each(viewers, is_summary, bool)).any():
        other |= summaries | each(viewers, may_be_summary, bool)
    incomplete = np.flatnonzero(filled & (labels == "").any(axis=1))
    rows = body[incomplete]
    has_summary_word = each(rows, lambda cell: is_summary(cell) or may_be_summary(cell), bool).any(axis=1)
    label_count = (labels[incomplete] != "").sum(axis=1)
    cell_count = (rows != "").sum(axis=1)
    no_score = np.isnan(numbers_in(scores[incomplete]))
    remark = no_score & ((cell_count == 1) | (label_count == 0))
    # A scene may well be called "n", so a row that lacks only one label needs a word that leaves no doubt.
    summary = (has_summary_word & (label_count <= 1)) | each(rows, is_summary, bool).any(axis=1)
    other[incomplete[remark | summary]] = True
    if len(found := np.flatnonzero(other)):
        first = " ".join(filter(None, body[found[0]]))
        reading.left_out.append(
            f"{counted(len(found), 'row')} of headings, summaries or remarks, first "
            f"{cell_place(found[0] + header + 1)}: {quoted(first)}."
        )
    return other


def _refuse_split_numbers(
    body: np.ndarray, wanted: np.ndarray, headings: list[str], score: int, header: int, reading: Reading
) -> None:
    """An unquoted comma in a cell pushes the rest of its row past the last heading."""
    last = max((index for index, heading in enumerate(headings) if heading), default=len(headings))
    if reading.sheet or last + 1 >= len(headings) or score > last:
        return
    beyond = body[:, last + 1]
    shifted = wanted & (beyond != "")
    if score == last:
        shifted &= each(beyond, lambda cell: parse_number(cell) is not None, bool)
    if shifted.any():
        raise reading.error(
            "this row has more cells than the header. A cell that holds the separator, such as a decimal comma, "
            "needs quotation marks.",
            cell_place(int(shifted.argmax()) + header + 1),
        )


def _rating_rows(types: np.ndarray, cells: np.ndarray, wanted: np.ndarray, column: int, reading: Reading) -> np.ndarray:
    """avrateNG stores every field of its form, such as the button and a time, as a rating of its own type."""
    in_range = np.abs(numbers_in(cells)) <= 100
    share = pd.Series(in_range[wanted]).groupby(types[wanted], sort=False).mean()
    numeric = [str(name) for name in share.index[share >= 0.5]]
    named = [name for name in numeric if re.search(r"rating|quality|score|vote|acr|radio|slider|range", name, re.I)]
    candidates = named or numeric
    if len(candidates) != 1:
        [part], offered = parts_at(reading, [column]), candidates or distinct(types)
        raise reading.ask(
            f"which rating_type holds the votes? It has {listed(offered)}.",
            [keep_only(reading, part, name) for name in offered[:12]],
        )
    if others := [name for name in share.index if name != candidates[0]]:
        reading.left_out.append(f"the form fields {listed(others)}; the votes are those of {quoted(candidates[0])}.")
    return types == candidates[0]
