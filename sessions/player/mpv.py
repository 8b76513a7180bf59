"""One mpv process, and its JSON IPC. For one thread."""

import itertools
import json
import os
import select
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NoReturn

from features.errors import InputError
from sessions.player.wire import Json

PATIENCE_SECONDS = 15


class MpvDied(Exception):
    """It crashed, was killed or hung."""


class MpvClosed(Exception):
    """Somebody closed its window."""


class MpvRefused(Exception):
    """It would not carry out a command."""


def find_mpv() -> str:
    if sys.platform == "win32":
        raise InputError("This command runs on Linux and macOS. On Windows, open the link in a browser.")
    if program := shutil.which("mpv"):
        return str(Path(program).absolute())
    raise InputError(
        "mpv is not installed, or is not on the PATH. Install it, then run this again.\n"
        "  Debian, Ubuntu:  sudo apt install mpv\n"
        "  Fedora:          sudo dnf install mpv\n"
        "  Arch:            sudo pacman -S mpv\n"
        "  macOS:           brew install mpv\n"
        "  Others:          https://mpv.io/installation/"
    )


class Mpv:
    def __init__(self, command: Sequence[str], folder: Path, on_event: Callable[[Json], None]) -> None:
        self._on_event, self._hung = on_event, False
        self._requests, self._unread = itertools.count(1), b""
        self._replies: dict[int, Json] = {}
        self._errors = tempfile.TemporaryFile()  # noqa: SIM115 (`close` closes it)
        # mpv quits when this socket closes, so it cannot outlive us even if we are killed.
        self._socket, theirs = socket.socketpair()
        self._socket.settimeout(PATIENCE_SECONDS)
        try:
            with theirs:
                self._process = subprocess.Popen(
                    [*command, f"--input-ipc-client=fd://{theirs.fileno()}"],
                    cwd=folder,
                    stdin=subprocess.DEVNULL,
                    stdout=self._errors,
                    stderr=self._errors,
                    pass_fds=[theirs.fileno()],
                    start_new_session=True,  # Ctrl+C in the terminal is for us, and must not look like mpv's death
                )
        except OSError as error:
            self._socket.close()
            self._errors.close()
            raise MpvDied(f"mpv cannot be started ({error.strerror}).") from None

    @property
    def last_words(self) -> str:
        size = os.fstat(self._errors.fileno()).st_size
        tail = os.pread(self._errors.fileno(), 2000, max(0, size - 2000)).decode(errors="replace")
        lines = [line.strip() for line in tail.splitlines() if line.strip() and "Exiting..." not in line]
        return " ".join(lines[-2:])

    def command(self, *words: object, **named: object) -> Any:
        """By position or by name. Either way mpv takes each value as it is, and expands nothing in it."""
        number = next(self._requests)
        line = json.dumps({"command": named or words, "request_id": number}, ensure_ascii=False)
        try:
            self._socket.sendall(line.encode(errors="replace") + b"\n")
        except OSError:
            self._mourn()
        deadline = time.monotonic() + PATIENCE_SECONDS
        while number not in self._replies:
            if (left := deadline - time.monotonic()) < 0:
                self._hung = True
                self._process.kill()
                self._mourn()
            self.listen(left)
        reply = self._replies.pop(number)
        if reply["error"] != "success":
            raise MpvRefused(f"mpv refused a command ({reply['error']}).")
        return reply.get("data")

    def get(self, name: str) -> Any:
        """None where the property has no value now."""
        with suppress(MpvRefused):
            return self.command("get_property", name)

    def set(self, name: str, value: object) -> None:
        self.command("set_property", name, value)

    def listen(self, seconds: float) -> None:
        """Returns once mpv has said something, or after that long."""
        if not select.select([self._socket], [], [], max(seconds, 0))[0]:
            return
        try:
            received = self._socket.recv(2**16)
        except OSError:
            received = b""
        if not received:
            self._mourn()
        *lines, self._unread = (self._unread + received).split(b"\n")
        for line in lines:
            message = json.loads(line.decode(errors="replace"))
            if "event" in message:
                self._on_event(message)
            else:
                self._replies[message["request_id"]] = message

    def close(self) -> None:
        self._socket.close()
        self._wait(2)
        self._errors.close()

    def _wait(self, seconds: float) -> int:
        with suppress(subprocess.TimeoutExpired):
            return self._process.wait(seconds)
        self._process.kill()
        return self._process.wait()

    def _mourn(self) -> NoReturn:
        status = self._wait(PATIENCE_SECONDS)
        if status == 0:
            raise MpvClosed
        if self._hung:
            raise MpvDied("mpv stopped answering.")
        cause = signal.strsignal(-status) if status < 0 else self.last_words or f"exit status {status}"
        raise MpvDied(f"mpv stopped ({cause}).")
