"""The HTTP server, as a process of its own: `python -m vqweb.server.web_server HOST PORT PROCESSES`."""

import gc
import multiprocessing
import os
import signal
import sys
import traceback
from typing import Any

from granian import Granian
from granian.constants import Interfaces
from granian.log import LogLevels

from vqweb.server.cores import keep_to_one_core
from vqweb.server.processes import end_with_parent
from vqweb.server.startup import lasting_imports

MOST_CONNECTIONS = 8192  # for each process. A tablet has a socket, and a connection for its votes.
_PROCESSES_VARIABLE = "VQWEB_WEB_PROCESSES"


def load_application() -> Any:
    # Not os.getppid(): if the server has died meanwhile, that names init or the user's session manager.
    server = getattr(multiprocessing.parent_process(), "pid", None)
    processes = int(os.environ[_PROCESSES_VARIABLE])
    all_cores = keep_to_one_core(server=server, processes=processes)
    end_with_parent(server)
    try:
        with lasting_imports():  # or each full collection holds up all requests while it walks through pandas and SciPy
            from vqweb.wsgi import application  # noqa: I001 (this sets Django up, which the next import needs)
            from analysis.figures.process import DRAWER
            from vqweb.http.gateway.application import build_application
    except Exception:
        # Starting it again would not help, and would hide the fault from whoever waits for the server.
        traceback.print_exc()
        if server == os.getppid():
            os.kill(server, signal.SIGTERM)
        os._exit(1)
    DRAWER.in_child, DRAWER.cores = True, all_cores
    # A vote gives up the interpreter at each query. It must get it back soon from a thread that renders a page.
    sys.setswitchinterval(0.001)
    gc.set_threshold(20_000)  # a page's rows are then freed before a collection has to walk through them
    return build_application(application, only_web_process=processes == 1)


def _allow_many_connections() -> None:
    """The usual limit of 1,024 open files, or 256 on macOS, would be met by a few hundred tablets."""
    if sys.platform != "win32":
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        wanted = MOST_CONNECTIONS + 2000 if hard == resource.RLIM_INFINITY else min(MOST_CONNECTIONS + 2000, hard)
        if 0 <= soft < wanted:
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))


def serve(host: str, port: int, processes: int) -> None:
    multiprocessing.set_start_method("spawn")  # forking is unsafe once the parent watch has a thread
    end_with_parent()
    _allow_many_connections()
    os.environ[_PROCESSES_VARIABLE] = str(processes)
    Granian(
        "vqweb.server.web_server:load_application",
        factory=True,
        interface=Interfaces.ASGI,
        address=host,
        port=port,
        workers=processes,
        backpressure=MOST_CONNECTIONS,
        respawn_failed_workers=True,
        respawn_interval=0.2,
        workers_kill_timeout=2,
        log_level=LogLevels.error,
    ).serve()


if __name__ == "__main__":
    serve(sys.argv[1], int(sys.argv[2]), int(sys.argv[3]))
