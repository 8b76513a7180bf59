"""An X screen in memory, for real players to draw on."""

import os
import struct
import subprocess
from pathlib import Path

import numpy as np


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
        """Rows × columns × RGB, read from the screen's own memory. One that is taken during a redraw can be torn."""
        dump = (self._folder / "Xvfb_screen0").read_bytes()
        (row_bytes,) = struct.unpack_from(">I", dump, 48)  # in the header of an XWD file
        width, height = self.size
        rows = np.frombuffer(dump[-row_bytes * height :], np.uint8).reshape(height, -1, 4)
        return rows[:, :width, 2::-1]

    def close(self):
        self._process.terminate()
        self._process.wait()
