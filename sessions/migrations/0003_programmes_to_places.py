"""Rows only: PostgreSQL will not alter a table in the transaction that changed its rows."""

from django.db import migrations
from django.db.models import F, Q


def make_places(apps, schema_editor):
    Session, Place = apps.get_model("studies", "Session"), apps.get_model("studies", "Place")
    # One that was closed without starting showed nothing, and gets a new programme if it is opened again.
    for session in Session.objects.filter(Q(started_at__isnull=False) | Q(state="open")).iterator(chunk_size=200):
        Place.objects.bulk_create(
            Place(
                session=session,
                index=index,
                trial_id=entry["trial"],
                phases=[phase | {"sha256": ""} for phase in entry["phases"]],
                pictures_ms=sum(phase["ms"] for phase in entry["phases"]),
                vote_ms=entry["vote_ms"],
                break_ms=entry["break_ms"],
            )
            for index, entry in enumerate(session.programme.get("trials", []))
        )
    # A deadline in the past has the engine work out the true one.
    Session.objects.filter(state="running").update(due_at=F("started_at"))


class Migration(migrations.Migration):
    dependencies = [("studies", "0002_places")]

    operations = [migrations.RunPython(make_places, migrations.RunPython.noop)]
