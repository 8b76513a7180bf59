"""Saying a trial's number aloud, with the system's own voice."""

import shutil
import subprocess
from contextlib import suppress


class Voice:
    def __init__(self) -> None:
        self._espeak, self._say = shutil.which("espeak-ng"), shutil.which("say")
        self._speaking: subprocess.Popen[bytes] | None = None

    @property
    def exists(self) -> bool:
        return bool(self._espeak or self._say)

    def speak(self, text: str, language: str) -> None:
        """The text goes by standard input, where it cannot be taken for an option."""
        self.hush()
        command = [self._espeak, "-v", language.lower()] if self._espeak else [self._say] if self._say else []
        if command:
            with suppress(OSError):
                self._speaking = subprocess.Popen(command, stdin=subprocess.PIPE, stderr=subprocess.DEVNULL)
                if pipe := self._speaking.stdin:
                    with pipe:
                        pipe.write(text.encode())

    def hush(self) -> None:
        if self._speaking:
            self._speaking.kill()
            self._speaking.wait()
            self._speaking = None
