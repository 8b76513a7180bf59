from django.contrib.auth.models import User

from sessions.models import AuditEntry, Lab, Study
from sessions.services.people.name_redaction import without_names


def record(
    *, study: Study, kind: str, text: str, user: User | None, lab: Lab | None = None, reason: str = ""
) -> AuditEntry:
    """Add a line to the study's log. In `text`, name viewers by code, never by name."""
    reason = without_names(lab or study, reason)
    return AuditEntry.objects.create(study=study, lab=lab, user=user, kind=kind, text=text, reason=reason)
