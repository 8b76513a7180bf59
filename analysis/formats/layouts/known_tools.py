"""Other tools' exports, known by their headings."""

import re
from collections import Counter
from typing import NamedTuple

import numpy as np

from sessions.spreadsheets.grid import distinct
from sessions.spreadsheets.headings import plain


class Tool(NamedTuple):
    name: str
    signature: set[str]
    roles: dict[str, str]


def _ignored(headings: str) -> dict[str, str]:
    return dict.fromkeys(headings.split(), "ignore")


ANY_FORM = "A form's responses"
_WEBMUSHRA = {"sessionuuid": "viewer", "trialid": "scene"}
_FORM_TOOLS = (
    Tool(
        "Microsoft Forms",
        {"id", "starttime", "completiontime"},
        {"id": "viewer"} | _ignored("starttime completiontime email name lastmodifiedtime totalpoints quizfeedback"),
    ),
    Tool(
        "Qualtrics",
        {"startdate", "progress", "responseid"},
        {"responseid": "viewer"}
        | _ignored("status progress duration finished locationlatitude locationlongitude ipaddress userlanguage")
        | _ignored("recipientlastname recipientfirstname recipientemail externalreference qrecaptchascore"),
    ),
    Tool("LimeSurvey", {"id", "submitdate", "lastpage"}, {"id": "viewer"} | _ignored("lastpage seed token")),
    Tool("LimeSurvey", {"responseid", "lastpage"}, {"responseid": "viewer"} | _ignored("lastpage seed token")),
    Tool("SurveyMonkey", {"respondentid", "collectorid"}, {"respondentid": "viewer", "collectorid": "ignore"}),
)
_TOOLS = (
    Tool("avrateNG", {"ratingtype"}, {}),
    Tool("microsoft/P.910", {"hitid", "workerid"}, {}),
    Tool(
        "webMUSHRA",
        {"trialid", "ratingstimulus", "ratingscore"},
        _WEBMUSHRA | {"ratingstimulus": "hrc", "ratingscore": "score"},
    ),
    Tool(
        "webMUSHRA", {"trialid", "stimuli", "stimulirating"}, _WEBMUSHRA | {"stimuli": "hrc", "stimulirating": "score"}
    ),
    *_FORM_TOOLS,
)
_MOMENT = re.compile(r"\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4},?[ T]\d{1,2}[:.]\d\d.*")
_ITEM = re.compile(r"(.+?) ?\[(.+)\]|(.+[?.:]) - (.+)")


def tool_of(headings: list[str]) -> Tool | None:
    names = set(map(plain, headings))
    return next((tool for tool in _TOOLS if tool.signature <= names), None)


def is_form(name: str) -> bool:
    return name == ANY_FORM or any(tool.name == name for tool in _FORM_TOOLS)


def is_page_timing(heading: str) -> bool:
    """Qualtrics adds these four for each page that it times."""
    return heading.endswith(("_First Click", "_Last Click", "_Page Submit", "_Click Count"))


def holds_moments(cells: np.ndarray) -> bool:
    """A form stamps each response with its date and time."""
    texts = distinct(cells[:50])
    return len(texts) > 1 and all(map(_MOMENT.fullmatch, texts))


def question_and_item(heading: str) -> tuple[str, str]:
    """A form's grid heads each column with its question and its item: "How good is it? [park_low]"."""
    found = _ITEM.fullmatch(heading[:1000])
    return (found[1] or found[3], (found[2] or found[4]).strip()) if found else ("", heading)


def grid_questions(headings: list[str]) -> list[str]:
    counts = Counter(question for question, _ in map(question_and_item, set(headings)) if question)
    return sorted(question for question, count in counts.items() if count > 1)
