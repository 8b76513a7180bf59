"""Starting the web server and the workers, and keeping them up."""

import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from types import FrameType

_PARENT_VARIABLE = "VQWEB_PARENT_PID"
WEB_PORT_VARIABLE = "VQWEB_WEB_PORT"  # tells workers of the web server that was started with them
_RESTART_PAUSE_SECONDS = 1.0


@dataclass
class Child:
    name: str
    command: Sequence[str]
    variables: dict[str, str] = field(default_factory=dict)  # for it, and for the children started after it
    process: subprocess.Popen[bytes] | None = None

    def start(self) -> None:
        environment = os.environ | self.variables | {_PARENT_VARIABLE: str(os.getpid())}
        self.process = subprocess.Popen(self.command, env=environment, stdin=subprocess.DEVNULL)


def web_child(*, host: str, port: int, processes: int) -> Child:
    command = [sys.executable, "-m", "vqweb.server.web_server", host, str(port), str(processes)]
    return Child("web server", command, {WEB_PORT_VARIABLE: str(port)})


def worker_child(queue: str) -> Child:
    return Child(f"{queue} worker", [sys.executable, "-m", "vqweb", "worker", "--queue", queue])


def stop(children: Sequence[Child]) -> None:
    running = [child.process for child in children if child.process]
    for process in running:
        process.terminate()
    deadline = time.monotonic() + 4
    for process in running:
        with suppress(subprocess.TimeoutExpired):
            process.wait(max(0, deadline - time.monotonic()))
        process.kill()  # a worker in mid-job; the job will be queued again
        process.wait()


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
        stop(self._children)

    def start(self, child: Child) -> None:
        if self._children:
            child.variables = self._children[-1].variables | child.variables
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
