"""Storing a file as a clip, checking it in the background, and clearing away clips that nothing uses."""

import hashlib
import os
import re
import shutil
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from pathlib import Path
from typing import Any

from django.conf import settings
from django.core.files import File
from django.db import transaction
from django.db.models import ProtectedError

from features.errors import InputError
from features.jobs.queueing import JobRun, enqueue
from features.models import Clip, Job
from features.video import RawFormat, VideoError, probe
from features.video.encode import Progress, no_progress
from features.video.info import RAW_SUFFIXES
from features.video.playable import make_playable

__all__ = ["discard_if_unused", "scratch_folder", "set_raw_format", "store_clip"]

_SCRATCH_PREFIX = "video-"


def store_clip(
    *,
    source: Path | File,
    name: str | None = None,
    raw: RawFormat | None = None,
    made: dict[str, Any] | None = None,
    check_now: bool = False,
) -> Clip:
    """Copy a file into the media folder. If it is not video, raise `VideoError` and keep nothing.

    A worker then decodes it and makes the copy that browsers play, unless `check_now` does so here.
    Raw YUV that comes without its format is kept unchecked until `set_raw_format`.
    """
    name = printable_name(name or Path(source.name or "clip").name)
    suffix = Path(name).suffix.lower()
    # A folder each, so that removing one clip can never take another's file.
    folder = Path(settings.MEDIA_ROOT) / "clips" / uuid.uuid4().hex
    path = folder / f"original{suffix if re.fullmatch(r'[.][a-z0-9]{1,8}', suffix) else ''}"
    folder.mkdir(parents=True)
    try:
        sha256 = _copy(source, path)
        clip = Clip(name=name, sha256=sha256, file=media_name(path), size=path.stat().st_size, made=made)
        if raw or suffix not in RAW_SUFFIXES or _has_header(path):
            _probe(clip, raw)
        clip.save()
    except BaseException:
        shutil.rmtree(folder, ignore_errors=True)
        raise
    if clip.probed and check_now:
        check_clip(clip=clip)
    elif clip.probed:
        queue_check(clip=clip)
    return clip


def set_raw_format(*, clip: Clip, raw: RawFormat) -> None:
    if clip.probed:
        raise InputError(f"{clip} already has its format.")
    _probe(clip, raw)
    clip.save()
    queue_check(clip=clip)


def check_key(clip: Clip) -> str:
    return f"check-clip:{clip.pk}"


def queue_check(*, clip: Clip) -> Job:
    arguments = {"clip_id": clip.pk}
    return enqueue("clip.check", key=check_key(clip), arguments=arguments, queue=Job.Queue.VIDEO, label=f"Check {clip}")


def run_check(run: JobRun, *, clip_id: int) -> None:
    if clip := Clip.objects.filter(pk=clip_id, state=Clip.State.CHECKING).first():
        check_clip(clip=clip, progress=run.progress)


def check_clip(*, clip: Clip, progress: Progress = no_progress) -> None:
    """Decode every frame, and settle what browsers will play."""
    outcome: dict[str, str]
    with scratch_folder() as scratch:
        try:
            playable = make_playable(clip.path, scratch / "playable", clip.raw_format, progress=progress)
        except InputError as error:
            text = f"{clip}: {error.cause}" if isinstance(error, VideoError) else f"{clip}: {error}"
            outcome = {"state": Clip.State.UNPLAYABLE, "error": text}
        else:
            if not clip.path.exists():  # removed meanwhile
                return
            path = clip.path if playable.how == "original" else move_into(playable.path, clip.path.parent)
            outcome = {
                "state": Clip.State.READY,
                "playable_file": media_name(path),
                "playable_type": playable.media_type,
                "playable_how": playable.how,
            }
    if Clip.objects.filter(pk=clip.pk).update(**outcome):
        clip.refresh_from_db()


def discard_if_unused(*, clip: Clip) -> None:
    """Every link to a clip is PROTECT, so the database knows whether anything uses it."""
    try:
        with transaction.atomic():
            Clip.objects.filter(pk=clip.pk).delete()
    except ProtectedError:
        return
    if clip.path.parent.parent == Path(settings.MEDIA_ROOT) / "clips":
        transaction.on_commit(lambda: shutil.rmtree(clip.path.parent, ignore_errors=True))


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """On the data folder's disk, as the system's temporary folder is often too small for video."""
    with tempfile.TemporaryDirectory(prefix=_SCRATCH_PREFIX, dir=settings.FILE_UPLOAD_TEMP_DIR) as folder:
        yield Path(folder)


def remove_scratch(*, untouched_since: datetime) -> None:
    """A worker that is killed leaves its folder behind, perhaps with half a tape in it."""
    for folder in Path(settings.FILE_UPLOAD_TEMP_DIR).glob(f"{_SCRATCH_PREFIX}*"):
        with suppress(FileNotFoundError):  # its worker has just finished
            if all(path.stat().st_mtime < untouched_since.timestamp() for path in [folder, *folder.iterdir()]):
                shutil.rmtree(folder, ignore_errors=True)


def move_into(path: Path, folder: Path) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    with path.open("r+b") as file:
        os.fsync(file.fileno())
    return Path(shutil.move(path, folder / path.name))


def media_name(path: Path) -> str:
    return path.relative_to(settings.MEDIA_ROOT).as_posix()


def printable_name(name: str) -> str:
    return "".join(character if character.isprintable() else " " for character in name)[-255:]


def _copy(source: Path | File, target: Path) -> str:
    digest = hashlib.sha256()
    with File(source.open("rb")) if isinstance(source, Path) else source as original, target.open("wb") as copy:
        for chunk in original.chunks(2**20):
            digest.update(chunk)
            copy.write(chunk)
        copy.flush()
        os.fsync(copy.fileno())  # the row must not outlive its file in a power cut
    return digest.hexdigest()


def _has_header(path: Path) -> bool:
    """Y4M is often named .yuv. An empty file is passed on too, to be refused as empty."""
    with path.open("rb") as file:
        return file.read(9) in (b"YUV4MPEG2", b"")


def _probe(clip: Clip, raw: RawFormat | None) -> None:
    try:
        info = probe(clip.path, raw)
    except VideoError as error:
        raise VideoError(clip.name, error.cause) from error
    clip.raw, clip.probed = raw.as_json() if raw else None, info.as_json()
    clip.seconds = None if info.still else info.seconds
