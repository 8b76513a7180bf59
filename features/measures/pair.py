"""Measuring a clip, or a processed clip against its original."""

from collections.abc import Iterator
from contextlib import closing
from itertools import islice

import numpy as np

from features.measure_names import MEASURES, label
from features.measures import cautions, fidelity, ntia
from features.measures.delay import find_delay, levels_at
from features.measures.profile import Profile
from features.measures.result import ClipFigures, Measurement
from features.measures.scan import Progress, Scan, Source, in_step, longest_delay, scan_clip
from features.measures.settings import Settings
from features.video import VideoInfo, align
from features.video.pixels import at_depth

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
        return measure_alone(scan_clip(reference, info, alone, progress), alone)
    processed_info = processed.probe()
    split = 0.1 if "vmaf" in settings.measures else 0.4
    with closing(scan_clip(reference, info, settings, part(progress, 0, split))) as original:
        return measure_against(reference, original, processed, processed_info, settings, part(progress, split, 1))


def measure_alone(scan: Scan, settings: Settings) -> Measurement:
    return Measurement(settings, ClipFigures.of(scan, settings), warnings=cautions.about_range(scan, "reference"))


def measure_against(
    reference: Source, original: Scan, processed: Source, info: VideoInfo, settings: Settings, progress: Progress
) -> Measurement:
    """`original` is the reference's scan under the same settings, which serves for all its processed versions."""
    result = measure_alone(original, settings)
    filters = _possible_filters(original.info, settings, result)
    split = 0.15 if "vmaf" in filters else 0.7 if filters else 1
    with closing(scan_clip(processed, info, settings, part(progress, 0, split), original=original)) as scan:
        result.processed = ClipFigures.of(scan, settings)
        result.warnings += cautions.about_range(scan, "processed clip")
        if original.profile is None or scan.profile is None:
            return result
        delay = _find_delay(original.profile, scan.profile, original.info, result) if settings.align else 0
        frames = align.overlap(original.profile.frames, scan.profile.frames, delay)
        result.delay, result.frames_compared = delay, len(frames[0])
        result.warnings += cautions.about_mismatch(original, scan, delay, len(frames[0]))
        correction = _find_levels(original.profile, scan.profile, delay, result)
        if "ntia" in settings.measures:
            _add_ntia(original.profile, scan.profile, frames, correction.gain if correction else 1, result)
    if filters:
        depth = _filter_depth(original.info, info)
        originals = (_levelled(luma, original.info.bit_depth, depth, None) for _, luma in reference.frames())
        copies = (
            _levelled(luma, info.bit_depth, depth, correction) for luma in in_step(processed.frames(), info, original)
        )
        pairs = _facing(originals, copies, frames, part(progress, split, 1))
        for name, score in fidelity.compare(pairs, names=filters, bit_depth=depth).items():
            result.measures[name], result.per_frame[name] = score.pooled, score.per_frame
        if "psnr" in filters and result.measures["psnr"] is None:
            result.warnings.append("The two clips' luma is identical, so PSNR is infinite.")
    return result


def part(progress: Progress, start: float, stop: float) -> Progress:
    return lambda share: progress(start + share * (stop - start))


def _possible_filters(info: VideoInfo, settings: Settings, result: Measurement) -> list[str]:
    possible = []
    for name, side in fidelity.SMALLEST_SIDE.items():
        if name in settings.measures and min(info.width, info.height) >= side:
            possible.append(name)
        elif name in settings.measures:
            result.measures[name] = None
            result.warnings.append(f"{label(name)} needs a picture of at least {side}×{side}.")
    return possible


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


def _filter_depth(original: VideoInfo, processed: VideoInfo) -> int:
    return next(depth for depth in (8, 10, 12, 16) if depth >= max(original.bit_depth, processed.bit_depth))


def _levelled(luma: np.ndarray, depth: int, wanted: int, correction: align.Levels | None) -> np.ndarray:
    luma = at_depth([luma], depth, wanted)[0]
    if correction is None:
        return luma
    codes = (np.arange(1 << wanted) - correction.offset * (1 << (wanted - 8))) / correction.gain
    return codes.round().clip(0, (1 << wanted) - 1).astype(luma.dtype).take(luma, mode="clip")


def _facing(
    originals: Iterator[np.ndarray], copies: Iterator[np.ndarray], frames: tuple[range, range], progress: Progress
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    here, there = frames
    pairs = zip(islice(originals, here.start, here.stop), islice(copies, there.start, there.stop), strict=True)
    for done, pair in enumerate(pairs, start=1):
        yield pair
        progress(done / len(here))
