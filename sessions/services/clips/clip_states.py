"""The state of every clip of a study, for the matrix and the recipes page. A handful of queries, whatever its size."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum

from features.models import Clip, Job
from features.services.clips import check_key
from sessions.models import Hrc, Scene, Stimulus, Study
from sessions.models.clips import Upload
from sessions.services.clips import recipes
from sessions.services.clips.attaching import Slot, SlotKey, key_of, name_of


class Status(Enum):
    """A word, a sign and a tone, so that colour never stands alone."""

    READY = ("Ready", "✓", "good")
    MISSING = ("Missing", "○", "")
    UNPLAYABLE = ("Unplayable", "✕", "bad")
    FAILED = ("Failed", "!", "bad")
    OUT_OF_DATE = ("Out of date", "↻", "warn")
    CHECKING = ("Checking", "…", "info")
    WAITING = ("Waiting", "◦", "info")
    MAKING = ("Making", "▸", "info")

    def __init__(self, word: str, sign: str, tone: str) -> None:
        self.word, self.sign, self.tone = word, sign, tone


BUSY = (Status.CHECKING, Status.WAITING, Status.MAKING)


@dataclass(frozen=True)
class Cell:
    slot: Slot
    status: Status
    problem: str = ""
    progress: float = 0

    @property
    def name(self) -> str:
        return name_of(self.slot)

    @property
    def route(self) -> str:
        return "scene-clip" if isinstance(self.slot, Scene) else "stimulus-clip"

    @property
    def is_busy(self) -> bool:
        return self.status in BUSY


@dataclass(frozen=True)
class Matrix:
    scenes: list[Scene]
    hrcs: list[Hrc]
    cells: dict[SlotKey, Cell]
    needs_scenes: bool  # False where viewers never see a scene's own clip

    def row(self, hrc: Hrc | None) -> list[Cell | None]:
        return [self.cells.get((scene.pk, hrc.pk if hrc else None)) for scene in self.scenes]

    @property
    def wanted(self) -> list[Cell]:
        return [cell for cell in self.cells.values() if self.needs_scenes or isinstance(cell.slot, Stimulus)]

    @property
    def is_busy(self) -> bool:
        return any(cell.is_busy for cell in self.cells.values())


def tally(cells: Iterable[Cell | None]) -> list[tuple[Status, int]]:
    counts = Counter(cell.status for cell in cells if cell)
    return [(status, counts[status]) for status in Status if counts[status]]


def study_matrix(study: Study) -> Matrix:
    scenes = list(study.scenes.select_related("clip"))
    slots: list[Slot] = [*scenes, *recipes.stimuli_of(study)]
    method = study.method
    needs_scenes = method.hidden_reference or any(step.shows != "test" for step in method.steps)
    return Matrix(scenes, list(study.hrcs.filter(is_reference=False)), cells_of(study, slots), needs_scenes)


def cells_of(study: Study, slots: list[Slot]) -> dict[SlotKey, Cell]:
    checks = [check_key(slot.clip) for slot in slots if slot.clip and slot.clip.state == Clip.State.CHECKING]
    unfinished = (recipes.making_jobs(study) | Job.objects.filter(key__in=checks)).order_by("pk")
    jobs = {job.key: job for job in unfinished.only("key", "state", "progress", "error")}  # the latest of each
    refused = {
        (upload.scene_id, upload.hrc_id): f"{upload.name}: {upload.problem}"
        for upload in study.uploads.filter(state=Upload.State.REFUSED)
    }
    return {key_of(slot): _cell(slot, jobs, refused.get(key_of(slot), "")) for slot in slots}


def _cell(slot: Slot, jobs: dict[str, Job], refusal: str) -> Cell:
    clip = slot.clip
    if isinstance(slot, Stimulus) and (clip is None or recipes.is_out_of_date(slot)):
        job = jobs.get(recipes.job_key(slot))
        if job and job.state == Job.State.RUNNING:
            return Cell(slot, Status.MAKING, progress=job.progress)
        if job and job.state == Job.State.QUEUED:
            return Cell(slot, Status.WAITING)
        if job and job.state == Job.State.FAILED and slot.hrc.recipe is not None:
            return Cell(slot, Status.FAILED, job.error)
        if clip:
            return Cell(slot, Status.OUT_OF_DATE, "Its recipe or its scene has changed since it was made.")
    if clip is None:
        return Cell(slot, Status.UNPLAYABLE, refusal) if refusal else Cell(slot, Status.MISSING)
    if clip.state == Clip.State.CHECKING:
        job = jobs.get(check_key(clip))
        if job and job.state in (Job.State.FAILED, Job.State.CANCELLED):
            return Cell(slot, Status.FAILED, job.error or "Its check was cancelled.")
        return Cell(slot, Status.CHECKING, progress=job.progress if job else 0)
    return Cell(slot, Status.READY) if clip.is_ready else Cell(slot, Status.UNPLAYABLE, clip.error)
