"""Telling from a file's name which scene and HRC it is. A wrong match would spoil a study, so doubt is reported."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import PurePosixPath

from features.video import RAW_PIXEL_FORMATS

_TOKEN = re.compile(r"\d+|[^\W\d_]+")
_SIZE = re.compile(r"(?<!\d)(\d{2,5})[x×](\d{2,5})(?!\d)")
_RATE = re.compile(r"(?<!\d)(\d{1,3}(?:\.\d+)?)_?(?:fps|hz)")
_NAMED_SIZES = {"qcif": "176x144", "cif": "352x288", "4cif": "704x576", "720p": "1280x720", "1080p": "1920x1080"}
_TECHNICAL = re.compile(
    rf"{_SIZE.pattern}|{_RATE.pattern}|(?<![^\W_])"
    r"(\d{3,4}[pi](\d\d)?|[q4]?cif|\d\d?_?bits?|(yuv|i)?4[24][024]p?(10(le)?)?|uyvy(422)?|yuyv(422)?|nv12)(?![^\W_])"
)
_LABELS = {"scene", "src", "hrc", "pvs"}
_ORIGINAL = {"ref", "reference", "orig", "original", "source"}
_PLAIN_FOLDERS = {"clips", "video", "videos", "stimuli", "scenes", "sources", "originals", "references", "refs"}

Span = frozenset[int]  # the tokens of a file's name that something accounts for


@dataclass(frozen=True)
class Match:
    scene: int | None = None
    hrc: int | None = None  # None with a scene: the scene's own clip, if sure
    sure: bool = False


class Matcher:
    """Case, separators, order and leading zeros do not matter, nor do notes such as 1920x1080 or 25fps."""

    def __init__(self, scenes: Sequence[tuple[int, str]], hrcs: Sequence[tuple[int, str]]) -> None:
        """Each is an id and a name. An id may come twice, under two names."""
        self._scenes, self._hrcs = ([(pk, _words(name)) for pk, name in named] for named in (scenes, hrcs))

    def match(self, name: str, folder: str = "") -> Match:
        stem = PurePosixPath(name).stem
        found = self._match(stem)
        if found.hrc or not folder:
            return found
        # A scene's name alone is then not enough: its folder may be an HRC, perhaps spelled otherwise.
        with_folder = self._match(f"{folder}_{stem}")
        return found if _folded(folder) in _PLAIN_FOLDERS and not with_folder.hrc else with_folder

    def _match(self, stem: str) -> Match:
        text = _folded(stem)
        tokens = list(_TOKEN.finditer(text))
        words = [token[0] for token in tokens]
        notes = [
            frozenset(i for i, token in enumerate(tokens) if note.start() <= token.start() < note.end())
            for note in _TECHNICAL.finditer(text)
        ]
        harmless = frozenset(i for i, word in enumerate(words) if word in _LABELS).union(*notes)
        original = frozenset(i for i, word in enumerate(words) if word in _ORIGINAL)
        everything = frozenset(range(len(words)))

        ranked: dict[Match, tuple[bool, int, int]] = {}
        hrcs = list(_occurrences(self._hrcs, words, notes, wrong_labels={"scene", "src"}))
        for scene, scene_span, scene_exact in _occurrences(self._scenes, words, notes, wrong_labels={"hrc"}):
            for hrc, hrc_span, hrc_exact in [(None, original - scene_span, True), *hrcs]:
                if not scene_span & hrc_span:
                    sure = scene_span | hrc_span | harmless == everything
                    rank = (sure, len(scene_span) + (len(hrc_span) if hrc else 0), scene_exact + hrc_exact)
                    match = Match(scene, hrc, sure)
                    ranked[match] = max(rank, ranked.get(match, rank))
        if not ranked:
            return Match()
        best = [match for match, rank in ranked.items() if rank == max(ranked.values())]
        if len(best) == 1:
            return best[0]
        return Match(best[0].scene) if len({match.scene for match in best}) == 1 else Match()


def guess_raw_format(name: str) -> dict[str, str]:
    """What a name says of a raw file's layout, to fill a form that a person then confirms."""
    text = _folded(name)
    parts = re.split(r"[\W_]+", text)
    size, rate = _SIZE.search(text), _RATE.search(text)
    named = max((key for key in RAW_PIXEL_FORMATS if key in text), key=len, default=None)
    chroma = next((chroma for chroma in ("422", "444") if chroma in parts), "420")
    planar = f"yuv{chroma}p10le" if re.search(r"10_?bit", text) else f"yuv{chroma}p"
    return {
        "size": f"{size[1]}x{size[2]}" if size else next((_NAMED_SIZES[p] for p in parts if p in _NAMED_SIZES), ""),
        "pixel_format": named or ("uyvy422" if "uyvy" in parts else planar),
        "rate": rate[1] if rate else "",
    }


def _folded(text: str) -> str:
    return unicodedata.normalize("NFKC", text).casefold()  # macOS stores an accent apart from its letter


def _words(name: str) -> list[str]:
    return _TOKEN.findall(_folded(name))


def _unpadded(words: Sequence[str]) -> list[str]:
    return [word.lstrip("0") or "0" if word.isdecimal() else word for word in words]


def _occurrences(
    named: Sequence[tuple[int, list[str]]], words: list[str], notes: list[Span], *, wrong_labels: set[str]
) -> Iterator[tuple[int, Span, bool]]:
    """Each id whose name is among `words`, where, and whether its zeros agree too."""
    unpadded = _unpadded(words)
    for pk, name in named:
        wanted = _unpadded(name)
        for start in range(len(words) - len(name) + 1 if name else 0):
            end = start + len(name)
            if unpadded[start:end] != wanted:
                continue
            span = frozenset(range(start, end))
            mislabelled = start > 0 and words[start - 1] in wrong_labels and name[0].isdecimal()
            # The 25 of 25fps is not HRC 25, but an HRC may be called 720p.
            if not mislabelled and not any(span & note and not note <= span for note in notes):
                yield pk, span, words[start:end] == name
