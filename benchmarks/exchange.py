"""A million votes: from upload to stored study, and out again as a stream.

With DATABASE_URL it makes a scratch database on that PostgreSQL server, and drops it afterwards. The target is by
the clock, so run it on an idle machine.
"""

import os
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
import pandas as pd
import psutil

VIEWERS, SCENES, HRCS = 2_000, 20, 25
VOTES = VIEWERS * SCENES * HRCS
IMPORT_TARGET_SECONDS = 60
STREAM_TARGET_MEGABYTES = 100  # a whole table of a million votes takes several times this


def write_votes(path: Path) -> int:
    """Simulated votes. Returns their sum."""
    viewer, scene, hrc = np.indices((VIEWERS, SCENES, HRCS)).reshape(3, -1)
    scores = np.random.default_rng(1).integers(1, 6, VOTES)
    columns = {"lab": viewer % 4, "viewer": viewer, "scene": scene, "hrc": hrc + 1, "score": scores, "simulated": True}
    pd.DataFrame(columns).to_csv(path, index=False)
    return int(scores.sum())


@contextmanager
def scratch_installation(folder: Path) -> Iterator[str]:
    os.environ["VQWEB_DATA"] = str(folder)
    os.environ.pop("REDIS_URL", None)
    from django.db import connection

    from vqweb.server.startup import set_up_django

    set_up_django()
    name = f"vqweb_benchmark_{os.getpid()}" if connection.vendor == "postgresql" else str(folder / "scratch.sqlite3")
    original = connection.settings_dict["NAME"]
    connection.settings_dict["TEST"]["NAME"] = name
    connection.creation.create_test_db(verbosity=0, serialize=False)
    try:
        yield connection.display_name
    finally:
        connection.creation.destroy_test_db(original, verbosity=0)


def database_seconds() -> float:
    """The CPU time of our PostgreSQL process, where that runs on this machine. SQLite's is part of Python's."""
    from django.db import connection

    if connection.vendor != "postgresql" or connection.settings_dict["HOST"] not in ("", "localhost", "127.0.0.1"):
        return 0
    with suppress(psutil.Error):
        return sum(psutil.Process(connection.connection.get_backend_pid()).cpu_times()[:2])
    return 0


@contextmanager
def timed(step: str, seconds: dict[str, float]) -> Iterator[None]:
    clock, python, database = time.monotonic(), time.process_time(), database_seconds()
    yield
    seconds[step] = time.monotonic() - clock
    python, database = time.process_time() - python, database_seconds() - database
    print(f"{step:<10}{seconds[step]:6.1f} s (CPU: {python:.1f} s Python, {database:.1f} s PostgreSQL)", flush=True)


def measure(folder: Path) -> bool:
    from django.contrib.auth.models import User
    from django.core.files import File

    from analysis.services.exchange import imports
    from analysis.services.exchange.exports import EXPORTS, Selection
    from features.jobs.runner import run_job

    total, seconds = write_votes(folder / "in.csv"), {}
    user = User.objects.create(username="benchmark", is_staff=True)
    with timed("preview", seconds), (folder / "in.csv").open("rb") as file:
        upload = imports.receive(file=File(file, "votes.csv"), user=user)
        run_job(upload.job_id)
    with timed("import", seconds):
        run_job(imports.confirm(upload=upload).job_id)
    upload.refresh_from_db()
    if upload.study is None:
        sys.exit(f"The import failed: {upload.problem or upload.job.error}")

    export, selection = EXPORTS["votes.csv"], Selection(upload.study)
    with timed("export", seconds), (folder / "out.csv").open("wb") as file:
        file.writelines(export.write(selection))
    tracemalloc.start()
    size = sum(map(len, export.write(selection)))
    peak = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    scores = pd.read_csv(folder / "out.csv", usecols=["score"])["score"]
    with timed("undo", seconds):
        imports.undo(upload=upload, user=user)

    whole = seconds["preview"] + seconds["import"]
    print(f"Preview and import: {whole:.1f} s (target: under {IMPORT_TARGET_SECONDS})")
    print(f"Export of {size / 1e6:.0f} MB: {peak:.0f} MB allocated at most (target: under {STREAM_TARGET_MEGABYTES})")
    intact = (len(scores), scores.sum()) == (VOTES, total)
    print(f"Votes exported: {len(scores):,}, {'with the same sum' if intact else 'NOT AS IMPORTED'}")
    return intact and whole < IMPORT_TARGET_SECONDS and peak < STREAM_TARGET_MEGABYTES


def main() -> int:
    with tempfile.TemporaryDirectory() as folder, scratch_installation(Path(folder)) as database:
        print(f"{VOTES:,} simulated votes on {database}")
        return 0 if measure(Path(folder)) else 1


if __name__ == "__main__":
    sys.exit(main())
