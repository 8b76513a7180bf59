"""Making two clips alike in framing, coding of luma and speed.

Tags and bars only propose a change. The pictures decide, because tags are often wrong and dark edges look like bars.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import chain, product

import av
import cv2
import numpy as np

from features.measures.pairing import Pairing
from features.measures.profile import Profile
from features.measures.source import SMALLEST_SIDE, Box, View
from features.video import VideoInfo, align
from features.video.info import BT601, BT709, BT2020, UNTAGGED
from features.video.luma import Coding, recoded_luma
from features.video.pixels import is_rgb

CLEARLY_LESS = 0.7
"""The share of the first choice's misfit that another must get under."""
SAME_SHAPE = 0.005
COARSE_SIDE = 32
ROUNDING = 0.05
"""The mean square that rounding alone can leave between coarse pictures."""
PATCHY = 0.25
"""The least correlation between the errors of neighbouring blocks."""
PHASES = 6
BETTER_PHASE = 0.9
"""As `CLEARLY_LESS`. A picture's later showing fits a little better too, once the coder has refined it."""

Views = tuple[View, View]


def made_alike(pairing: Pairing) -> Pairing:
    views = _best(pairing, _framings(pairing), _misfit_of_detail)
    views = _best(pairing, codings(*views), _misfit_of_levels)
    return _at_true_phase(_at_true_rate(pairing.viewed(*views)))


def codings(reference: View, processed: View) -> list[Views]:
    """The ways to give both clips' luma one coding, with the one that their tags call for first."""
    first, second = reference.own_coding, processed.own_coding
    rgb = [is_rgb(view.stored.pixel_format) for view in (reference, processed)]
    if all(rgb) or reference.stored.transfer != processed.stored.transfer:
        return [(reference, processed)]
    if any(rgb):
        tagged = second if rgb[0] else first
        every = [Coding(*each) for each in product((BT601, BT709, BT2020), (False, True))]
        wanted = [(each, second) if rgb[0] else (first, each) for each in dict.fromkeys([tagged, *every])]
    else:
        tags = [view.stored.colorspace != UNTAGGED for view in (reference, processed)]
        matrices = [first.matrix, second.matrix] if all(tags) else [second.matrix, first.matrix][: 1 + any(tags)]
        both_full = first.full_range and second.full_range
        ranges = [(both_full, both_full), (first.full_range, second.full_range)]
        wanted = [(Coding(first.matrix, a), Coding(matrix, b)) for matrix, (a, b) in product(matrices, ranges)]
    return list(dict.fromkeys((_recoded(reference, one), _recoded(processed, other)) for one, other in wanted))


def hidden_matrix(pairing: Pairing) -> tuple[int, int] | None:
    """The two clips' matrices, where the tags agree but the first pictures plainly do not."""
    views = reference, processed = pairing.reference, pairing.processed
    if any(view.coding or is_rgb(view.stored.pixel_format) for view in views) or not _errs_in_patches(pairing):
        return None
    one, other = next(pairing.samples())
    original, stored = _coarse(_levels(reference, one)), processed.stored

    def misfit(matrices: tuple[int, int]) -> float:
        wanted, own = (Coding(matrix, stored.full_range) for matrix in matrices)
        luma = processed.framed(recoded_luma(other, own, wanted)) / np.float32(1 << (stored.bit_depth - 8))
        return ROUNDING + float(np.var(original - _coarse(luma)))

    best = min([(BT601, BT709), (BT709, BT601), (BT709, BT2020), (BT2020, BT709)], key=misfit)
    return best if misfit(best) < CLEARLY_LESS**2 * misfit((BT709, BT709)) else None


def _errs_in_patches(pairing: Pairing) -> bool:
    """A matrix shifts whole areas of one colour, which blur and noise do not. Asking this first saves decoding."""
    if (levels := pairing.levels) is None or levels.correlation < 0.9:
        return False
    originals, copies = next(pairing.rows(Profile.block_means))
    errors = copies - levels.gain * originals
    neighbours = align.fit_levels([(errors[:, 1:], errors[:, :-1])])
    return neighbours is not None and errors.var() > ROUNDING and neighbours.correlation > PATCHY


def gain_of_depth(pairing: Pairing) -> align.Levels | None:
    """In full range, white is the highest code at any depth: 255 is 1023, and not 1020. Some tools only shift bits."""
    views = pairing.reference, pairing.processed
    first, second = (256 - 256 / (1 << view.stored.bit_depth) for view in views)
    if first == second or not all(view.is_full_range for view in views):
        return None
    shifted, stretched = (
        sum(float(np.sum((copies - gain * originals) ** 2)) for originals, copies in pairing.rows(Profile.block_means))
        for gain in (1, second / first)
    )
    return align.Levels(gain=second / first, offset=0, correlation=1) if stretched < shifted else None


def shape(info: VideoInfo) -> float:
    return float(info.pixel_aspect * info.width / info.height)


def _recoded(view: View, coding: Coding) -> View:
    return replace(view, coding=None if coding == view.own_coding else coding)


def _framings(pairing: Pairing) -> list[Views]:
    views, (first, second) = (pairing.reference, pairing.processed), (pairing.original, pairing.copy)
    if first.brightness is None or second.brightness is None:
        return [views]
    one_sided = first.brightness.has_bars_unlike(second.brightness) or second.brightness.has_bars_unlike(
        first.brightness
    )
    if not one_sided and abs(shape(first.info) / shape(second.info) - 1) < SAME_SHAPE:
        return [views]
    insides = first.brightness.inside_bars(), second.brightness.inside_bars()
    pairs = list(product(_boxes(first.info, insides[0], second.info), _boxes(second.info, insides[1], first.info)))
    if first.info.shown_size == second.info.shown_size:  # Bars may be painted over the picture.
        pairs += [(box, box) for box in chain(*insides) if (box.width, box.height) != first.info.shown_size]
    return [(replace(views[0], box=one), replace(views[1], box=other)) for one, other in pairs]


def _boxes(info: VideoInfo, insides: list[Box], other: VideoInfo) -> list[Box | None]:
    """The whole picture; what is inside its bars, on one axis or both; and the other clip's shape, cut out of it."""
    whole, wider = Box(0, 0, info.width, info.height), shape(other) / shape(info)
    width, height = round(info.width * min(wider, 1)), round(info.height / max(wider, 1))
    left, top = (info.width - width) // 2, (info.height - height) // 2
    boxes = [
        *(inside._replace(left=0, width=info.width) for inside in insides),
        *(inside._replace(top=0, height=info.height) for inside in insides),
        *insides,
        # Centred; centred on whole chroma samples; and padded at the far edges, as 1080 lines are to 1088.
        *(Box(x, y, width, height) for x, y in ((left, top), (left // 2 * 2, top // 2 * 2), (0, 0))),
    ]
    usable = [box for box in boxes if box != whole and min(box.width, box.height) >= SMALLEST_SIDE]
    return [None, *dict.fromkeys(usable)]


def _best(pairing: Pairing, choices: Sequence[Views], misfit: Callable[[np.ndarray, np.ndarray], float]) -> Views:
    if len(choices) == 1:
        return choices[0]
    each = [
        [misfit(_levels(first, one), _levels(second, other)) for first, second in choices]
        for one, other in pairing.samples()
    ]
    typical = np.exp(np.log(each).mean(axis=0))
    return choices[int(typical.argmin())] if typical.min() < CLEARLY_LESS * typical[0] else choices[0]


def _misfit_of_detail(original: np.ndarray, processed: np.ndarray) -> float:
    height, width = original.shape
    scaled = cv2.resize(processed, (width, height), interpolation=cv2.INTER_CUBIC)
    levels = align.fit_levels([(original, scaled)])
    return 1 + (float(original.var()) * (1 - levels.correlation**2) if levels else float(original.var()))


def _misfit_of_levels(original: np.ndarray, processed: np.ndarray) -> float:
    """On coarse pictures, since coding errors in the detail would drown a difference of matrix."""
    return ROUNDING + float(np.mean((_coarse(original) - _coarse(processed)) ** 2))


def _coarse(levels: np.ndarray) -> np.ndarray:
    return cv2.resize(levels, (COARSE_SIDE, COARSE_SIDE), interpolation=cv2.INTER_AREA)


def _levels(view: View, frame: av.VideoFrame) -> np.ndarray:
    return view.luma(frame).astype(np.float32) / (1 << (view.stored.bit_depth - 8))


def _at_true_rate(pairing: Pairing) -> Pairing:
    """A clip may hold the reference's own frames, under a tag that gives another rate."""
    first, second = pairing.reference.info, pairing.processed.info
    if first.rate == second.rate or first.still or second.still:
        return pairing
    same_count = len(pairing.original.times) == len(pairing.copy.times)
    same_length = abs(first.seconds - second.seconds) <= 1.5 / min(first.rate, second.rate)
    if same_length and not same_count:
        return pairing
    retimed = pairing.viewed(pairing.reference, replace(pairing.processed, rate=first.rate))
    # Slips can make either rate fit, so the reading that needs fewer of them is the true one.
    slips, slips_retimed = len(pairing.stretches), len(retimed.stretches)
    if slips != slips_retimed:
        better = slips_retimed < slips and CLEARLY_LESS * retimed.misfit <= pairing.misfit
    else:
        better = retimed.misfit <= pairing.misfit * (1 if same_count else CLEARLY_LESS)
    # More slips are believed if they fit far better, unless they only add up to the change of rate that is tagged.
    pace = (np.ptp(retimed.here) + 1) / (np.ptp(retimed.there) + 1)
    keeps_pace = abs(pace - 1) < abs(pace - float(first.rate / second.rate))
    return retimed if better or (keeps_pace and retimed.misfit < CLEARLY_LESS * pairing.misfit) else pairing


def _at_true_phase(pairing: Pairing) -> Pairing:
    """Sampling a clip of a higher rate, unless a multiple, at the wrong moments would miss some frames."""
    first, second = pairing.reference.info, pairing.processed.info
    if not pairing.seeks_delay or second.still or second.rate < first.rate or pairing.shares_frame_times:
        return pairing
    if second.seconds * first.rate < align.LEAST_OVERLAP:  # Too short to tell, and a lead could leave no frame.
        return pairing
    leads = (float(step / first.rate / PHASES) for step in range(1, PHASES))
    others = (pairing.viewed(pairing.reference, replace(pairing.processed, lead=lead)) for lead in leads)
    best = min(others, key=lambda each: each.misfit)
    return best if best.misfit < BETTER_PHASE * pairing.misfit else pairing
