"""A person's answers about a file, and what is noted while it is read."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal

from pydantic import BaseModel, ConfigDict

from features.errors import InputError

Layout = Literal["long", "stimulus-rows", "viewer-rows"]
Split = Literal["first", "last", "none"]


class Mapping(BaseModel):
    """A person's answers about a file. Whatever is left empty is worked out from the file."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    sheets: tuple[str, ...] = ()
    encoding: str = ""
    layout: Layout | None = None
    roles: dict[str, str] = {}  # a heading, "column C" or "row 2" → what it holds
    keep: dict[str, str] = {}  # the same keys → the one value whose votes are wanted
    split: Split | None = None  # where a file name divides into scene and HRC
    method: str = ""  # a method's key, "higher-better" or "higher-worse"
    no_vote: tuple[float, ...] | None = None  # the numbers that stand for a missing vote


@dataclass
class Part:
    """A column or a header row, as the preview offers it for mapping."""

    key: str
    heading: str
    role: str
    samples: list[str]
    values: list[str]  # all of them where they are few, so that one can be kept


class ReadError(InputError):
    """Carries what was understood so far, so that a page can offer the mapping that mends it."""

    def __init__(self, message: str, reading: "Reading") -> None:
        super().__init__(message)
        self.reading = reading


@dataclass
class Reading:
    name: str
    mapping: Mapping = field(default_factory=Mapping)
    takes_answers: bool = True  # False where the person has no way to give a mapping
    sheet: str = ""
    format: str = ""
    layout: Layout | None = None
    encoding: str = ""  # set only where the file did not say
    sheets: list[str] = field(default_factory=list)
    parts: list[Part] = field(default_factory=list)
    assumed: list[str] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)
    unused: list[str] = field(default_factory=list)  # columns that are plainly not votes: shown, but no warning
    named_by_file: bool = False
    method: str = ""  # as the file declares it
    simulated: bool = False
    disqualified: set[tuple[str, str]] = field(default_factory=set)

    def error(self, cause: str, place: str = "") -> ReadError:
        where = [self.name, f'sheet "{self.sheet}"' if self.sheet else "", place]
        return ReadError(f"{', '.join(filter(None, where))}: {cause}", self)

    def answer(self, answers: dict[str, str], *names: str) -> str | None:
        folded = {key.strip().casefold(): value for key, value in answers.items()}
        return next((folded[name.casefold()] for name in names if name and name.casefold() in folded), None)


def quoted(text: object) -> str:
    shown = " ".join(str(text).split())
    return f'"{shown if len(shown) <= 60 else shown[:59] + "…"}"'


def listed(texts: Iterable[object], most: int = 8) -> str:
    items = list(texts)
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(map(quoted, items[:most])) + more


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
