"""A tape as a list of cues, at the times that tablets follow; and that list as a spreadsheet."""

import csv
import io
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction

from features.models import Clip
from features.video.tape import Cue, Footage, Tone, frame_spans
from sessions.methods import Wording
from sessions.models import Tape, Trial
from sessions.services.tapes.programme import ProgrammeTrial, tape_programme

LINE_UP_HERTZ = 400
TRIAL_TONE, VOTE_TONE = Tone(600, 0.15), Tone(1000, 0.15)
COLUMNS = (
    *("cue", "phase", "kind", "position", "scene", "hrc", "file", "text", "tone_hz"),
    *("start_seconds", "seconds", "timetable_seconds"),
)
FRAME_COLUMNS = ("first_frame", "frames", "timecode")


@dataclass(frozen=True)
class Leader:
    """What comes before the first trial of a rendered tape. The times are those of the ATV test procedures."""

    bars_seconds: float = 60
    slate_seconds: float = 30
    black_seconds: float = 10
    copyright: str = ""
    serial_number: str = ""
    system: str = ""
    tape_type: str = ""
    impairment: str = ""
    date: str = ""


@dataclass(frozen=True)
class TapeCue:
    phase: str  # bars, slate, black, announce, reference, test, grey, vote or break
    cue: Cue
    trial: Trial | None = None
    clip: Clip | None = None

    @property
    def is_picture(self) -> bool:
        return self.phase in ("reference", "test")

    @property
    def hrc_name(self) -> str:
        return self.trial.hrc.name if self.phase == "test" and self.trial and self.trial.hrc else ""


def tape_cues(tape: Tape, leader: Leader | None = None) -> list[TapeCue]:
    wording = tape.team.study.presentation.wording
    cues = [*_leader_cues(tape, leader)] if leader else []
    cues += [cue for entry in tape_programme(tape) for cue in _trial_cues(entry, wording)]
    return [each for each in cues if each.cue.milliseconds]


def trial_name(trial: Trial, wording: Wording) -> str:
    return f"{getattr(wording, trial.public_kind)} {trial.position}"


def file_names(cues: Sequence[TapeCue]) -> list[str]:
    """The file of each picture, and "" for other cues. It keeps the name it was uploaded under, if no other has it."""
    owners: dict[str, int] = {}
    names = []
    for each in cues:
        if not each.is_picture or each.trial is None:
            names.append("")
            continue
        expected = "_".join(filter(None, (each.trial.scene.name, each.hrc_name))) + ".mp4"
        name, owner = safe_file_name(each.clip.name if each.clip else expected), each.clip.pk if each.clip else 0
        while owners.setdefault(name.casefold(), owner) != owner:
            name = f"{owner}_{name}"
        names.append(name)
    return names


def safe_file_name(name: str) -> str:
    """Usable on Windows too, and unable to leave its folder or its line of a playlist."""
    return "".join("_" if c in '<>:"/\\|?*' or not c.isprintable() else c for c in name).strip(". ") or "_"


def cue_sheet(cues: Sequence[TapeCue], rate: Fraction | None = None) -> str:
    """CSV. With the `rate` of a rendered tape, each cue has its frames too."""
    spans = frame_spans([each.cue for each in cues], rate) if rate else []
    leader = sum(each.cue.milliseconds for each in cues if each.trial is None)
    text = io.StringIO()
    sheet = csv.writer(text)
    sheet.writerow(COLUMNS + FRAME_COLUMNS if rate else COLUMNS)
    elapsed = 0
    for index, (each, name) in enumerate(zip(cues, file_names(cues), strict=True)):
        cue, trial = each.cue, each.trial
        words = (trial.scene.name if trial and each.is_picture else "", each.hrc_name, name, " / ".join(cue.lines))
        row = [index + 1, each.phase, trial and trial.kind, trial and trial.position, *map(_as_text, words)]
        row.append(cue.tone.hertz if cue.tone else None)
        row += [f"{milliseconds / 1000:.3f}" for milliseconds in (elapsed, cue.milliseconds, elapsed - leader)]
        if rate:
            row += [spans[index].start, len(spans[index]), _timecode(spans[index].start, rate)]
        sheet.writerow(row)
        elapsed += cue.milliseconds
    return text.getvalue()


def _leader_cues(tape: Tape, leader: Leader) -> Iterator[TapeCue]:
    captions = {
        "Serial number": leader.serial_number,
        "System": leader.system,
        "Tape type": leader.tape_type,
        "Impairment": leader.impairment,
        "Date": leader.date,
    }
    slate = [f"Tape {tape.name}", tape.team.study.name]
    slate += [f"{caption}: {text}" for caption, text in captions.items() if text]
    slate += [leader.copyright] if leader.copyright else []
    line_up = Tone(LINE_UP_HERTZ, leader.bars_seconds)
    yield TapeCue("bars", Cue(_milliseconds(leader.bars_seconds), "bars", tone=line_up))
    yield TapeCue("slate", Cue(_milliseconds(leader.slate_seconds), "black", tuple(slate)))
    yield TapeCue("black", Cue(_milliseconds(leader.black_seconds), "black"))


def _trial_cues(entry: ProgrammeTrial, wording: Wording) -> Iterator[TapeCue]:
    trial = entry.trial
    name = trial_name(trial, wording)
    for phase in entry.phases:
        length, caption = _milliseconds(phase.seconds), (phase.caption,) if phase.caption else ()
        if phase.picture:
            clip = entry.clips[phase.picture]
            footage = Footage(clip.name, clip.path, clip.info, clip.raw_format) if clip and clip.info else None
            yield TapeCue(phase.picture, Cue(length, footage=footage), trial, clip)
        elif phase.kind == "announce":
            yield TapeCue("announce", Cue(length, lines=(name, *caption), tone=TRIAL_TONE), trial)
        else:
            yield TapeCue("grey", Cue(length, lines=caption), trial)
    length = _milliseconds(entry.vote_seconds)
    if trial.kind == Trial.Kind.DEMO:
        yield TapeCue("grey", Cue(length), trial)
    else:
        yield TapeCue("vote", Cue(length, lines=(wording.vote, name), tone=VOTE_TONE), trial)
    yield TapeCue("break", Cue(_milliseconds(trial.break_after_seconds), lines=(wording.rest,)), trial)


def _milliseconds(seconds: float) -> int:
    """Each phase is rounded by itself, as in a session's timetable."""
    return round(seconds * 1000)


def _as_text(cell: str) -> str:
    """A spreadsheet would run a name such as =1+1."""
    return f"'{cell}" if cell.startswith(("=", "+", "-", "@", "\t", "\r")) else cell


def _timecode(frame: int, rate: Fraction) -> str:
    """Non-drop-frame: it counts frames, and at 29.97 a second runs a little behind the clock."""
    seconds, frames = divmod(frame, math.ceil(rate))
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}:{frames:02}"
