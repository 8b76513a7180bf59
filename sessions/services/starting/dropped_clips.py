"""The clips that someone has dropped on the page "New study": what was read from them, mending that, and the study."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from django.contrib.auth.models import User
from django.core.files import File
from django.db import transaction

from features.errors import InputError
from features.models import Clip, Job
from features.services.clips import check_key, printable_name, store_clip
from features.video import VideoError
from sessions.design.name_reading import ORIGINAL, is_original, read_names, shared_folders
from sessions.methods import Method
from sessions.models import Study
from sessions.models.starting import DroppedClip
from sessions.services.starting.clip_sets import ClipSet, NamedFile, discard_unused, start_study, why_unusable


@dataclass
class Row:
    dropped: DroppedClip
    file: NamedFile
    problem: str = ""  # a doubt or a fault


class Tray:
    """One person's dropped files, as of one reading."""

    def __init__(self, user: User) -> None:
        self.dropped = list(user.dropped_clips.select_related("clip"))
        self.raw: list[DroppedClip] = []  # waiting for their format
        self.checking: list[DroppedClip] = []
        self.refused: list[tuple[DroppedClip, str]] = []
        usable, failed = [], _failed_checks(each.clip for each in self.dropped if each.clip)
        for each in self.dropped:
            if (clip := each.clip) and not clip.probed:
                self.raw.append(each)
            elif clip and clip.state == Clip.State.CHECKING and check_key(clip) not in failed:
                self.checking.append(each)
            elif problem := (failed.get(check_key(clip)) or why_unusable(clip)) if clip else each.problem:
                self.refused.append((each, problem))
            else:
                usable.append(each)
        usable.sort(key=str)
        self.rows = []
        for each, read in zip(usable, read_names([str(each) for each in usable]), strict=True):
            named = (each.scene, each.condition, "") if each.scene else (read.scene, read.condition, read.doubt)
            self.rows.append(Row(each, NamedFile(str(each), *named, clip=each.clip)))
        used = [row for row in self.rows if not row.dropped.left_out]
        self.clips = ClipSet([row.file for row in used])
        for row in used:
            row.problem = self.clips.fault_of(row.file) or row.file.doubt

    @property
    def suggested_name(self) -> str:
        return ["", *shared_folders([str(each) for each in self.dropped])][-1].strip()[:200] or "Quality test"

    @property
    def contents(self) -> str:
        """Differs once a file has come or gone, or has been checked."""
        return " ".join([*(str(row.dropped.pk) for row in self.rows), str(len(self.dropped))])


def _failed_checks(clips: Iterable[Clip]) -> dict[str, str]:
    keys = [check_key(clip) for clip in clips if clip.state == Clip.State.CHECKING]
    jobs = Job.objects.filter(key__in=keys, state=Job.State.FAILED)
    return {job.key: f"Its check failed. {job.error}" for job in jobs}


def drop(*, user: User, source: File, folder: str = "") -> DroppedClip:
    """It takes the place of an earlier file of the same name and folder, and keeps what was said of that."""
    where = {"name": printable_name(Path(source.name or "clip").name), "folder": printable_name(folder).strip("/")}
    clip, problem = None, ""
    try:
        clip = store_clip(source=source, name=where["name"])
    except VideoError as error:
        problem = error.cause[0].upper() + error.cause[1:]
    with transaction.atomic():
        _lock(user)
        earlier = user.dropped_clips.filter(**where).first()
        said = {key: getattr(earlier, key) for key in ("scene", "condition", "left_out")} if earlier else {}
        if earlier:
            discard(user=user, ids=[earlier.pk])
        return user.dropped_clips.create(**where, **said, clip=clip, problem=problem)


def name_clip(*, dropped: DroppedClip, scene: str, condition: str, left_out: bool) -> None:
    scene, condition = (printable_name(text).strip() for text in (scene, condition))
    if not (scene and condition) and not left_out:
        raise InputError(f"{dropped} needs both a scene and a condition, so it keeps those that it had.")
    condition = ORIGINAL if is_original(condition) else condition
    DroppedClip.objects.filter(pk=dropped.pk).update(scene=scene, condition=condition, left_out=left_out)


@transaction.atomic
def discard(*, user: User, ids: Iterable[int] | None = None) -> None:
    rows = user.dropped_clips.all() if ids is None else user.dropped_clips.filter(pk__in=ids)
    clips = [each.clip for each in rows.select_related("clip")]
    rows.delete()
    discard_unused(clips)


@transaction.atomic
def make_study(*, user: User, contents: str, name: str, method: Method | None, zone: str) -> Study:
    """`contents` is that of the tray which the user saw."""
    _lock(user)
    tray = Tray(user)
    if not tray.dropped:
        raise InputError("You have already made a study of those clips, or started again. No study was made now.")
    if tray.contents != contents or tray.raw or tray.checking:
        raise InputError("The clips have changed since that page was drawn. Look them over again.")
    if asked := sum(bool(row.problem) for row in tray.rows):
        raise InputError(f"No link yet: {asked} {'clip needs' if asked == 1 else 'clips need'} your answer, below.")
    study = start_study(clips=tray.clips, name=name or tray.suggested_name, user=user, method=method, zone=zone)
    discard(user=user)
    return study


def _lock(user: User) -> None:
    """Two tabs could otherwise each make a study of the same clips."""
    User.objects.select_for_update(no_key=True).get(pk=user.pk)
