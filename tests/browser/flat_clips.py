"""Clips of one flat grey, so that a test can tell from the screen which one is showing."""

import av
import cv2
import numpy as np

from features.services.clips import store_clip
from tests.rooms import give_clips

BRIGHTNESS = {None: 220, "high": 150, "low": 60}


def write_flat_clip(path, hrc, *, seconds=0.4):
    picture = np.full((90, 160, 3), BRIGHTNESS.get(hrc, 220), np.uint8)
    if path.suffix == ".png":
        cv2.imwrite(str(path), picture)
        return path
    with av.open(str(path), "w") as container:
        stream = container.add_stream("libvpx-vp9", rate=25, width=160, height=90)
        for _ in range(round(25 * seconds)):
            container.mux(stream.encode(av.VideoFrame.from_ndarray(picture)))
        container.mux(stream.encode())
    return path


def give_flat_clips(study, folder, *, still=False, seconds=0.4):
    def make(scene, hrc):
        path = folder / f"{scene}_{hrc}.{'png' if still else 'webm'}"
        return store_clip(source=write_flat_clip(path, hrc, seconds=seconds), check_now=True)

    give_clips(study, make)


def name_of(brightness):
    return min(BRIGHTNESS, key=lambda hrc: abs(BRIGHTNESS[hrc] - brightness))
