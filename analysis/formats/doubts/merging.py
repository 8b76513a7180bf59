"""Whether a reading pools votes that belong to different stimuli."""

import re

import numpy as np
import pandas as pd
from scipy.special import fdtrc

from analysis.formats.doubts.choices import affirm, give, keep_only
from analysis.formats.doubts.groups import (
    MOST_LEVELS,
    chance_of_split,
    determines,
    differ_clearly,
    kinds_in,
    means_in,
    numbered,
    scatter,
)
from analysis.formats.doubts.viewer_groups import groups_differ, marks_exclusions, names_a_setting, shared_address
from analysis.formats.layouts.known_tools import is_form
from analysis.formats.scores import mostly_scores
from analysis.formats.stimuli import folder_and_file, looks_like_file, names_coding
from analysis.formats.vote_table import NO_HRC
from sessions.spreadsheets.grid import distinct
from sessions.spreadsheets.headings import plain, role_of, second_role_of
from sessions.spreadsheets.numbers import parse_number
from sessions.spreadsheets.reading import Choice, Part, ReadError, Reading, listed, quoted

_COUNTER = re.compile(
    r"(?:rep|repeat|repetition|replicate|run|round|pass|take|trial|order|presentation|showing|session|block|day|"
    r"(?:presentation|trial|play)order)(?:id|no|nr|num|number|index|idx)?"
)
_SELDOM_A_FACTOR = re.compile(r".*time(?:stamp)?|.*comments?|notes?|remarks?")
_DATE = re.compile(r"\d{1,4}[-/.]\d{1,2}[-/.]\d{2,4}.*")
_ORDERING_ROLES = ("tape", "position", "session_number")
_GROUPING_ROLES = ("lab", "team", "seat", *_ORDERING_ROLES)


def check_merging(votes: pd.DataFrame, spares: dict[str, np.ndarray], reading: Reading) -> None:
    """`votes` are the scored tests. `spares` has, for each part of the file that gives no label, its cell for each."""
    tests = _Tests(votes, reading)
    parts = [(part, spares[part.key]) for part in reading.parts if part.key in spares]
    counters = [cells for part, cells in parts if counts_showings(part, cells)]
    counters += [tests.votes[role] for role in _ORDERING_ROLES if role in votes]
    showing = numbered(tests.cell, *counters) if counters and tests.repeated.any() else tests.cell
    answered = bool({"repeats", "blocks-repeat"} & set(reading.mapping.accept))
    # A factor has few values, so it comes before an age or a duration that also happens to differ.
    for part, cells in sorted(parts, key=lambda pair: (pair[0].role != "stimulus", len(set(pair[1][:1000])))):
        if reading.answer(reading.mapping.roles, part.key, part.heading) == "ignore":
            answered |= not determines(tests.cell, cells)
        elif not (counts_showings(part, cells) or _is_remark(part, cells)):
            tests.check_spare(part, cells, showing)
        elif counts_showings(part, cells) or mostly_scores(cells[:100]):
            tests.check_despite_heading(part, cells)
    for part in () if "one-scale" in reading.mapping.accept else reading.parts:  # that answer pools such groups
        # A "site" or an "experiment" may be a factor. That labs disagree is a finding, which the results report.
        is_settled = plain(part.heading) in ("lab", "laboratory") or reading.answer(
            reading.mapping.roles, part.key, part.heading
        )
        if part.role in _GROUPING_ROLES and not is_settled:
            tests.check_despite_heading(part, tests.votes[part.role])
    if tests.repeated.any() and not answered:
        if showing.max() == tests.cell.max():  # no column counts them
            tests.check_repeats_are_few()
        roles = [(part, tests.votes[part.role]) for part in reading.parts if part.role in ("tape", "team", "seat")]
        tests.check_repeats_agree([part for part, cells in [*parts, *roles] if tests.could_label(cells)])


def number_showings(columns: dict[str, np.ndarray], reading: Reading) -> None:
    """In a matrix, adds to the HRC which of the rows and columns with its labels a vote stands in."""
    if reading.layout not in ("stimulus-rows", "viewer-rows"):
        raise reading.error("only a matrix can tell stimuli apart by their places. Add a column that names them.")
    of_stimuli, of_viewers = ("row", "column") if reading.layout == "stimulus-rows" else ("column", "row")
    sheet = [columns[name] for name in ("sheet", "lab") if name in columns]
    turns = []
    for line, labels in ((of_stimuli, ("scene", "hrc")), (of_viewers, ("viewer",))):
        owner = numbered(*sheet, *(columns[name] for name in labels))
        counts = kinds_in(owner, columns[line])
        if line == of_viewers and len(set(counts)) > 1:
            raise reading.error("some viewers come back more often than others, so their places tell no stimulus.")
        turns.append(pd.Series(columns[line].astype(int)).groupby(owner).rank(method="dense").to_numpy())
    columns["hrc"] = columns["hrc"] + " " + (numbered(*turns) + 1).astype(str).astype(object)
    reading.assumed.append("Stimuli with the same label were numbered in the order of the table, as asked.")


def _is_remark(part: Part, cells: np.ndarray) -> bool:
    """A "load_time" of 0 or 4 throughout is a factor after all."""
    return bool(_SELDOM_A_FACTOR.fullmatch(plain(part.heading))) and (len(set(cells)) > 4 or (cells == "").mean() > 0.6)


def _are_different_files(values: list[str]) -> bool:
    """Addresses that differ only in a token are one file."""
    return all(map(looks_like_file, values)) and len(set(map(folder_and_file, values))) == len(values)


def _names_processing(part: Part, values: list[str]) -> bool:
    """Two codecs may well score alike, and are two HRCs all the same."""
    by_heading = part.role == "method" or "hrc" in (role_of(part.heading), second_role_of(part.heading))
    return 1 < len(values) <= MOST_LEVELS and (by_heading or sum(map(names_coding, values)) > len(values) / 2)


def counts_showings(part: Part, cells: np.ndarray) -> bool:
    """A session 1 and 2 explain a repeat. A session "tv" and "phone" do not."""
    values, heading = distinct(cells)[:1000], plain(part.heading)
    if heading in ("hitid", "assignmentid", "date") or all(map(_DATE.fullmatch, values)):
        return True
    numbers = (parse_number(re.sub(r"^\D{1,12}(?=\d)", "", value)) for value in values)
    return bool(_COUNTER.fullmatch(heading)) and None not in numbers


class _Tests:
    def __init__(self, votes: pd.DataFrame, reading: Reading) -> None:
        self.votes, self.reading = votes, reading
        self.scores = votes["score"].to_numpy()
        self.viewer, self.stimulus = numbered(votes["lab"], votes["viewer"]), numbered(votes["scene"], votes["hrc"])
        self.cell = numbered(self.viewer, self.stimulus)
        self.repeated = np.bincount(self.cell) > 1
        self._by_place = [affirm("showings-differ")] * (reading.layout in ("stimulus-rows", "viewer-rows"))

    def check_spare(self, part: Part, cells: np.ndarray, showing: np.ndarray) -> None:
        self._check_one_person(part, cells)
        variant = numbered(self.stimulus, cells)
        if variant.max() == self.stimulus.max():
            return
        # A time or an id differs from vote to vote. A property of the stimulus comes back, as with other viewers.
        comes_back = 1.5 * min(variant.max() + 1, len(set(cells)) * 4) <= len(cells)
        if not (comes_back or part.role == "stimulus"):
            return
        if self.repeated.any():
            told_apart = kinds_in(self.cell, cells) > 1
            if told_apart.sum() >= 0.95 * self.repeated.sum() or not determines(showing, cells):
                raise self._question(part, cells, told_apart[self.cell], "differs between votes that one viewer gave")
        if not comes_back:
            return
        split, values = (kinds_in(self.stimulus, cells) > 1)[self.stimulus], list(pd.unique(cells))
        if marks_exclusions(part.heading, values):
            raise self._question(part, cells, split, "may say which votes count, among those")
        names_files = part.role == "stimulus" or _are_different_files(values)
        if names_files and determines(cells, self.stimulus):
            raise self._question(part, cells, split, "has several names for the votes")
        if determines(self.viewer, cells):
            self._check_groups_of_viewers(part, cells, split)
            return
        if names_a_setting(part.heading, values):
            raise self._question(part, cells, split, "tells apart the ways of watching among the votes")
        if differ_clearly(self.stimulus, variant, self.scores) and not determines(self.scores, cells):
            raise self._question(part, cells, split, "goes with clearly different scores among the votes")
        # Most viewers meet several kinds of processing. Few resize their window or change their system.
        if _names_processing(part, distinct(cells)) and (kinds_in(self.viewer, cells) > 1).mean() > 0.5:
            raise self._question(part, cells, split, "tells apart kinds of processing among the votes")

    def check_despite_heading(self, part: Part, column: np.ndarray | pd.Series) -> None:
        """A session, an order or a site moves the scores a little. What moves them much was another picture."""
        if len(pd.unique(column[:1000])) > MOST_LEVELS:
            return
        levels = numbered(column)
        if (
            not 0 < levels.max() < MOST_LEVELS
            or (variant := numbered(self.stimulus, levels)).max() == self.stimulus.max()
        ):
            return
        chance, variance_left = chance_of_split(self.stimulus, variant, self._beyond_own_use_of_scale())
        # One or two odd viewers are for screening to find.
        if chance < 1e-6 and variance_left < 0.75 and kinds_in(levels, self.viewer).min() >= 3:
            cells = pd.Series(column).astype("string").fillna("").to_numpy(dtype=object)
            split = (kinds_in(self.stimulus, levels) > 1)[self.stimulus]
            raise self._question(part, cells, split, "goes with clearly different scores among the votes")

    def _beyond_own_use_of_scale(self) -> np.ndarray:
        """Each vote less its stimulus's mean, as fitted to the viewer: labs differ in level, and in range too."""
        means = means_in(self.stimulus, self.scores)[self.stimulus]
        means, own = (values - means_in(self.viewer, values)[self.viewer] for values in (means, self.scores))
        gains = np.bincount(self.viewer, means * own) / np.maximum(np.bincount(self.viewer, means**2), 1e-12)
        rest: np.ndarray = own - gains.clip(0.5, 2)[self.viewer] * means
        return rest

    def _check_groups_of_viewers(self, part: Part, cells: np.ndarray, split: np.ndarray) -> None:
        """What a form's respondents say of themselves describes the panel. A lab's own column may be its design."""
        differ = groups_differ(cells, numbered(self.votes["lab"]), self.viewer, self.stimulus, self.scores)
        if differ and not is_form(self.reading.format):
            raise self._question(part, cells, split, "divides the viewers into groups that score differently, as")
        if differ or names_a_setting(part.heading, distinct(cells)):
            self.reading.assumed.append(
                f"The viewers with {listed(distinct(cells))} in {part.title} {'score differently, and ' * differ}were "
                "pooled. To keep them apart, make that a further condition."
            )

    def _check_one_person(self, part: Part, cells: np.ndarray) -> None:
        if "@" in "".join(part.samples) and (address := shared_address(cells, self.viewer)):
            others = [(other, "ignore") for other in self.reading.parts if other.role == "viewer"]
            raise self.reading.ask(
                f"{part.title} has {quoted(address)} for more than one viewer. Did one person answer twice?",
                [
                    give(self.reading, "Yes: the address tells the viewer", *others, (part, "viewer")),
                    give(self.reading, "No: they are different people", (part, "ignore")),
                ],
            )

    def _question(self, part: Part, cells: np.ndarray, touched: np.ndarray, finding: str) -> ReadError:
        at = int(touched.argmax())
        first = self.votes.iloc[at]
        where = f"scene {quoted(first['scene'])}" + (f", HRC {quoted(first['hrc'])}" if first["hrc"] != NO_HRC else "")
        values = list(pd.unique(cells[self.stimulus == self.stimulus[at]]))
        part.evidence = "In question."
        return self.reading.ask(
            f"{part.title} {finding} on {where}: it has {listed(values, 4)}. As it stands, these votes would "
            "be averaged into one score. What does it hold?",
            self._choices(part, cells),
        )

    def _choices(self, part: Part, cells: np.ndarray) -> list[Choice]:
        reading, values = self.reading, distinct(cells)
        holder = {other.role: other for other in reading.parts if other is not part}
        within = [role for role in ("scene", "hrc") if role in holder and determines(cells, self.votes[role])]
        choices = []
        if "scene" in holder and not {"hrc", "stimulus"} & set(holder):
            role = "stimulus" if within else "hrc"
            choices.append(give(reading, "The names of the stimuli" if within else "The HRC", (part, role)))
            label = f"The names of the stimuli, in place of {holder['scene'].title}"
            choices.append(give(reading, label, (holder["scene"], "ignore"), (part, "stimulus")))
        else:
            for role in within:
                label = f"{'The scene' if role == 'scene' else 'The HRC'}, in place of {holder[role].title}"
                choices.append(
                    give(reading, label, (holder[role], "ignore"), (part, "stimulus" if len(within) > 1 else role))
                )
        if "stimulus" in holder and not {"scene", "hrc"} & set(holder) and len(values) > MOST_LEVELS:
            label = f"The names of the stimuli, in place of {holder['stimulus'].title}"
            choices.append(give(reading, label, (holder["stimulus"], "ignore"), (part, "stimulus")))
        choices.append(give(reading, "A further condition: keep its values apart", (part, "condition")))
        if "lab" not in (*holder, part.role) and len(values) <= MOST_LEVELS and not within:
            choices.append(give(reading, "The lab: these are different viewers", (part, "lab")))
        if reading.layout == "long" and not within and not determines(self.viewer, cells):
            other = "score" if mostly_scores(cells[:100]) else "viewer"
            if len(values) > 2 and other in holder:
                choices.append(give(reading, f"The {other}, in place of {holder[other].title}", (part, other)))
        if len(values) <= 4:
            choices += [keep_only(reading, part, value) for value in values]
        pooling = part.role if part.role in _GROUPING_ROLES else "ignore"
        return [*choices, give(reading, "Nothing that matters: pool these votes", (part, pooling))]

    def could_label(self, cells: np.ndarray | pd.Series) -> bool:
        return not determines(self.cell, cells) and len(set(cells)) <= MOST_LEVELS

    def check_repeats_are_few(self) -> None:
        """A design repeats a stimulus once or twice, or all of them alike. A log of playbacks does neither."""
        counts = np.bincount(self.cell)
        many = counts.mean() >= (3 if self._by_place else 6)
        if len(counts) >= 6 and (many or (counts.mean() >= 2.5 and counts.std() > counts.mean() / 4)):
            raise self.reading.ask(
                f"a viewer rates one stimulus up to {counts.max():,} times, and no column counts the repeats. If these "
                "were different pictures, a column has to name each stimulus. Are they repeats?",
                [affirm("repeats"), *self._by_place],
            )

    def check_repeats_agree(self, labels: list[Part]) -> None:
        """If all viewers rate the second showing otherwise than the first, it was another picture."""
        turn = pd.Series(self.cell).groupby(self.cell).cumcount().to_numpy()
        later = np.flatnonzero(turn > 0)
        changes = self.scores[later] - self.scores[turn == 0][self.cell[later]]
        groups = numbered(self.stimulus[later], turn[later])
        count, left = int(groups.max()) + 1, len(later) - int(groups.max()) - 1
        if left < 4:
            return
        noise = max(scatter(groups, changes) / left, 1e-12)
        shifts, sizes = means_in(groups, changes), np.bincount(groups)
        typical = np.sqrt(max(float(np.mean(shifts**2 - noise / sizes)), 0))
        some = fdtrc(count, left, (sizes * shifts**2).mean() / noise) < 1e-4 and typical > 0.15 * np.ptp(self.scores)
        overall = fdtrc(1, left, len(changes) * changes.mean() ** 2 / noise) < 1e-4
        if some or (overall and abs(changes.mean()) > 0.1 * np.ptp(self.scores)):
            apart = [
                give(self.reading, f"No: {part.title} is a further condition", (part, "condition")) for part in labels
            ]
            worst = self.votes.iloc[later[np.argmax(groups == np.argmax(sizes * shifts**2))]]
            raise self.reading.ask(
                f"the viewers rate scene {quoted(worst['scene'])}, HRC {quoted(worst['hrc'])} more than once, and "
                "the showings get clearly different scores. If they are different stimuli, a column has to tell them "
                "apart. Are they repeats?",
                [*apart[:6], affirm("repeats"), *self._by_place],
            )
