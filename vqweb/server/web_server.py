"""The HTTP server, as a process of its own: `python -m vqweb.server.web_server HOST PORT PROCESSES`."""

import gc
import multiprocessing
import os
import signal
import sys
import traceback
from contextlib import closing
from typing import Any

from granian import Granian
from granian.constants import Interfaces
from granian.log import LogLevels

from vqweb.server.processes import end_with_parent

# Each thread holds a database connection. Uploads and clip downloads occupy one while they last.
THREADS = 12
MOST_CONNECTIONS = 2048


def load_application() -> Any:
    # Not os.getppid(): if the server has died meanwhile, that names init or the user's session manager.
    server = getattr(multiprocessing.parent_process(), "pid", None)
    end_with_parent(server)
    try:
        from vqweb.wsgi import application
    except Exception:
        # Starting it again would not help, and would hide the fault from whoever waits for the server.
        traceback.print_exc()
        if server == os.getppid():
            os.kill(server, signal.SIGTERM)
        os._exit(1)
    # A vote gives up the interpreter at each query. It must get it back soon from a thread that renders a page.
    sys.setswitchinterval(0.001)
    gc.freeze()  # or each full collection holds up all requests while it walks through pandas and SciPy

    def answer(environment: dict[str, Any], start_response: Any) -> Any:
        """Granian sends a list in one piece, and anything else as a stream, which costs more."""
        response: Any = application(environment, start_response)
        if isinstance(response, list) or response.streaming:
            return response
        with closing(response):
            return [response.content]

    return answer


def serve(host: str, port: int, processes: int) -> None:
    multiprocessing.set_start_method("spawn")  # forking is unsafe once the parent watch has a thread
    end_with_parent()
    Granian(
        "vqweb.server.web_server:load_application",
        factory=True,
        interface=Interfaces.WSGI,
        address=host,
        port=port,
        workers=processes,
        blocking_threads=THREADS,
        blocking_threads_idle_timeout=600,  # a new thread must connect, and prepare its queries
        backpressure=MOST_CONNECTIONS,
        respawn_failed_workers=True,
        respawn_interval=0.2,
        workers_kill_timeout=2,
        websockets=False,
        log_level=LogLevels.error,
    ).serve()


if __name__ == "__main__":
    serve(sys.argv[1], int(sys.argv[2]), int(sys.argv[3]))
