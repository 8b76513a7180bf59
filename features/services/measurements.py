"""Measuring stored clips, each reference once, and keeping the results."""

import hashlib
import json
import shutil
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from typing import Any

from django.db.models import Q

from features.measures import Measurement, Settings, Source
from features.measures.pair import measure_against, measure_alone
from features.measures.progress import Progress, Stages
from features.measures.scan import Scan, Scanner
from features.measures.settings import FAMILIES, VERSION
from features.measures.source import View
from features.models import Clip
from features.models.measurements import StoredMeasurement
from features.services.clips import move_into, scratch_folder
from features.video import VideoError

EARLIER = "earlier version"
MEASURED_EARLIER = "An earlier version of vqweb measured this, with fewer checks that the two clips are alike."


def measurement_key(reference: Clip, processed: Clip | None, settings: Settings, version: int = VERSION) -> str:
    clips = [clip and [clip.sha256, clip.raw] for clip in (reference, processed)]
    settings = settings if processed else _for_reference(settings)
    return hashlib.sha256(json.dumps([clips, settings.as_json(), version], sort_keys=True).encode()).hexdigest()


def keys_by_version(reference: Clip, processed: Clip | None, settings: Settings) -> list[str]:
    """Today's key, then those under which earlier versions stored the same result."""
    return [measurement_key(reference, processed, settings, version) for version in range(VERSION, 0, -1)]


def families_stored(references: Iterable[str]) -> list[tuple[str, ...]]:
    """Each choice of measures under which something is stored of the references with these hashes."""
    stored = StoredMeasurement.objects.filter(reference_sha256__in=references)
    return sorted(map(tuple, stored.values_list("summary__settings__measures", flat=True).distinct()))


def narrowed(stored: dict[str, Any], settings: Settings) -> dict[str, Any]:
    """A stored summary or document, without the measures that are no longer asked for."""
    if set(stored["settings"]["measures"]) <= set(settings.measures):
        return stored

    def wanted(values: dict[str, Any]) -> dict[str, Any]:
        # PSNR, SSIM and VMAF go by their family's name. All other values and series are NTIA's.
        return {
            name: each for name, each in values.items() if (name if name in FAMILIES else "ntia") in settings.measures
        }

    return stored | {part: wanted(stored[part]) for part in ("measures", "per_frame") if part in stored}


def in_current_form(stored: dict[str, Any]) -> dict[str, Any]:
    """A stored summary or document. An earlier version's gains the keys that it lacks, and a warning."""
    if stored["version"] == VERSION:
        return stored
    delay, compared = stored["delay"], stored["frames_compared"]
    stretches = [{"first": max(-delay, 0) + 1, "frames": compared, "delay": delay}] if compared else []
    cautions = {"causes": [EARLIER, *stored.get("causes", [])], "warnings": [MEASURED_EARLIER, *stored["warnings"]]}
    return {"stretches": stretches} | stored | cautions


def measure_reference(*, clip: Clip, settings: Settings, progress: Progress) -> Scan:
    """The clip's features, computed only if they are not stored. Close the result."""
    key = measurement_key(clip, None, settings)
    stored = StoredMeasurement.objects.filter(key=key).defer("document").first()
    if stored and stored.scan and stored.rows_path.exists():
        return Scan.from_json(stored.scan, stored.rows_path)
    settings = _for_reference(settings)
    with _source(clip) as source:
        view = View.of(source)
        scan = Scanner(view, settings).finish(progress)
    path = StoredMeasurement(key=key).rows_path
    with scratch_folder() as scratch:
        with (scratch / path.name).open("wb") as file:
            if scan.profile:
                scan.profile.rows.seek(0)
                shutil.copyfileobj(scan.profile.rows, file)
        move_into(scratch / path.name, path.parent)
    _store(key, clip, None, measure_alone(view, scan, settings), scan.as_json())
    return scan


def measure_pair(*, reference: Clip, processed: Clip, settings: Settings, progress: Progress) -> None:
    key = measurement_key(reference, processed, settings)
    if StoredMeasurement.objects.filter(key=key).exists():
        return
    stages = Stages(progress)
    with (
        closing(measure_reference(clip=reference, settings=settings, progress=stages.next(0.05))) as original,
        _source(reference) as first,
        _source(processed) as second,
    ):
        result = measure_against(View.of(first), original, second, settings, stages.next(1))
    _store(key, reference, processed, result, None)


def discard_orphans() -> None:
    """Forget the measures of clips that are gone."""
    kept = Clip.objects.values("sha256")
    wanted = Q(reference_sha256__in=kept) & (Q(processed_sha256="") | Q(processed_sha256__in=kept))
    orphans = StoredMeasurement.objects.exclude(wanted)
    for orphan in orphans.only("key"):
        orphan.rows_path.unlink(missing_ok=True)
    orphans.only("pk").delete()


def _for_reference(settings: Settings) -> Settings:
    """Without what concerns only the comparison, so that changing those does not scan the references again."""
    return replace(settings, align=True, correct_levels=False)


@contextmanager
def _source(clip: Clip) -> Iterator[Source]:
    """Errors name the file as it was uploaded, not as it is stored."""
    try:
        yield Source(clip.path, clip.raw_format)
    except VideoError as error:
        if error.args[0] == clip.path:
            raise VideoError(clip.name, error.cause) from error
        raise


def _store(key: str, reference: Clip, processed: Clip | None, result: Measurement, scan: dict[str, Any] | None) -> None:
    document = result.as_json()
    summary = {name: value for name, value in document.items() if name != "per_frame"}
    for role in ("reference", "processed"):
        summary[role] = summary[role] and {
            name: value for name, value in summary[role].items() if name not in ("si", "ti")
        }
    StoredMeasurement.objects.get_or_create(
        key=key,
        defaults={
            "reference_sha256": reference.sha256,
            "processed_sha256": processed.sha256 if processed else "",
            "summary": summary,
            "document": document,
            "scan": scan,
        },
    )
