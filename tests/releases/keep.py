"""Keeps a data folder and a backup of this version for every later one to open: `python -m tests.releases.keep`.

Run it once for each release that changes what is stored. Never replace what an earlier release wrote.
"""

import json
import os
import tempfile
import zipfile
from pathlib import Path

from tests.servers import separate_environment
from tests.vqweb.installations import contents, vqweb
from vqweb import __version__
from vqweb.startup import set_up_django

COORDINATOR, PASSWORD = "skylark-coordinator", "kept for later versions"
# Workers may redo these.
DERIVED = (
    "features.Job",
    "features.StoredMeasurement",
    "analysis.Result",
    "analysis.ResultPart",
    "analysis.StoredObjective",
)


def essentials(found):
    counts = {table: len(rows) for table, rows in found["rows"].items() if table not in DERIVED}
    return {"counts": counts} | {key: found[key] for key in ("files", "votes", "viewers")}


def furnish(scratch):
    set_up_django()
    from django.db import connection

    from sessions.models import Study
    from tests.access.world import World
    from vqweb.upgrade import migrate

    migrate()
    coordinator = World(scratch).coordinator
    coordinator.set_password(PASSWORD)
    coordinator.save()
    Study.objects.update(simulated=True)  # no person cast these votes
    connection.cursor().execute("VACUUM")
    connection.close()


def main():
    target = Path(__file__).parent / __version__
    target.mkdir()
    with tempfile.TemporaryDirectory() as scratch:
        data = Path(scratch) / "data"
        environment = separate_environment(data)
        os.environ.clear()
        os.environ.update(environment)
        furnish(Path(scratch))
        vqweb("backup", target / "backup.zip", environment=environment)
        (target / "expected.json").write_text(json.dumps(essentials(contents(environment)), indent=1) + "\n")
        with zipfile.ZipFile(target / "data-folder.zip", "w", zipfile.ZIP_DEFLATED) as archive:
            for path in sorted(data.rglob("*")):
                if path.is_file() and not path.relative_to(data).parts[0].startswith("queue"):
                    archive.write(path, path.relative_to(data))


if __name__ == "__main__":
    main()
