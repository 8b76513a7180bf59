"""Following a processed clip whose delay changes, because frames were dropped from it or put into it."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import groupby, pairwise

import numpy as np

from features.measures.delay import CLEARLY_BETTER, ENOUGH_ALONE, change_agreement
from features.measures.ntia import HELD_BELOW
from features.measures.profile import FRAMES_PER_READ, Profile
from features.video import align

NOISE = 0.01
"""A mean square of block means, on the 8-bit scale, that rounding alone can give."""
# Evidence is the logarithm of how many times worse a frame fits at one delay than at its best.
IGNORED_EVIDENCE = 0.25
PLAIN_EVIDENCE = 0.7
PLAIN_WEIGHT = 4
"""Coding errors seldom make another frame fit twice as well, so evidence beyond that counts this much more."""
MOST_EVIDENCE_OF_A_FRAME = 2.5
COST_OF_A_SLIP = 4.0
NEARBY_FRAMES = 12
RUN_IN_DELAY = 2
AS_WELL = 2
"""A misfit of up to this many times the usual one is still that of the same picture."""


@dataclass(frozen=True)
class Stretch:
    """Frames of the reference that the processed clip shows at one delay."""

    here: range
    delay: int

    @property
    def there(self) -> range:
        return range(self.here.start + self.delay, self.here.stop + self.delay)


def steady(original: Profile, processed: Profile, delay: int) -> list[Stretch]:
    return [Stretch(align.overlap(original.frames, processed.frames, delay)[0], delay)]


def follow(original: Profile, processed: Profile, delay: int, *, limit: int) -> list[Stretch]:
    """One stretch at `delay`, unless the pictures show that the delay changes."""
    delays = np.arange(max(-limit, 1 - original.frames), min(limit, processed.frames - 1) + 1)
    held = held_frames(original, processed, delay)
    path = delays[_cheapest_path(_evidence(original, processed, delays, held), np.abs(delays - delay))]
    runs, start = [], 0
    for each, frames in groupby(path.tolist()):
        stop = start + len(list(frames))
        runs.append(Stretch(range(max(start - each, 0), min(stop - each, original.frames)), each))
        start = stop
    believed = [run for run in runs if change_agreement(original, processed, run.here, run.there) >= ENOUGH_ALONE]
    if believed:
        believed = [run for run in runs if run in believed or _is_lone_end(original, processed, run, believed)]
        believed = _without_run_in(original, believed, held)
    stretches = _joined(original, processed, believed, held) if believed else []
    if len(stretches) < 2:
        return steady(original, processed, delay)
    return steady(original, processed, 0) if _moves_in_step(original, processed, stretches) else stretches


def _moves_in_step(original: Profile, processed: Profile, stretches: list[Stretch]) -> bool:
    """A coder falls behind in a dissolve, so its pictures fit earlier ones. Their motion still comes on time."""
    agreement = partial(change_agreement, original, processed)
    return original.frames == processed.frames and all(
        agreement(each.there, each.there) > agreement(each.here, each.there) for each in stretches if each.delay
    )


def _is_lone_end(original: Profile, processed: Profile, run: Stretch, believed: list[Stretch]) -> bool:
    """True for a first or last frame that has no motion to confirm its delay, but fits as well as its neighbours do."""
    if len(run.here) != 1 or run.there.start not in (0, processed.frames - 1):
        return False
    usual = np.median(misfits(original, processed, believed[-1 if run.there.start else 0]))
    return bool(misfits(original, processed, run)[0] <= AS_WELL * usual)


def _without_run_in(original: Profile, runs: list[Stretch], held: np.ndarray) -> list[Stretch]:
    """A converter to a lower rate takes some frames to settle on its delay. Those are no slips."""
    own = held_frames(original, original, 0)
    holds = np.count_nonzero(held[1:] > held[:-1]) - np.count_nonzero(own[1:] > own[:-1])
    settled = max(runs, key=lambda run: len(run.here))
    if holds < len(held) / NEARBY_FRAMES or len(settled.here) <= NEARBY_FRAMES:
        return runs
    return [run for run in runs if run.here.stop > NEARBY_FRAMES or abs(run.delay - settled.delay) > RUN_IN_DELAY]


def fits_better_in_step(original: Profile, processed: Profile, delay: int) -> bool:
    """Heavy coding can make the series of a calm scene match at a delay that the pictures deny."""
    evidence = _evidence_for(original, processed, delay)
    if np.sum(evidence < 0) > 0.9 * len(evidence):
        return True
    if original.frames != processed.frames or _brightness_lags(original, processed, delay):
        return False
    # A coder that skips blocks shows them late. So between clips of one length, pictures and motion must both agree.
    in_step, delayed = (
        change_agreement(original, processed, *align.overlap(original.frames, processed.frames, each))
        for each in (0, delay)
    )
    is_slight = evidence.mean() < IGNORED_EVIDENCE and delayed < in_step + CLEARLY_BETTER
    return bool(is_slight or evidence.mean() < 0 or (delayed < in_step and evidence.mean() < PLAIN_EVIDENCE))


def no_delay_fits_better(original: Profile, processed: Profile, *, limit: int) -> bool:
    """Of two clips of one length."""
    misfit = np.log(_misfit_of_each(*(next(each.block_means(range(each.frames))) for each in (original, processed))))
    delays = align.possible_delays(*misfit.shape, limit=limit)
    return all(misfit.diagonal().mean() - misfit.diagonal(-delay).mean() < IGNORED_EVIDENCE for delay in delays)


def _evidence_for(original: Profile, processed: Profile, delay: int) -> np.ndarray:
    """How each processed frame speaks for this delay, and against none."""
    both = range(max(delay, 0), min(processed.frames, original.frames + min(delay, 0)))
    in_step = misfits(original, processed, Stretch(both, 0))
    return np.log(in_step / misfits(original, processed, Stretch(range(both.start - delay, both.stop - delay), delay)))


def _brightness_lags(original: Profile, processed: Profile, delay: int) -> bool:
    """A fade or a flicker moves nothing, so only the frames' means show its delay."""
    first, second = np.array(original.series.mean), np.array(processed.series.mean)
    here, there = align.overlap(original.frames, processed.frames, delay)
    in_step, delayed = second - first, second[there] - first[here]
    # An even fade runs parallel to itself at any delay, so the levels must come closer too.
    return bool(in_step.var() > AS_WELL**2 * delayed.var() + 1 and np.mean(in_step**2) > np.mean(delayed**2))


def held_frames(original: Profile, processed: Profile, delay: int) -> np.ndarray:
    """For each processed frame, whether it repeats the one before: it changes far less than the reference does then."""
    usual = np.pad(original.block_changes(), NEARBY_FRAMES, "reflect")
    usual = np.median(np.lib.stride_tricks.sliding_window_view(usual, 2 * NEARBY_FRAMES + 1), axis=1)
    held = processed.block_changes() <= HELD_BELOW * usual.take(np.arange(processed.frames) - delay, mode="clip")
    held[0] = False
    return held


def misfits(original: Profile, processed: Profile, stretch: Stretch) -> np.ndarray:
    """For each pair of frames, the mean square of what no gain or offset explains."""
    pairs = zip(original.block_means(stretch.here), processed.block_means(stretch.there), strict=True)
    return np.concatenate([np.empty(0), *(_misfit_of_each(first, second).diagonal() for first, second in pairs)])


def _misfit_of_each(originals: np.ndarray, copies: np.ndarray) -> np.ndarray:
    """A row for each of the copies, and a column for each of the originals."""
    first, second = (means - means.mean(axis=1, keepdims=True) for means in (originals, copies))
    explained = (second @ first.T).clip(0) ** 2 / ((first**2).sum(axis=1) + 1e-9)
    return ((second**2).sum(axis=1, keepdims=True) - explained) / first.shape[1] + NOISE


def _evidence(original: Profile, processed: Profile, delays: np.ndarray, held: np.ndarray) -> Iterator[np.ndarray]:
    """For each processed frame, how it speaks against each delay. A held frame has no say."""
    for start in range(0, processed.frames, FRAMES_PER_READ):
        frames = range(start, min(start + FRAMES_PER_READ, processed.frames))
        facing = (np.array(frames)[:, None] - delays).clip(0, original.frames - 1)
        reach = range(facing.min(), facing.max() + 1)
        misfit = _misfit_of_each(np.vstack(list(original.block_means(reach))), next(processed.block_means(frames)))
        misfit = np.take_along_axis(misfit, facing - reach.start, axis=1)
        worse = np.log(misfit / misfit.min(axis=1, keepdims=True))
        worse += PLAIN_WEIGHT * (worse - PLAIN_EVIDENCE).clip(0) - IGNORED_EVIDENCE
        # A frame at either end counts double, as no frame beyond it can bear it out.
        weights = ~held[frames] * (1 + np.isin(frames, (0, processed.frames - 1)))
        yield from worse.clip(0, MOST_EVIDENCE_OF_A_FRAME) * weights[:, None]


def _cheapest_path(evidence: Iterator[np.ndarray], distances: np.ndarray) -> list[int]:
    """Viterbi's algorithm. Of equally good delays, as in a loop, the one at the least distance wins."""
    totals, steps = np.zeros(len(distances)), []
    for against in evidence:
        best = int(totals.argmin())
        slips = totals > totals[best] + COST_OF_A_SLIP
        steps.append((best, np.packbits(slips)))
        totals = np.minimum(totals, totals[best] + COST_OF_A_SLIP) + against + 1e-6 * distances
    path = [int(totals.argmin())]
    for best, slipped in reversed(steps[1:]):
        path.append(best if np.unpackbits(slipped)[path[-1]] else path[-1])
    return path[::-1]


def _joined(original: Profile, processed: Profile, runs: list[Stretch], held: np.ndarray) -> list[Stretch]:
    """The runs, extended to the clips' ends and to one another, so that no frame is used twice or lost unnamed."""
    longest = max(runs, key=lambda run: len(run.here))
    # A recording of a loop may open on the end of the playing before.
    runs = [run for run in runs if run.there.start >= longest.there.start or run.here.start < longest.here.start]
    merged = [runs[0]]
    for run in runs[1:]:
        if run.delay == merged[-1].delay:
            merged[-1] = Stretch(range(merged[-1].here.start, run.here.stop), run.delay)
        elif run.here.stop > merged[-1].here.stop:  # Otherwise it only shows earlier frames again.
            merged.append(run)
    start, stretches = max(0, -merged[0].delay), []
    for earlier, later in pairwise(merged):
        stop, resumed = _cut(original, processed, Stretch(range(start, earlier.here.stop), earlier.delay), later, held)
        stretches.append(Stretch(range(start, stop), earlier.delay))
        start = resumed
    last = merged[-1].delay
    return [*stretches, Stretch(range(start, min(original.frames, processed.frames - last)), last)]


def _cut(original: Profile, processed: Profile, earlier: Stretch, later: Stretch, held: np.ndarray) -> tuple[int, int]:
    """The frames of the reference at which the earlier stretch best stops, and the later one starts."""
    dropped = max(earlier.delay - later.delay, 0)
    first, last = earlier.here.start + 1, later.here.stop - dropped - 1
    before = misfits(original, processed, Stretch(range(first, last), earlier.delay))
    after = misfits(original, processed, Stretch(range(first + dropped, last + dropped), later.delay))
    costs = np.cumsum([0, *np.log(before / after)])
    if not dropped:  # Of a picture's showings, the first is compared, and the held ones are left out.
        costs -= held[first + earlier.delay : last + earlier.delay + 1]
    stop = first + int(costs.argmin())
    return stop, stop + dropped
