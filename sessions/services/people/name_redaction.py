"""People type viewers' names into reasons and notes, which reach the coordinator and the report."""

import re

from django.db import connection, transaction
from django.db.models import Q

from sessions.models import Lab, Study, Viewer
from sessions.models.ranging import RangingRun
from sessions.models.schedule import Excuse

_CHECKPOINT_WAIT_MS = 250  # votes wait meanwhile


def without_names(where: Lab | Study, text: str) -> str:
    """The full name of any viewer there is turned into their code."""
    viewers = where.viewers if isinstance(where, Lab) else Viewer.objects.filter(lab__study=where)
    named = viewers.exclude(name="").values_list("name", "code") if text else ()
    text = text.replace("\0", "")
    for name, code in sorted(named, key=lambda pair: -len(pair[0])):
        text = _with_code_for_name(text, name=name, code=code)
    return text.strip()


def erase_mentions(viewer: Viewer) -> None:
    """Call it inside the transaction that erases the name itself."""
    lab = viewer.lab
    for rows, field in (
        (lab.study.audit_entries.filter(Q(lab=lab) | Q(lab=None)), "reason"),
        (lab.sessions.all(), "note"),
        (lab.viewers.all(), "override_reason"),
        (Excuse.objects.filter(session__lab=lab), "reason"),
        (RangingRun.objects.filter(series__lab=lab), "note"),
    ):
        for pk, text in rows.exclude(**{field: ""}).values_list("pk", field):
            if (coded := _with_code_for_name(text, name=viewer.name, code=viewer.code)) != text:
                rows.filter(pk=pk).update(**{field: coded})
    if connection.vendor == "sqlite":
        transaction.on_commit(_empty_write_ahead_log, robust=True)


def _with_code_for_name(text: str, *, name: str, code: str) -> str:
    words = r"\s+".join(re.escape(word) for word in name.split())
    return re.sub(rf"(?<!\w){words}(?!\w)", lambda _: code, text, flags=re.IGNORECASE) if words else text


def _empty_write_ahead_log() -> None:
    """It holds earlier states of the rows. If a long read is in the way, later writes will cover them instead."""
    with connection.cursor() as cursor:
        (usual_wait,) = cursor.execute("PRAGMA busy_timeout").fetchone()
        cursor.execute(f"PRAGMA busy_timeout={_CHECKPOINT_WAIT_MS}")
        try:
            cursor.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        finally:
            cursor.execute(f"PRAGMA busy_timeout={usual_wait}")
