"""What to ask where columns such as clip1 and score1 cannot be paired, or their pairing leaves a doubt."""

import itertools
import re

from analysis.formats.doubts.choices import give
from analysis.formats.doubts.groups import MOST_LEVELS, determines, differ_clearly, numbered
from analysis.formats.doubts.kinship import numbered_series
from analysis.formats.layouts.columns import parts_at
from analysis.formats.layouts.paired_columns import (
    Pairing,
    find_namings,
    find_pairings,
    free_series,
    headed_alike,
    heading_stem,
    holds_clips,
    naming_role,
    number_in,
    paired_votes,
)
from analysis.formats.layouts.wide_lines import Lines, WideTable
from analysis.formats.scores import mostly_scores
from sessions.spreadsheets.grid import block, distinct
from sessions.spreadsheets.headings import role_of
from sessions.spreadsheets.reading import Choice, Mapping, Reading, listed, quoted


def ask_about_unpaired(table: WideTable, lines: Lines, reading: Reading) -> None:
    """If each viewer had an order of their own, the mean of "score1" is that of no stimulus."""
    if not table.viewer_rows or len(table.naming) != 1:
        return
    _ask_about_numbered_clips(table, lines, reading)
    longest = max(map(len, numbered_series({at: table.headings[at] for at in lines.columns})), default=0)
    numbers = {number_in(table.headings[at]) for at in lines.columns}
    candidates = [[list(series.values()) for series in naming.values()] for naming in find_namings(table, lines)]
    # Headings with several numbers, such as block1_clip2, are in no series.
    words = (at for at, text in enumerate(table.headings) if len(re.findall(r"\d+", text)) > 1)
    words = (at for at in words if at not in table.roles and not mostly_scores(table.body[lines.rows[:200], at]))
    for naming in candidates + [[columns] for columns in headed_alike(table, words)]:
        columns = list(itertools.chain(*naming))
        labels = block(table.body, lines.rows, columns)
        changes = any(len(distinct(cells)) > 1 for cells in labels.T)
        scores = max(longest, sum(number_in(table.headings[at]) in numbers for at in naming[0]))
        if not (holds_clips(table, lines, columns[0]) and changes and scores > len(naming[0]) / 2):
            continue
        parts, choices = parts_at(reading, columns), []
        for pairing in find_pairings(table, lines):
            if (name := pairing.naming[0]) in columns:
                label = f"{quoted(table.headings[pairing.scores[0]])} is the vote on {quoted(table.headings[name])}"
                votes = give(reading, label, *((part, "score") for part in parts_at(reading, pairing.scores))).answer
                choices.append(Choice(f"{label}, and so on", votes.answered(Mapping(layout=reading.layout))))
        unused = ((part, "ignore") for part in parts)
        raise reading.ask(
            f"{parts[0].title} names another clip in each row, and it is not clear which scores go with such columns. "
            "What do the scores belong to?",
            [*choices, give(reading, "Each column of scores is one stimulus, the same for all viewers", *unused)],
        )


def _ask_about_numbered_clips(table: WideTable, lines: Lines, reading: Reading) -> None:
    """Beside clips' numbers under "clip1", it is the votes under "score1" that look odd and are left out."""
    heading = table.headings[lines.columns[0]]
    if not naming_role(heading) or lines.columns[0] in table.roles:
        return
    for columns in headed_alike(table, lines.odd_columns):
        if role_of(heading_stem(table.headings[columns[0]])) == "score" and not set(columns) & set(lines.columns):
            parts = parts_at(reading, columns)
            raise reading.ask(
                f"{parts[0].title} is headed like votes, but its numbers are unlike those under {quoted(heading)}. "
                "If those stand for clips, write them as names, such as clip104. Or are they the votes?",
                [give(reading, f"The votes are under {quoted(heading)}, and so on", *((p, "ignore") for p in parts))],
            )


def ask_about_further_factors(table: WideTable, lines: Lines, pairing: Pairing, reading: Reading) -> None:
    """Beside clip1 and score1, "setting1" may tell apart votes that would otherwise be averaged."""
    used = {*pairing.scores, *pairing.naming}
    numbers = [number_in(table.headings[at]) for at in pairing.scores]
    votes, labels, given = paired_votes(table, lines, pairing, reading)
    for series in free_series(table):
        if used & set(series.values()) or not set(numbers) <= set(series):
            continue
        cells = block(table.body, lines.rows, [series[number] for number in numbers])[given]
        if len(values := distinct(cells)) > MOST_LEVELS or determines(labels, cells) or determines(votes, cells):
            continue
        if differ_clearly(labels, numbered(labels, cells), votes):
            parts = parts_at(reading, series.values())
            raise reading.ask(
                f"{parts[0].title} and its like go with clearly different scores on one clip: they have "
                f"{listed(values, 4)}. If they hold the HRC, head them hrc1, hrc2 and so on. Do they matter?",
                [give(reading, "No: pool these votes", *((part, "ignore") for part in parts))],
            )
