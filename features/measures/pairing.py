"""Two scanned clips, and which of their frames face one another."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, islice, pairwise
from typing import Self, TypeVar

import av
import numpy as np

from features.measures import slips
from features.measures.delay import BLOCK_MEANS, Delay, find_delay
from features.measures.profile import Profile
from features.measures.progress import Stages
from features.measures.scan import Scan, Scanner, at_times_of, in_step, longest_delay
from features.measures.settings import Settings
from features.measures.source import View
from features.video import align

SAMPLES = 5
SAME_BLOCKS = 0.99
"""The correlation of two clips' block means."""
Item = TypeVar("Item")


@dataclass(frozen=True)
class Pairing:
    reference: View
    processed: View
    original: Scan
    copy: Scan
    settings: Settings
    stages: Stages
    opened: ExitStack
    """Closes the further scans."""

    @property
    def profiles(self) -> tuple[Profile, Profile]:
        if self.original.profile is None or self.copy.profile is None:
            raise TypeError("SI and TI alone compare nothing.")
        return self.original.profile, self.copy.profile

    @property
    def seeks_delay(self) -> bool:
        return self.settings.align and not self.original.info.still

    @property
    def shares_frame_times(self) -> bool:
        """Whether the processed clip has a frame for the moment of each of the reference's."""
        return self.processed.info.rate % self.reference.info.rate == 0

    @cached_property
    def found(self) -> Delay | None:
        found = find_delay(*self.profiles, limit=longest_delay(self.original.info)) if self.seeks_delay else None
        if found and found.frames and slips.fits_better_in_step(*self.profiles, found.frames):
            return Delay(0, BLOCK_MEANS)
        return found

    @property
    def is_plainly_in_step(self) -> bool:
        """For a pair whose delay was not found: it has the same pictures, and no delay would fit them better."""
        original, copy = self.profiles
        if original.frames != copy.frames or not self.levels or self.levels.correlation < SAME_BLOCKS:
            return False
        return slips.no_delay_fits_better(original, copy, limit=longest_delay(self.original.info))

    @cached_property
    def stretches(self) -> list[slips.Stretch]:
        if not self.seeks_delay:
            return slips.steady(*self.profiles, 0)
        delay = self.found.frames if self.found else 0
        return slips.follow(*self.profiles, delay, limit=longest_delay(self.original.info))

    @cached_property
    def here(self) -> np.ndarray:
        """The compared frames of the reference."""
        return np.concatenate([stretch.here for stretch in self.stretches])

    @cached_property
    def there(self) -> np.ndarray:
        return np.concatenate([stretch.there for stretch in self.stretches])

    @property
    def dropped(self) -> list[range]:
        """Frames of the reference, in mid-clip, that the processed clip lacks."""
        return [run for one, other in pairwise(self.stretches) if (run := range(one.here.stop, other.here.start))]

    @property
    def inserted(self) -> list[range]:
        """Frames of the processed clip, in mid-clip, that the reference lacks."""
        return [run for one, other in pairwise(self.stretches) if (run := range(one.there.stop, other.there.start))]

    @cached_property
    def held(self) -> np.ndarray:
        return slips.held_frames(*self.profiles, self.stretches[0].delay)

    @cached_property
    def levels(self) -> align.Levels | None:
        return align.fit_levels(self.rows(Profile.block_means))

    @cached_property
    def misfit(self) -> float:
        """Of a typical pair of frames."""
        each = np.concatenate([slips.misfits(*self.profiles, stretch) for stretch in self.stretches])
        return float(np.exp(np.log(each).mean()))

    def rows(self, read: Callable[[Profile, range], Iterator[np.ndarray]]) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """What the two profiles keep of the compared frames, some frames at a time."""
        first, second = self.profiles
        return chain.from_iterable(
            zip(read(first, stretch.here), read(second, stretch.there), strict=True) for stretch in self.stretches
        )

    def lumas(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Decodes both clips anew."""
        copies = in_step(self.processed.frames(), self.processed.info, self.original)
        return zip(_chosen(self.reference.lumas(), self.here), _chosen(copies, self.there), strict=True)

    def samples(self) -> Iterator[tuple[av.VideoFrame, av.VideoFrame]]:
        """A few pairs of frames from all over the clips, as decoded."""
        places = np.unique(np.linspace(0, len(self.here) - 1, SAMPLES).astype(int))
        originals = (frame for _, frame in self._reported(self.reference.pictures()))
        copies = at_times_of(self.original, self._reported(self.processed.pictures()), self.processed.info)
        return zip(_chosen(originals, self.here[places]), _chosen(copies, self.there[places]), strict=True)

    def viewed(self, reference: View, processed: View) -> Self:
        """The same clips, scanned in other views."""
        if (reference, processed) == (self.reference, self.processed):
            return self
        original = self.original if reference == self.reference else self._scan(reference, None)
        copy = self._scan(processed, original)
        return replace(self, reference=reference, processed=processed, original=original, copy=copy)

    def _scan(self, view: View, original: Scan | None) -> Scan:
        settings = replace(self.settings, measures=tuple(set(self.settings.measures) - {"siti"}))
        scanner = self.opened.enter_context(closing(Scanner(view, settings, original=original)))
        return scanner.finish(self.stages.next(0.1))

    def _reported(self, frames: Iterable[Item]) -> Iterator[Item]:
        """A job can be cancelled only when it reports."""
        for frame in frames:
            self.stages.next(0)(0)
            yield frame


def _chosen(frames: Iterator[Item], places: np.ndarray) -> Iterator[Item]:
    for passed in np.diff(places, prepend=-1) - 1:
        yield from islice(frames, passed, passed + 1)
