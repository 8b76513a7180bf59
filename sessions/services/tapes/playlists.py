"""A tape as an M3U playlist, alone or in a ZIP with the clips and cards that it names."""

import io
import zipfile
from collections.abc import Iterator, Sequence
from pathlib import Path

import cv2

from features.video.tape.cards import draw_card
from sessions.models import Tape
from sessions.services.tapes.cue_sheets import TapeCue, cue_sheet, file_names, tape_cues, trial_name

_CARD_SIZE = (1920, 1080)  # where no clip says otherwise


def playlist(tape: Tape, cues: Sequence[TapeCue]) -> str:
    """Titles give only the trial, as players show them on the screen."""
    wording = tape.team.study.presentation.wording
    lines = ["#EXTM3U"]
    for each, path in zip(cues, _paths(cues), strict=True):
        seconds = f"{each.cue.milliseconds / 1000:.3f}"
        title = " ".join(trial_name(each.trial, wording).split()) if each.trial else ""
        moving = each.is_picture and not (each.clip and each.clip.seconds is None)
        lines += [f"#EXTINF:{seconds},{title}", f"#EXTVLCOPT:{'stop-time' if moving else 'image-duration'}={seconds}"]
        lines.append(path)
    return "\n".join(lines) + "\n"


def bundle(tape: Tape) -> Iterator[bytes]:
    """The ZIP, made while it is sent: a tape's clips can be many gigabytes."""
    cues = tape_cues(tape)
    sizes = [(each.cue.footage.info.width, each.cue.footage.info.height) for each in cues if each.cue.footage]
    texts = {"playlist.m3u8": playlist(tape, cues), "cues.csv": "\ufeff" + cue_sheet(cues)}
    return _zipped(texts, dict(zip(_paths(cues), cues, strict=True)), max(sizes, default=_CARD_SIZE))


def _paths(cues: Sequence[TapeCue]) -> list[str]:
    cards: dict[tuple[str, ...], str] = {(): "cards/grey.png"}
    return [
        f"clips/{name}" if name else cards.setdefault(each.cue.lines, f"cards/{len(cards):03}-{each.phase}.png")
        for each, name in zip(cues, file_names(cues), strict=True)
    ]


class _Pipe(io.RawIOBase):
    def __init__(self) -> None:
        self._written = bytearray()

    def write(self, data: bytes) -> int:  # type: ignore[override]
        self._written += data
        return len(data)

    def drain(self) -> bytes:
        written, self._written = self._written, bytearray()
        return bytes(written)


def _zipped(texts: dict[str, str], files: dict[str, TapeCue], card_size: tuple[int, int]) -> Iterator[bytes]:
    pipe = _Pipe()
    with zipfile.ZipFile(pipe, "w") as archive:
        for name, text in texts.items():
            archive.writestr(name, text)
        for name, each in files.items():
            if each.clip:
                for _ in _add_file(archive, name, each.clip.path):
                    yield pipe.drain()
            elif not each.is_picture:
                archive.writestr(name, cv2.imencode(".png", draw_card(each.cue, *card_size))[1].tobytes())
                yield pipe.drain()
    yield pipe.drain()


def _add_file(archive: zipfile.ZipFile, name: str, path: Path) -> Iterator[None]:
    with path.open("rb") as source, archive.open(zipfile.ZipInfo.from_file(path, name), "w") as target:
        while chunk := source.read(2**20):
            target.write(chunk)
            yield
