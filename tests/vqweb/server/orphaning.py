"""Run, it adopts orphans as init does, and starts a web server. Imported as that server's settings, it makes one."""

import ctypes
import multiprocessing
import os
import signal
import subprocess
import sys
from contextlib import suppress

_PR_SET_CHILD_SUBREAPER = 36


def count_signals_to_the_adopter(command):
    assert ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0) == 0
    received = []
    signal.signal(signal.SIGTERM, lambda *_: received.append(1))
    subprocess.run(command, check=False)
    with suppress(ChildProcessError):
        while True:
            os.wait()
    return len(received)


def lose_the_server_and_fail():
    server = multiprocessing.parent_process().pid
    os.kill(server, signal.SIGKILL)
    while os.getppid() == server:
        pass
    raise ImportError("These settings cannot load")


if __name__ == "__main__":
    print(count_signals_to_the_adopter(sys.argv[1:]), "signals")
else:
    lose_the_server_and_fail()
