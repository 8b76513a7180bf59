"""Keeps what this version stores, for every later one to open: `python -m tests.releases.keep NAME`.

Run it once for each release that changes what is stored. Never replace what an earlier release wrote.
"""

import json
import shutil
import sys
import tempfile
import zipfile
from pathlib import Path

from tests.servers import separate_environment
from tests.vqweb.installations import contents, python, vqweb

COORDINATOR, PASSWORD = "skylark-coordinator", "kept for later versions"
OFFLINE_STUDY = "Wagtail"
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


def pack(data, target):
    with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED) as archive:
        for path in sorted(data.rglob("*")):
            if path.is_file() and not path.relative_to(data).parts[0].startswith("queue"):
                archive.write(path, path.relative_to(data))


def main(name):
    target = Path(__file__).parent / name
    target.mkdir()
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        server, laptop, interrupted = (separate_environment(scratch / each) for each in ("server", "laptop", "jobs"))
        python("-m", "tests.releases.furnish", "everything", scratch, environment=server)
        vqweb("backup", target / "backup.zip", environment=server)
        (target / "expected.json").write_text(json.dumps(essentials(contents(server)), indent=1) + "\n")
        pack(scratch / "server", target / "data-folder.zip")

        python("-m", "tests.analysis.services.exchange.laptop", scratch, environment=laptop)
        shutil.copy(scratch / "package.zip", target)
        shutil.copy(scratch / "bundle2.zip", target / "bundle.zip")
        shutil.copy(scratch / "votes2.csv", target / "bundle-votes.csv")

        python("-m", "tests.releases.furnish", "unfinished-jobs", scratch, environment=interrupted)
        pack(scratch / "jobs", target / "unfinished-jobs.zip")


if __name__ == "__main__":
    main(sys.argv[1])
