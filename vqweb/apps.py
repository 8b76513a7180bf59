from importlib import import_module

from django.apps import AppConfig


class VqwebConfig(AppConfig):
    name = "vqweb"
    job_handlers = {"rehearsal.sit": "vqweb.server.rehearsal_server.run_sitting"}

    def ready(self) -> None:
        import_module("vqweb.celery")
