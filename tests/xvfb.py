"""An X screen in memory, for real players to draw on."""

import os
import subprocess
from pathlib import Path

import numpy as np
from PIL import ImageGrab


class Xvfb:
    def __init__(self, folder, size):
        self.size, self._folder = size, Path(folder)
        self._folder.mkdir(parents=True, exist_ok=True)
        screen = ["-screen", "0", f"{size[0]}x{size[1]}x24", "-fbdir", self._folder]
        # Without -noreset it starts afresh whenever its last window closes, and refuses the next for a moment.
        command = ["Xvfb", "-displayfd", "1", *screen, "-nolisten", "tcp", "-nocursor", "-noreset"]
        self._process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True)
        with self._process.stdout as told:
            number = told.readline().strip()
        assert number, "Xvfb did not start"
        self.display = f":{number}"

    @property
    def environment(self):
        """For a process that is to draw here."""
        kept = {name: value for name, value in os.environ.items() if name != "WAYLAND_DISPLAY"}
        return kept | {"DISPLAY": self.display}

    def screenshot(self):
        """Rows × columns × RGB. The X server takes it between two redraws, so it is never torn."""
        return np.asarray(ImageGrab.grab(xdisplay=self.display))

    def green_at_middle(self):
        """From the screen's own memory, which is cheap enough to ask for every few milliseconds."""
        width, height = self.size
        with (self._folder / "Xvfb_screen0").open("rb", buffering=0) as dump:
            dump.seek(-4 * (width * (height // 2) + width // 2), os.SEEK_END)
            return dump.read(4)[1]

    def close(self):
        self._process.terminate()
        self._process.wait()
