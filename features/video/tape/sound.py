"""What is heard on a tape: the cues' tones, and the sound of clips that are to be heard."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise

import numpy as np

from features.video.sound_track import Sound, SoundReader, sound_of
from features.video.tape.cues import Cue, Footage, Tone

_USUAL_RATE = 48000
_LEVEL = 0.1  # −20 dBFS, the usual line-up level
_RAMP_SECONDS = 0.005  # a tone that starts or stops at once clicks


class TapeSound:
    """It has the highest rate and the most channels among its clips, and at least two channels."""

    def __init__(self, cues: Sequence[Cue]) -> None:
        heard = {cue.footage for cue in cues if cue.footage and cue.audible}
        self._sounds: dict[Footage | None, Sound] = {
            footage: sound for footage in heard if (sound := sound_of(footage.path, footage.info))
        }
        self.rate = max((sound.rate for sound in self._sounds.values()), default=_USUAL_RATE)
        self.channels = max([2, *(sound.channels for sound in self._sounds.values())])
        resampled = sum(sound.rate != self.rate for sound in self._sounds.values())
        note = f"Sound at a lower rate, resampled to {self.rate} Hz: {resampled} of {len(self._sounds)} clips."
        self.notes = [note] if resampled else []

    def by_frame(self, cue: Cue, span: range, frame_rate: Fraction) -> Iterator[np.ndarray]:
        """The samples that go with each frame of the span."""
        edges = [round(number * self.rate / frame_rate) for number in range(span.start, span.stop + 1)]
        sound = self._sounds.get(cue.footage) if cue.audible else None
        reader = sound and SoundReader(replace(sound, rate=self.rate, channels=self.channels))
        for first, end in pairwise(edge - edges[0] for edge in edges):
            yield reader.read(end - first) if reader else self._tone(cue.tone, first, end, edges[-1] - edges[0])

    def _tone(self, tone: Tone | None, first: int, end: int, stop: int) -> np.ndarray:
        samples = np.zeros((end - first, self.channels), np.int32)
        if tone:
            seconds = np.arange(first, end) / self.rate
            length = min(tone.seconds, stop / self.rate)
            envelope = (np.minimum(seconds, length - seconds) / _RAMP_SECONDS).clip(0, 1)
            wave = _LEVEL * envelope * np.sin(2 * np.pi * tone.hertz * seconds)
            samples[:, :2] = np.rint(wave * 2**23).astype(np.int32)[:, None] << 8
        return samples
