from importlib import import_module

from django.apps import AppConfig
from django.db.backends.base.base import BaseDatabaseWrapper
from django.db.backends.signals import connection_created


class VqwebConfig(AppConfig):
    name = "vqweb"
    job_handlers = {"rehearsal.sit": "vqweb.server.rehearsal_server.run_sitting"}

    def ready(self) -> None:
        import_module("vqweb.celery")
        connection_created.connect(_turn_off_jit)


def _turn_off_jit(connection: BaseDatabaseWrapper, **_: object) -> None:
    """PostgreSQL overrates the counting rule's subqueries, and then compiles them for far longer than they run."""
    if connection.vendor == "postgresql":
        with connection.cursor() as cursor:
            cursor.execute("SET jit = off")
