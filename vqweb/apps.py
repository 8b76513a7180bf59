from importlib import import_module

from django.apps import AppConfig


class VqwebConfig(AppConfig):
    name = "vqweb"

    def ready(self) -> None:
        import_module("vqweb.celery")
