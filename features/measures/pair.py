"""Measuring a clip, or a processed clip against its original."""

from contextlib import ExitStack, closing

import numpy as np

from features.measure_names import MEASURES, label
from features.measures import alike, cautions, facing, fidelity, ntia
from features.measures.delay import BLOCK_MEANS
from features.measures.pairing import Pairing
from features.measures.profile import Profile
from features.measures.progress import Progress, Stages
from features.measures.result import ClipFigures, Measurement
from features.measures.scan import Scan, Scanner
from features.measures.settings import Settings
from features.measures.source import Source, View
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
    view = View.of(reference)
    if processed is None:
        alone = Settings(measures=("siti",), legacy=settings.legacy, range=settings.range, transfer=settings.transfer)
        return measure_alone(view, Scanner(view, alone).finish(progress), alone)
    with closing(Scanner(view, settings)) as original:
        return measure_against(view, original, processed, settings, progress)


def measure_alone(view: View, scan: Scan, settings: Settings) -> Measurement:
    result = Measurement(settings, ClipFigures.of(scan, settings), warnings=cautions.about_range(scan, "reference"))
    _add_cautions(cautions.about_clip(view, "reference"), result)
    return result


def measure_against(
    reference: View, original: Scan | Scanner, processed: Source, settings: Settings, progress: Progress
) -> Measurement:
    """`original` is the reference's scan under the same settings: a finished one, or one that has not begun.

    PSNR, SSIM and VMAF are taken during the scan, as if the clips were alike and in step. If the scan shows
    otherwise, or levels are to be corrected, they decode the clips again.
    """
    stages, as_stored = Stages(progress), (reference, View.of(processed))
    names = [name for name in fidelity.SMALLEST_SIDE if name in settings.measures and _fits(name, original.info)]
    scores = None
    with ExitStack() as opened:
        scanner = opened.enter_context(closing(Scanner(as_stored[1], settings, original=original)))
        if names and not settings.correct_levels and alike.codings(*as_stored)[0] == as_stored:
            scores = facing.score_while_scanning(
                reference, original, scanner, names=names, may_lag=settings.align, progress=stages.next(0.95)
            )
        scanning = 0.15 if "vmaf" in names else 0.7 if names else 1
        if isinstance(original, Scanner):
            original = original.finish(stages.next(scanning / 2))
        scan = scanner.finish(stages.next(scanning))
        result = measure_alone(reference, original, settings)
        result.processed = ClipFigures.of(scan, settings)
        result.warnings += cautions.about_range(scan, "processed clip")
        _add_cautions(cautions.about_clip(as_stored[1], "processed clip"), result)
        if not settings.compares:
            return result
        pairing = alike.made_alike(Pairing(*as_stored, original, scan, settings, stages, opened))
        _describe(pairing, result)
        correction = _correction(pairing.levels, result) or alike.gain_of_depth(pairing)
        if "ntia" in settings.measures:
            _add_ntia(pairing, correction.gain if correction else 1, result)
        rest, names = stages.next(1), [name for name in names if name not in result.measures]
        in_step = [stretch.delay for stretch in pairing.stretches] == [0]
        if names and not (
            scores and in_step and not correction and (pairing.reference, pairing.processed) == as_stored
        ):
            scores = facing.score_aligned(pairing, names=names, correction=correction, progress=rest)
    _add_scores({name: score for name, score in (scores or {}).items() if name in names}, result)
    rest(1)
    return result


def _fits(name: str, info: VideoInfo) -> bool:
    return min(info.width, info.height) >= fidelity.SMALLEST_SIDE[name]


def _describe(pairing: Pairing, result: Measurement) -> None:
    for name, side in fidelity.SMALLEST_SIDE.items():
        if name in result.settings.measures and not _fits(name, pairing.reference.info):
            result.measures[name] = None
            result.warnings.append(f"{label(name)} needs a picture of at least {side}×{side}.")
    stretches = pairing.stretches
    result.delay, result.frames_compared = stretches[0].delay, len(pairing.here)
    result.aligned_on = BLOCK_MEANS if len(stretches) > 1 else pairing.found.found_on if pairing.found else None
    result.stretches = [
        {"first": each.here.start + 1, "frames": len(each.here), "delay": each.delay} for each in stretches
    ]
    if pairing.levels:
        result.gain, result.offset = pairing.levels.gain, pairing.levels.offset
    _add_cautions(cautions.about_pair(pairing), result)


def _add_cautions(by_cause: dict[str, list[str]], result: Measurement) -> None:
    for cause, warnings in by_cause.items():
        if cause not in result.causes:
            result.causes.append(cause)
        result.warnings += warnings


def _correction(levels: align.Levels | None, result: Measurement) -> align.Levels | None:
    if not result.settings.correct_levels:
        return None
    if levels and CORRECTABLE_GAINS[0] <= levels.gain <= CORRECTABLE_GAINS[1]:
        return levels
    result.warnings.append("Gain and offset were not corrected: the pictures are too flat or too unlike to tell them.")
    return None


def _add_ntia(pairing: Pairing, gain: float, result: Measurement) -> None:
    """An offset changes none of these series, and a gain only scales them, so correcting needs no second pass."""
    original, processed = (profile.series for profile in pairing.profiles)
    here, there = pairing.here, pairing.there
    original_si, processed_si = np.array(original.si)[here], np.array(processed.si)[there] / gain
    original_ti, processed_ti = np.array(original.ti)[here[1:] - 1], np.array(processed.ti)[there[1:] - 1] / gain
    rings = pairing.rows(Profile.ring_amplitudes)
    lost, added = np.hstack([ntia.frequency_change(first, second / gain) for first, second in rings])
    found = {
        **ntia.motion_measures(original_ti, processed_ti),
        **ntia.detail_measures(original_si, processed_si),
        "p12": float(lost.max()),
        "p13": float(added.max()),
    }
    result.measures = {name: found[name] for name in MEASURES if name in found} | result.measures
    if len(original_ti):
        stalls = (int(pairing.held[run].sum()) for run in pairing.inserted)
        result.longest_freeze = max([ntia.longest_freeze(original_ti, processed_ti), *stalls])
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
