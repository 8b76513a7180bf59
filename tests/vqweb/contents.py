"""Prints all that an installation holds, as JSON: `python -m tests.vqweb.contents`."""

import hashlib
import json
from pathlib import Path

from vqweb.server.startup import set_up_django


def contents():
    from django.apps import apps
    from django.conf import settings

    from sessions.models import Study
    from sessions.services.votes.analysis_tables import viewer_table, vote_table

    own = [m for m in apps.get_models(True) if m._meta.app_label in ("studies", "features", "analysis")]
    root = Path(settings.MEDIA_ROOT)
    files = [path for path in root.rglob("*") if path.is_file()]
    return {
        "rows": {
            m._meta.label: list(m._base_manager.order_by("pk").values()) for m in [*own, apps.get_model("auth.User")]
        },
        "files": {str(path.relative_to(root)): hashlib.sha256(path.read_bytes()).hexdigest() for path in files},
        "votes": {study.name: vote_table(study).to_csv() for study in Study.objects.all()},
        "viewers": {study.name: viewer_table(study).sort_index(axis=1).to_csv() for study in Study.objects.all()},
    }


if __name__ == "__main__":
    set_up_django()
    print(json.dumps(contents(), default=lambda v: bytes(v).hex() if isinstance(v, memoryview | bytes) else str(v)))
