"""Starting the web server and the workers, and keeping them up."""

import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from types import FrameType

_PARENT_VARIABLE = "VQWEB_PARENT_PID"
_RESTART_PAUSE_SECONDS = 1.0


@dataclass
class Child:
    name: str
    command: Sequence[str]
    process: subprocess.Popen[bytes] | None = None

    def start(self) -> None:
        environment = os.environ | {_PARENT_VARIABLE: str(os.getpid())}
        self.process = subprocess.Popen(self.command, env=environment, stdin=subprocess.DEVNULL)


def web_child(*, host: str, port: int, processes: int) -> Child:
    return Child("web server", [sys.executable, "-m", "vqweb.web_server", host, str(port), str(processes)])


def worker_child(queue: str) -> Child:
    return Child(f"{queue} worker", [sys.executable, "-m", "vqweb", "worker", "--queue", queue])


class Supervisor:
    """Use as a context manager: leaving it, for whatever reason, ends the children."""

    def __init__(self) -> None:
        self._children: list[Child] = []
        self.stopping = False

    def __enter__(self) -> "Supervisor":
        signal.signal(signal.SIGTERM, self._ask_to_stop)
        signal.signal(signal.SIGINT, self._ask_to_stop)
        return self

    def __exit__(self, *_: object) -> None:
        running = [child.process for child in self._children if child.process]
        for process in running:
            process.terminate()
        deadline = time.monotonic() + 4
        for process in running:
            with suppress(subprocess.TimeoutExpired):
                process.wait(max(0, deadline - time.monotonic()))
            process.kill()  # a worker in mid-job; the job will be queued again
            process.wait()

    def start(self, child: Child) -> None:
        self._children.append(child)
        child.start()

    def watch(self) -> None:
        while not self.stopping:
            for child in self._children:
                if child.process and child.process.poll() is not None and not self.stopping:
                    print(f"The {child.name} stopped, and is being started again.", file=sys.stderr, flush=True)
                    child.start()
            time.sleep(_RESTART_PAUSE_SECONDS)

    def _ask_to_stop(self, number: int, frame: FrameType | None) -> None:
        self.stopping = True


def end_with_parent(parent: int | None = None) -> None:
    """If the parent is killed outright, do not live on holding its port or its jobs."""
    parent = parent or int(os.environ.pop(_PARENT_VARIABLE, 0))
    if not parent or os.name != "posix":
        return

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    threading.Thread(target=watch, name="parent-watch", daemon=True).start()
