"""Where drawing runs. A web process leaves it to a child, so that it cannot take the interpreter from a vote."""

import os
import pickle
import signal
import subprocess
import sys
import threading
import time
import traceback
from contextlib import suppress
from queue import SimpleQueue
from typing import Any

from features.errors import InputError

LONGEST_DRAWING_SECONDS = 120
LIFETIME_SECONDS = 3600  # the child's memory goes with it, and so do the drawings that it kept
_GRACE_SECONDS = 1  # for an idle child to end by itself, which removes any temporary folder of Matplotlib's
_NICENESS = 5
_FAILED = "The figure could not be drawn. Try again; its numbers are in its CSV file."


def _call(task: str, arguments: tuple[Any, ...]) -> Any:
    from analysis.figures.drawing import tasks  # Matplotlib takes half a second to import

    return getattr(tasks, task)(*arguments)


class Drawer:
    """Draws one figure at a time, as Matplotlib's settings are global."""

    def __init__(self) -> None:
        self.in_child = False
        self.cores: list[int] = []  # for the child, which would else share the one core that its parent keeps to
        self._turn = threading.Lock()
        self._child: subprocess.Popen[bytes] | None = None

    def run(self, task: str, *arguments: Any) -> Any:
        """`task` names a function of `drawing.tasks`."""
        with self._turn:
            if not self.in_child:
                return _call(task, arguments)
            if self._child is None or self._child.poll() is not None:
                self._start()
            outcome = self._ask(task, arguments)
        if isinstance(outcome, InputError):
            raise outcome
        return outcome

    def stop(self) -> None:
        with self._turn:
            self._end()

    def _start(self) -> None:
        self._end()
        command = [sys.executable, "-c", f"from {__name__} import serve; serve()"]
        self._child = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        if sys.platform == "linux" and self.cores:
            with suppress(OSError):
                os.sched_setaffinity(self._child.pid, self.cores)
        self._retirement = _after(LIFETIME_SECONDS, self.stop)

    def _ask(self, task: str, arguments: tuple[Any, ...]) -> Any:
        child: Any = self._child
        patience = _after(LONGEST_DRAWING_SECONDS, child.kill)
        try:
            pickle.dump((task, arguments), child.stdin)
            child.stdin.flush()
            return pickle.load(child.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            self._end()
            return InputError(_FAILED)
        finally:
            patience.cancel()

    def _end(self) -> None:
        if child := self._child:
            self._child = None
            self._retirement.cancel()
            with suppress(OSError, ValueError, subprocess.TimeoutExpired):
                child.communicate(timeout=_GRACE_SECONDS)  # which closes its input
            with suppress(OSError), child:  # which closes its pipes and waits for it
                child.kill()


def _after(seconds: float, action: Any) -> threading.Timer:
    timer = threading.Timer(seconds, action)
    timer.daemon = True
    timer.start()
    return timer


def serve() -> None:
    """The child."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if sys.platform != "win32":
        os.nice(_NICENESS)
    answers, sys.stdout = sys.stdout.buffer, sys.stderr
    requests: SimpleQueue[tuple[str, tuple[Any, ...]] | None] = SimpleQueue()
    threading.Thread(target=_listen, args=[requests], daemon=True).start()
    with suppress(BrokenPipeError):
        while request := requests.get():
            try:
                outcome = _call(*request)
            except InputError as refusal:
                outcome = refusal
            except Exception:
                traceback.print_exc()
                outcome = InputError(_FAILED)
            pickle.dump(outcome, answers)
            answers.flush()


def _listen(requests: SimpleQueue) -> None:
    """The parent's end closes the pipe. That ends the child, even in the middle of a drawing."""
    try:
        while True:
            requests.put(pickle.load(sys.stdin.buffer))
    finally:
        requests.put(None)
        time.sleep(_GRACE_SECONDS)
        os._exit(0)


DRAWER = Drawer()
