"""Viewers' labels that may each hold a viewer and a condition, as s1_tv and s1_phone do."""

import re
from collections import Counter

import numpy as np

from analysis.formats.doubts.choices import give, keep_only
from analysis.formats.doubts.viewer_groups import names_devices
from analysis.formats.layouts.columns import chosen_role, kept, offer
from sessions.spreadsheets.grid import distinct, each
from sessions.spreadsheets.reading import Reading, listed

_KEY = "the word beside each viewer"
_WORD_LAST = re.compile(r"(.+?)(?:[ _.(-]+([^\W\d_][^\W_]*|4[kK]|\d{3,4}p)\)?|\.([1-9]))")  # pandas adds ".1"
_WORD_FIRST = re.compile(r"([^\W_]+)[ _.-]+(.+)")
_NO_WORD = "none"


def divide_viewers(columns: dict[str, np.ndarray], reading: Reading) -> None:
    if not reading.layout or not (pairs := _divided(distinct(columns["viewer"]))):
        return
    viewers, words = (each(columns["viewer"], {name: pair[at] for name, pair in pairs.items()}.get) for at in (0, 1))
    role = chosen_role(reading, _KEY, "")
    reading.evidence[_KEY] = "It comes back in the viewers' labels."
    offer(reading, _KEY, "", role or "ignore", words)
    part, wanted = reading.parts[-1], kept(reading, _KEY, "", words)
    if not role and wanted.all():
        example = listed(distinct(columns["viewer"][viewers == viewers[0]]))
        raise reading.ask(
            f"the labels seem to name each viewer more than once, as in {example}. What does the difference mean?",
            [
                give(reading, "A further condition: keep its values apart", (part, "condition")),
                *(keep_only(reading, part, word) for word in distinct(words)),
                give(reading, "Repeats: average each viewer's votes", (part, "ignore")),
                give(reading, "Nothing: these are different viewers", (part, "viewer")),
            ],
        )
    if role != "viewer":
        columns["viewer"] = viewers
    if role in ("condition", "lab", "team"):
        columns[f"condition {_KEY}" if role == "condition" else role] = words
    columns.update({name: cells[wanted] for name, cells in columns.items()})


def _divided(names: list[str]) -> dict[str, tuple[str, str]]:
    last = {name: _WORD_LAST.fullmatch(name[:200]) for name in names}
    pairs = {name: (found[1], found[2] or found[3]) if found else (name, _NO_WORD) for name, found in last.items()}
    words = {word for _, word in pairs.values()}
    # 1.1, 1.2 and 2.1 are seats in sessions.
    if _is_grid(pairs) and (_NO_WORD in words or not all(map(str.isdecimal, words))):
        return pairs
    first = {name: (found[2], found[1]) for name in names if (found := _WORD_FIRST.fullmatch(name[:200]))}
    # In front, a word is mostly a lab's.
    is_device = len(first) == len(names) and names_devices(list({word for _, word in first.values()}))
    return first if is_device and _is_grid(first) else {}


def _is_grid(pairs: dict[str, tuple[str, str]]) -> bool:
    viewers = Counter(viewer for viewer, _ in pairs.values())
    recurring = sum(count > 1 for count in viewers.values())
    return recurring >= max(3, 0.75 * len(viewers)) and 1 < len({word for _, word in pairs.values()}) <= 4
