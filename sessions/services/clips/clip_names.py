"""Telling from a file's name which scene and HRC it is. A wrong match would spoil a study, so doubt is reported."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import PurePosixPath

from features.video import RAW_PIXEL_FORMATS
from features.video.info import RAW_SUFFIXES
from sessions.services.clips.name_tokens import Names, Occurrence, folded, tokens_of, words_of

_SIZE = re.compile(r"(?<!\d)(\d{2,5})[x×](\d{2,5})(?!\d)")
_RATE = re.compile(r"(?<!\d)(\d{1,3}(?:\.\d+)?)_?(?:fps|hz)")
_NAMED_SIZES = {"qcif": "176x144", "cif": "352x288", "4cif": "704x576", "720p": "1280x720", "1080p": "1920x1080"}
_TECHNICAL = re.compile(
    rf"{_SIZE.pattern}|{_RATE.pattern}|(?<![^\W_])"
    r"(\d{3,4}[pi](\d\d)?|[q4]?cif|\d\d?_?bits?|(yuv|i)?4[24][024]p?(10(le)?)?|uyvy(422)?|yuyv(422)?|nv12)(?![^\W_])"
)
_PROCESSED = {"hrc", "pvs"}
_LABELS = {"scene", "src", *_PROCESSED}
_ORIGINAL = {"ref", "refs", "reference", "references", "orig", "original", "originals", "source", "sources"}
_PLAIN_FOLDERS = {"clips", "video", "videos", "stimuli", "scenes"}


@dataclass(frozen=True)
class Match:
    scene: int | None = None
    hrc: int | None = None  # None with a scene: the scene's own clip, if sure
    sure: bool = False
    likely_itself: bool = False  # not sure, but probably the scene's own clip


class Matcher:
    """Case, separators, order and leading zeros do not matter. Signs do, and so may notes such as 360p or 15fps."""

    def __init__(self, scenes: Sequence[tuple[int, str]], hrcs: Sequence[tuple[int, str]]) -> None:
        """Each is an id and a name. An id may come twice, under two names."""
        self._scenes, self._hrcs = Names(scenes, wrong_labels={"hrc"}), Names(hrcs, wrong_labels={"scene", "src"})
        # Words of the notes in HRCs' names, such as the 360 of h264-360p. In such a study, notes tell stimuli apart.
        self._noted = {
            word for _, name in hrcs for note in _TECHNICAL.finditer(folded(name)) for word in words_of(note[0])
        }

    def match(self, name: str, folder: str = "") -> Match:
        """`folder` is the whole path to the file, within what was uploaded."""
        path = PurePosixPath(name)
        stem = folded(path.stem)
        folders = [
            part
            for part in re.split(r"[/\\]", folded(folder))
            if words_of(part) and (part not in _PLAIN_FOLDERS or self._hrcs.called(part) or self._scenes.called(part))
        ]
        guesses = []
        for outer in range(len(folders) + 1):  # the more of its path that a match explains, the better
            inner = "".join(f"{part}_" for part in folders[outer:])
            found, says_original = self._match(inner, stem, path.suffix.lower())
            says_original = says_original or "src" in folders[outer:]
            if found.sure and all(self._can_ignore(part, stem, found, says_original) for part in folders[:outer]):
                return found
            guesses.append(replace(found, sure=False, likely_itself=found.likely_itself and not outer))
        return max(guesses, key=lambda guess: (guess.hrc is not None, guess.scene is not None))

    def _can_ignore(self, folder: str, stem: str, found: Match, says_original: bool) -> bool:
        if _TECHNICAL.fullmatch(folder) and folder not in (note[0] for note in _TECHNICAL.finditer(stem)):
            return False  # it says something that the file's name does not
        hrcs, scenes = self._hrcs.called(folder), self._scenes.called(folder)
        if hrcs or scenes:
            return found.hrc in hrcs or found.scene in scenes
        # A scene's name alone is not enough: its folder may be an HRC, perhaps spelled otherwise.
        return found.hrc is not None or says_original

    def _match(self, folders: str, stem: str, suffix: str) -> tuple[Match, bool]:
        """Also whether the text calls the file an original."""
        text = folders + stem
        tokens = tokens_of(text)
        notes = [
            frozenset(i for i, token in enumerate(tokens) if note.start() <= token.start < note.end())
            for note in _TECHNICAL.finditer(text)
        ]
        labels = frozenset(i for i, token in enumerate(tokens) if token.word in _LABELS)
        original = frozenset(i for i, token in enumerate(tokens) if token.word in _ORIGINAL)
        processed = frozenset(i for i in labels if tokens[i].word in _PROCESSED)
        noted = frozenset(i for note in notes for i in note if tokens[i].start >= len(folders))

        ranked: dict[Match, tuple[bool, int, int]] = {}
        called_original = set()
        hrcs = list(self._hrcs.within(tokens, notes))
        for scene in self._scenes.within(tokens, notes):
            if original - scene.span:
                called_original.add(scene.pk)
            for hrc in [Occurrence(None, original - scene.span, exact=True, sure=True), *hrcs]:
                if scene.span & hrc.span:
                    continue
                idle = labels if hrc.span else labels - processed  # PVS/park.mp4 is not the scene's own clip
                rest = frozenset(range(len(tokens))) - scene.span - hrc.span - idle
                explained = scene.sure and hrc.sure and rest <= noted
                sure = explained and (not rest or self._are_harmless([tokens[i].word for i in rest], hrc, suffix))
                likely_itself = explained and not sure and not hrc.span and suffix == ".y4m" and not self._noted
                rank = (sure, len(scene.span) + (len(hrc.span) if hrc.pk else 0), scene.exact + hrc.exact)
                match = Match(scene.pk, hrc.pk, sure, likely_itself)
                ranked[match] = max(rank, ranked.get(match, rank))
        best = [match for match, rank in ranked.items() if rank == max(ranked.values())]
        if len(best) == 1:
            return best[0], best[0].scene in called_original
        return Match(best[0].scene) if len({match.scene for match in best}) == 1 else Match(), False

    def _are_harmless(self, notes: list[str], hrc: Occurrence, suffix: str) -> bool:
        """Whether a name's notes only describe the file, and do not say what was done to it."""
        if hrc.pk is None and hrc.span:  # it says that it is the original
            return True
        if suffix in RAW_SUFFIXES:  # with no header, it needs its size and rate in its name
            telling = [word for word in notes if word.isdecimal() or word.endswith("cif")]
            return hrc.pk is not None or self._noted.isdisjoint(telling)
        return hrc.pk is not None and not self._noted


def guess_raw_format(name: str) -> dict[str, str]:
    """What a name says of a raw file's layout, to fill a form that a person then confirms."""
    text = folded(name)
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
