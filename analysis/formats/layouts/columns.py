"""Finding a table's header, and giving each column its role."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from analysis.formats.doubts.choices import CHOSEN, ROLE_NAMES, give
from analysis.formats.doubts.figures import counts_up
from analysis.formats.doubts.groups import determines
from analysis.formats.layouts.known_tools import grid_questions, is_page_timing, question_and_item, tool_of
from analysis.formats.questions import SCALE_MARK, take_declared_scale
from analysis.formats.scores import mostly_scores, numbers_in
from analysis.formats.stimuli import looks_like_file
from analysis.formats.trial_kinds import parse_kind
from analysis.formats.vote_table import PILOT_MARK, REFERENCE_MARK, SIMULATED_MARK, SPARE
from sessions.spreadsheets.grid import SEARCHED_ROWS, column_key, distinct
from sessions.spreadsheets.headings import EXPORT_COLUMNS, ROLES, plain, role_of, second_role_of
from sessions.spreadsheets.reading import Part, ReadError, Reading, listed, quoted

_MAIN_ROLES = {"viewer", "scene", "hrc", "stimulus", "score"}
_FEW_VALUES = 12
_VOTE_SOURCES = {"tablet", "paper", "import", "correction"}


def find_header(grid: np.ndarray, reading: Reading) -> int | None:
    """The row that names the most roles; of equals, the fullest and then the first."""
    best, best_rank = None, (0, 0)
    for index, row in enumerate(grid[:SEARCHED_ROWS]):
        cells = [cell for cell in row if cell]
        roles = {reading.answer(reading.mapping.roles, cell) or role_of(cell) for cell in cells} - {None, "ignore"}
        if tool_of(cells):
            return index
        if len(cells) > 1 and roles & _MAIN_ROLES and (len(roles), len(cells)) > best_rank:
            best, best_rank = index, (len(roles), len(cells))
    return best


def read_titles(rows: np.ndarray, reading: Reading) -> None:
    """Our exports say above the table which method and references were used, and what kind of votes it holds."""
    for cell in distinct(rows):
        reading.simulated |= cell.startswith(SIMULATED_MARK)
        reading.pilot |= cell.startswith(f"{PILOT_MARK},")
        if declared := re.fullmatch(r"vqweb method: ([a-z-]+)", cell):
            reading.method = declared[1]
        if cell.startswith(SCALE_MARK):
            take_declared_scale(cell.removeprefix(SCALE_MARK), reading)
        if cell.startswith(REFERENCE_MARK):
            reading.references.append(cell.removeprefix(REFERENCE_MARK))


def chosen_role(reading: Reading, key: str, heading: str) -> str | None:
    role = reading.answer(reading.mapping.roles, key, heading)
    if role is not None and role not in (*ROLES, *EXPORT_COLUMNS):
        raise reading.error(f"{quoted(role)} is not a role. Choose one of: {', '.join(ROLES)}.")
    return role


def offer(reading: Reading, key: str, heading: str, role: str, cells: np.ndarray) -> None:
    values = distinct(cells)
    if reading.answer(reading.mapping.roles, key, heading):
        evidence = CHOSEN
    else:
        evidence = reading.evidence.get(key) or ("It holds no label and no votes." if role == "ignore" else "")
    few = values if len(values) <= _FEW_VALUES else []
    reading.parts.append(Part(key, heading, role, values[:4], few, evidence))


def assign(roles: dict[int, str], index: int, role: str, evidence: str, reading: Reading) -> None:
    roles[index] = role
    reading.evidence[column_key(index)] = evidence


def parts_at(reading: Reading, columns: Iterable[int]) -> list[Part]:
    keys = set(map(column_key, columns))
    return [part for part in reading.parts if part.key in keys]


def ask_which(role: str, rivals: list[Part], reading: Reading, place: str = "") -> ReadError:
    choices = [
        give(reading, f"The {ROLE_NAMES.get(role, role)} is in {part.title}", (part, role))
        if role != "score"
        else give(reading, f"The score is in {part.title}", *((p, role if p is part else "ignore") for p in rivals))
        for part in rivals[:8]
    ]
    titles = " and ".join(part.title for part in rivals[:8])
    return reading.ask(f"{titles} could each be the {ROLE_NAMES.get(role, role)}. Which is it?", choices, place)


def offer_columns(reading: Reading, headings: list[str], body: np.ndarray, roles: dict[int, str]) -> None:
    reading.parts = [part for part in reading.parts if not part.key.startswith("column ")]
    for index, heading in enumerate(headings):
        if heading or (body[:, index] != "").any():
            offer(reading, column_key(index), heading, roles.get(index, "ignore"), body[:, index])


def spare_columns(body: np.ndarray, roles: dict[int, str], columns: Iterable[int]) -> dict[str, np.ndarray]:
    """For the draft: the columns that give no label, so that it can be tested whether they should."""
    # Outside our own exports, a "method" that varies is mostly what is being compared.
    unused = ("ignore", "method", *["stimulus"] * ({"scene", "hrc"} <= set(roles.values())))
    return {
        SPARE + column_key(index): body[:, index]
        for index in columns
        if roles.get(index, "ignore") in unused and (body[:, index] != body[:1, index]).any()
    }


def kept(reading: Reading, key: str, heading: str, cells: np.ndarray) -> np.ndarray:
    """True for the cells that the mapping keeps."""
    wanted = reading.answer(reading.mapping.keep, key, heading)
    if not wanted:
        return np.ones(len(cells), bool)
    if wanted not in cells:
        raise reading.error(f"{heading or key} is never {quoted(wanted)}. It has {listed(distinct(cells))}.")
    reading.left_out.append(f"whatever does not have {quoted(wanted)} in {heading or key}, as asked.")
    return cells == wanted


def assign_roles(headings: list[str], body: np.ndarray, reading: Reading) -> dict[int, str]:
    """Only "score", "condition" and "ignore" may fall to more than one column."""
    roles = {
        index: role
        for index, heading in enumerate(headings)
        if (role := chosen_role(reading, column_key(index), heading))
    }
    for role in set(roles.values()) - {"score", "condition", "ignore"}:
        if len(rivals := [column_key(index) for index in roles if roles[index] == role]) > 1:
            offer_columns(reading, headings, body, roles)
            raise reading.error(f"only one column can be the {role}, but {' and '.join(rivals)} were chosen.")
    _follow_tool(roles, headings, reading)
    claims: dict[str, list[int]] = {}
    questions = grid_questions(headings)
    for index, heading in enumerate(headings):
        role = None if question_and_item(heading)[0] in questions else _claim(heading, body[:, index])
        if role == "score" and questions and not mostly_scores(body[:, index]):
            continue  # a form's tally of points
        if role and index not in roles and role not in roles.values():
            claims.setdefault(role, []).append(index)
    _drop_captions(claims, roles, body, reading)
    for role, rivals_at in claims.items():
        winners = _settle(role, rivals_at, headings, body)
        if len(winners) > 1 and role != "score":
            offer_columns(reading, headings, body, roles | {at[0]: name for name, at in claims.items()})
            raise ask_which(role, parts_at(reading, winners), reading)
        for index in rivals_at:
            if index in winners:
                assign(roles, index, role, "By its heading.", reading)
            else:
                assign(roles, index, "ignore", f"{quoted(headings[winners[0]])} gives the {role} better.", reading)
    _fill_gaps(roles, headings, body, reading)
    return roles


def _follow_tool(roles: dict[int, str], headings: list[str], reading: Reading) -> None:
    if tool := tool_of(headings):
        reading.format = tool.name
        for index, heading in enumerate(headings):
            role = "ignore" if is_page_timing(heading) else tool.roles.get(plain(heading))
            if role and index not in roles and (role == "ignore" or role not in roles.values()):
                assign(roles, index, role, f"As {tool.name} writes it.", reading)


def _drop_captions(claims: dict[str, list[int]], roles: dict[int, str], body: np.ndarray, reading: Reading) -> None:
    """Over a column that is empty beside every stimulus, "Viewers:" is a caption for the headings to its right."""
    labels = [index for role in ("scene", "hrc", "stimulus") for index in claims.get(role, [])]
    labels += [index for index, role in roles.items() if role in ("scene", "hrc", "stimulus")]
    if "viewer" in claims and labels:
        named = (body[:, labels] != "").any(axis=1)
        if named.any() and (body[:, claims["viewer"]][named] == "").all():
            for index in claims.pop("viewer"):
                assign(roles, index, "ignore", "It is empty beside the votes, so its heading is a caption.", reading)


def _claim(heading: str, cells: np.ndarray) -> str | None:
    name = heading.casefold()
    if name in EXPORT_COLUMNS:
        return name
    if name == "source" and set(distinct(cells)) <= _VOTE_SOURCES:
        return "source"
    if role_of(heading) == "kind" and name != "kind" and not any(map(parse_kind, distinct(cells))):
        return None  # jsPsych's trial_type names a plug-in
    return role_of(re.sub(r"^(?:Input|Answer)\.", "", heading))  # as Mechanical Turk heads a task's fields


def _settle(role: str, rivals: list[int], headings: list[str], body: np.ndarray) -> list[int]:
    if len(rivals) == 1:
        return rivals
    rivals = [index for index in rivals if (body[:, index] != "").any()] or rivals[:1]
    if role == "score":
        rivals = [index for index in rivals if not _numbers_the_votes(headings[index], body[:, index])] or rivals
    exact = [index for index in rivals if plain(headings[index]) == role]
    files = [index for index in rivals if any(map(looks_like_file, distinct(body[:20, index])))]
    rivals = (files if role == "stimulus" else []) or exact or rivals
    counts = {len(pd.unique(body[:, index])) for index in rivals}
    if role == "score" or counts != {len(pd.DataFrame(body[:, rivals], dtype=object).drop_duplicates())}:
        return rivals
    # The columns say the same. A scene reads better by its name, but a viewer's name should stay behind.
    return [min(rivals, key=lambda index: ("name" in plain(headings[index])) == (role == "viewer"))]


def _numbers_the_votes(heading: str, cells: np.ndarray) -> bool:
    if re.search(r"(id|no|nr|num|number|idx|index)$", plain(heading)):
        return len(distinct(cells)) == (cells != "").sum()
    return len(cells) > 20 and counts_up(numbers_in(cells))


def _fill_gaps(roles: dict[int, str], headings: list[str], body: np.ndarray, reading: Reading) -> None:
    column_of = {role: index for index, role in roles.items()}
    for role in ("scene", "hrc", "score"):
        if role in column_of or (role != "score" and "stimulus" in column_of and not {"scene", "hrc"} & set(column_of)):
            continue
        seconds = [at for at, heading in enumerate(headings) if at not in roles and second_role_of(heading) == role]
        # In a wide table these words may as well name a column of votes.
        if len(seconds) == 1 and ("score" in column_of or (role == "score") == mostly_scores(body[:, seconds[0]])):
            assign(roles, seconds[0], role, f"Its heading may mean the {role}, and no other does.", reading)
            column_of[role] = seconds[0]
            reading.assumed.append(f"Column {quoted(headings[seconds[0]])} was taken as the {role}.")
    if {"viewer", "score"} <= set(column_of) and not {"scene", "hrc", "stimulus"} & set(column_of):
        files = [at for at in range(len(headings)) if at not in roles and _holds_files(body[:, at])]
        if len(files) == 1 and _alone_names_stimuli(files[0], column_of, body):
            assign(roles, files[0], "stimulus", "It holds file names.", reading)
    scene = column_of.get("scene")
    if scene is not None and not {"hrc", "stimulus"} & set(column_of) and _holds_files(body[:, scene]):
        assign(roles, scene, "stimulus", "It holds file names.", reading)


def _alone_names_stimuli(files: int, column_of: dict[str, int], body: np.ndarray) -> bool:
    """The file may be the source or a thumbnail, while another label that comes back tells what was shown."""
    labels = [at for at in range(body.shape[1]) if 2 * len(distinct(body[:, at])) <= len(body)]
    others = (at for at in labels if at not in column_of.values())
    is_label = files in labels and not determines(body[:, column_of["viewer"]], body[:, files])
    return is_label and all(determines(body[:, files], body[:, at]) for at in others)


def _holds_files(cells: np.ndarray) -> bool:
    names = distinct(cells[:20])
    return bool(names) and all(map(looks_like_file, names))
