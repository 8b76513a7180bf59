"""How soon a vote is acknowledged in a busy installation. Run: python -m benchmarks.load

A real `vqweb serve` with its workers, on a database of its own. Rooms keep the test plan's pace, each with a display
and an open console, two thirds of the way through a tape. All of a room vote at the same instant, and video is encoded
throughout. The simulated devices run on the same machine.
"""

import argparse
import subprocess
import sys

from tests.drill.backends import BACKENDS, available_backends, own_backend
from vqweb.server.startup import set_up_django

TABLETS = {"embedded": 60, "postgresql": 300}
WEB_PROCESSES = {"embedded": 1, "postgresql": 2}
TARGET_MS = 100


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--backend", choices=BACKENDS, help="default: both")
    parser.add_argument("--tablets", type=int, help="default: 60 embedded, 300 on PostgreSQL")
    parser.add_argument("--seats", type=int, default=20, help="tablets in each room (default: 20)")
    parser.add_argument("--trials", type=int, default=3, help="of 32 s each (default: 3)")
    parser.add_argument("--processes", type=int, help="web processes (default: 1 embedded, 2 on PostgreSQL)")
    arguments = parser.parse_args()
    if not (name := arguments.backend):
        command = [sys.executable, "-m", "benchmarks.load", *sys.argv[1:], "--backend"]
        return max(subprocess.run([*command, each]).returncode for each in BACKENDS)
    if name not in available_backends():
        sys.exit("initdb or redis-server is not installed.")

    rooms = -(-(arguments.tablets or TABLETS[name]) // arguments.seats)
    processes = arguments.processes or WEB_PROCESSES[name]
    print(f"{BACKENDS[name]}: {rooms} rooms of {arguments.seats} tablets, web processes: {processes}", flush=True)
    with own_backend(name) as backend:
        set_up_django()
        from benchmarks.busy_rooms import measure
        from vqweb.server.upgrade import migrate

        migrate()
        found = measure(backend.folder, rooms, arguments.seats, arguments.trials, processes)
    met = found.percentile(95) <= TARGET_MS and not found.faults and found.encoding_share > 0.9
    print(
        f"  {len(found.waits)} votes acknowledged in {found.percentile(50):.0f} ms (median), "
        f"{found.percentile(95):.0f} ms (95th percentile, target {TARGET_MS}), "
        f"{found.percentile(100):.0f} ms (slowest)\n"
        f"  {found.requests_a_second:.0f} requests a second; "
        f"errors and lost or doubled votes: {dict(found.faults) or 0}\n"
        f"  Web processes used {found.web_cores:.2f} cores and the simulated devices {found.client_cores:.2f}; "
        f"a video job ran for {found.encoding_share:.0%} of the time\n"
        f"  The machine's host took {found.stolen_share:.0%} of its CPU{'' if met else '  MISSED'}"
    )
    return int(not met)


if __name__ == "__main__":
    sys.exit(main())
