"""Measuring a clip, or a processed clip against its original."""

from contextlib import closing

import numpy as np

from features.measure_names import MEASURES, label
from features.measures import cautions, facing, fidelity, ntia
from features.measures.delay import find_delay, levels_at
from features.measures.profile import Profile
from features.measures.progress import Progress, Stages
from features.measures.result import ClipFigures, Measurement
from features.measures.scan import Scan, Scanner, Source, longest_delay
from features.measures.settings import Settings
from features.video import VideoInfo, align

CORRECTABLE_GAINS = (0.25, 4)


def measure(
    reference: Source,
    processed: Source | None = None,
    settings: Settings | None = None,
    progress: Progress = lambda share: None,
) -> Measurement:
    """SI and TI of one clip, or the chosen measures of a pair. Raises `InputError` for a file that cannot be read."""
    settings = settings or Settings()
    info = reference.probe()
    if processed is None:
        alone = Settings(measures=("siti",), legacy=settings.legacy, range=settings.range, transfer=settings.transfer)
        return measure_alone(Scanner(reference, info, alone).finish(progress), alone)
    with closing(Scanner(reference, info, settings)) as original:
        return measure_against(reference, original, processed, settings, progress)


def measure_alone(scan: Scan, settings: Settings) -> Measurement:
    return Measurement(settings, ClipFigures.of(scan, settings), warnings=cautions.about_range(scan, "reference"))


def measure_against(
    reference: Source, original: Scan | Scanner, processed: Source, settings: Settings, progress: Progress
) -> Measurement:
    """`original` is the reference's scan under the same settings: a finished one, or one that has not begun.

    PSNR, SSIM and VMAF are taken during the scan, as if there were no delay. Only a delay or a correction of levels,
    which are known when the scan ends, makes them decode the clips again.
    """
    stages, info = Stages(progress), processed.probe()
    names = [name for name in fidelity.SMALLEST_SIDE if name in settings.measures and _fits(name, original.info)]
    scores = None
    with closing(Scanner(processed, info, settings, original=original)) as scanner:
        if names and not settings.correct_levels:
            scores = facing.score_while_scanning(
                reference, original, scanner, names=names, may_lag=settings.align, progress=stages.next(0.95)
            )
        scanning = 0.15 if "vmaf" in names else 0.7 if names else 1
        if isinstance(original, Scanner):
            original = original.finish(stages.next(scanning / 2))
        scan = scanner.finish(stages.next(scanning))
        result = _describe(original, scan, settings)
        if original.profile is None or scan.profile is None:
            return result
        delay = _find_delay(original.profile, scan.profile, original.info, result) if settings.align else 0
        frames = align.overlap(original.profile.frames, scan.profile.frames, delay)
        result.delay, result.frames_compared = delay, len(frames[0])
        result.warnings += cautions.about_mismatch(original, scan, delay, len(frames[0]))
        correction = _find_levels(original.profile, scan.profile, delay, result)
        if "ntia" in settings.measures:
            _add_ntia(original.profile, scan.profile, frames, correction.gain if correction else 1, result)
    rest = stages.next(1)
    if names and (scores is None or delay):
        scores = facing.score_aligned(
            reference, original, processed, info, names=names, frames=frames, correction=correction, progress=rest
        )
    _add_scores(scores or {}, result)
    rest(1)
    return result


def _fits(name: str, info: VideoInfo) -> bool:
    return min(info.width, info.height) >= fidelity.SMALLEST_SIDE[name]


def _describe(original: Scan, processed: Scan, settings: Settings) -> Measurement:
    """What is known of the pair before it is aligned."""
    result = measure_alone(original, settings)
    for name, side in fidelity.SMALLEST_SIDE.items():
        if name in settings.measures and not _fits(name, original.info):
            result.measures[name] = None
            result.warnings.append(f"{label(name)} needs a picture of at least {side}×{side}.")
    result.processed = ClipFigures.of(processed, settings)
    result.warnings += cautions.about_range(processed, "processed clip")
    return result


def _find_delay(original: Profile, processed: Profile, info: VideoInfo, result: Measurement) -> int:
    if info.still:
        return 0
    if found := find_delay(original, processed, limit=longest_delay(info)):
        result.aligned_on = found.found_on
        if found.doubtful:
            result.warnings.append(
                f"The delay of {found.frames} frames rests on {found.found_on} alone: the pictures do not confirm it."
            )
        return found.frames
    result.warnings.append("No delay could be found, so the clips are compared from their first frames.")
    return 0


def _find_levels(original: Profile, processed: Profile, delay: int, result: Measurement) -> align.Levels | None:
    """Reports gain and offset, and returns them if they are to be corrected."""
    levels = levels_at(original, processed, delay)
    if levels:
        result.gain, result.offset = levels.gain, levels.offset
    if not result.settings.correct_levels:
        return None
    if levels and CORRECTABLE_GAINS[0] <= levels.gain <= CORRECTABLE_GAINS[1]:
        return levels
    result.warnings.append("Gain and offset were not corrected: the pictures are too flat or too unlike to tell them.")
    return None


def _add_ntia(
    original: Profile, processed: Profile, frames: tuple[range, range], gain: float, result: Measurement
) -> None:
    """An offset changes none of these series, and a gain only scales them, so correcting needs no second pass."""
    here, there = frames
    original_si = np.array(original.series.si[here.start : here.stop])
    original_ti = np.array(original.series.ti[here.start : here.stop - 1])
    processed_si = np.array(processed.series.si[there.start : there.stop]) / gain
    processed_ti = np.array(processed.series.ti[there.start : there.stop - 1]) / gain
    rings = zip(original.ring_amplitudes(here), processed.ring_amplitudes(there), strict=True)
    lost, added = np.hstack([ntia.frequency_change(first, second / gain) for first, second in rings])
    found = {
        **ntia.motion_measures(original_ti, processed_ti),
        **ntia.detail_measures(original_si, processed_si),
        "p12": float(lost.max()),
        "p13": float(added.max()),
    }
    result.measures = {name: found[name] for name in MEASURES if name in found} | result.measures
    if len(original_ti):
        result.longest_freeze = ntia.longest_freeze(original_ti, processed_ti)
    else:
        result.warnings.append("A single frame has no motion, so P1 to P6, P10 and P11 do not apply.")
    result.per_frame |= {
        "reference_si": original_si.tolist(),
        "processed_si": processed_si.tolist(),
        "reference_ti": original_ti.tolist(),
        "processed_ti": processed_ti.tolist(),
        "lost_frequencies": lost.tolist(),
        "added_frequencies": added.tolist(),
    }


def _add_scores(scores: facing.Scores, result: Measurement) -> None:
    for name, score in scores.items():
        result.measures[name], result.per_frame[name] = score.pooled, score.per_frame
    if "psnr" in scores and scores["psnr"].pooled is None:
        result.warnings.append("The two clips' luma is identical, so PSNR is infinite.")
