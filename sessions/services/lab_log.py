"""What all of a lab's paperwork shares: taking turns, and a log that holds no names."""

import re

from django.contrib.auth.models import User

from sessions.models import Lab
from sessions.services import audit


def lock_lab(lab: Lab) -> None:
    """Two operators may reach for the same seat or hour at once; within a transaction, this makes them take turns."""
    Lab.objects.select_for_update(no_key=True).get(pk=lab.pk)


def with_code_for_name(text: str, *, name: str, code: str) -> str:
    words = r"\s+".join(re.escape(word) for word in name.split())
    return re.sub(rf"(?<!\w){words}(?!\w)", lambda _: code, text, flags=re.IGNORECASE) if words else text


def without_names(lab: Lab, text: str) -> str:
    """Reasons reach the coordinator and the report, so a viewer's full name is turned into their code."""
    named = lab.viewers.exclude(name="").values_list("name", "code") if text else ()
    for name, code in sorted(named, key=lambda pair: -len(pair[0])):
        text = with_code_for_name(text, name=name, code=code)
    return text.strip()


def log(*, lab: Lab, kind: str, text: str, user: User | None, reason: str = "") -> None:
    audit.record(study=lab.study, lab=lab, user=user, kind=kind, text=text, reason=without_names(lab, reason))
