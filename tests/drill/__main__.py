"""`make drill`"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from tests.drill.backends import BACKENDS, available_backends
from tests.drill.safeguards import SAFEGUARDS
from tests.servers import ROOT


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.drill", description="Vote while everything fails.")
    parser.add_argument("--backend", choices=BACKENDS, help="default: both")
    parser.add_argument("--short", action="store_true", help="fewer kills")
    parser.add_argument("--without", choices=SAFEGUARDS, help="defeat this safeguard, to see the drill fail")
    arguments = parser.parse_args()
    backends = [arguments.backend] if arguments.backend else available_backends()
    if not set(backends) <= set(available_backends()):
        parser.error("initdb or redis-server is not installed.")
    if not arguments.backend and backends != list(BACKENDS):
        print("initdb or redis-server is not installed, so only the embedded half is run.")

    began = time.monotonic()
    with tempfile.TemporaryDirectory(prefix="vqweb-drill-") as name:
        folder = Path(name)
        with ThreadPoolExecutor() as pool:  # side by side, as each mostly waits
            outcomes = list(pool.map(lambda backend: _drill(backend, folder, arguments), backends))
    total = {key: sum(each.get(key, 0) for each in outcomes) for key in ("cast", "lost", "doubled", "faults")}
    problems = [problem for each in outcomes for problem in each["problems"]]
    problems += [f"{each['miscounted']} last taps do not count" for each in outcomes if each.get("miscounted")]
    for problem in problems:
        print(f"Problem: {problem}")
    failed = bool(problems or total["lost"] or total["doubled"])
    print(f"The drill {'FAILED' if failed else 'passed'} in {time.monotonic() - began:.0f} s.")
    print("{cast} votes cast, {lost} lost, {doubled} doubled, {faults} faults survived".format(**total))
    return int(failed)


def _drill(backend, folder, arguments):
    outcome = folder / f"{backend}.json"
    words = [backend, "short" if arguments.short else "full", outcome, arguments.without or ""]
    command = [sys.executable, "-m", "tests.drill.one_backend", *words]
    with subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE, text=True) as process:
        for line in process.stdout:
            print(f"{backend:10}{line}", end="", flush=True)
    return json.loads(outcome.read_text()) if outcome.exists() else {"problems": [f"The {backend} half broke off"]}


if __name__ == "__main__":
    sys.exit(main())
