"""`python -m tests.drill.one_backend BACKEND full|short OUTCOME.json SAFEGUARD`: each backend needs its own process."""

import json
import os
import sys
from pathlib import Path

from tests.drill.backends import own_backend
from tests.drill.safeguards import defeat
from vqweb.server.startup import set_up_django


def main(name, length, outcome, without):
    with own_backend(name) as backend:
        os.environ["VQWEB_JOB_LOST_SECONDS"] = "10"
        set_up_django()
        from tests.drill import scenario
        from vqweb.server.upgrade import migrate

        migrate()
        if without:
            defeat(without)
        Path(outcome).write_text(json.dumps(scenario.run(backend, short=length == "short")))


if __name__ == "__main__":
    main(*sys.argv[1:])
