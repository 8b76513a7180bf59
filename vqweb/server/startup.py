"""Starting a command quickly, with Django if it needs the database."""

import gc
import os
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def lasting_imports() -> Iterator[None]:
    """Modules are never garbage. Keeps the collector from walking through them: now, later and at the exit."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def set_up_django() -> None:
    os.environ["DJANGO_SETTINGS_MODULE"] = "vqweb.settings"
    with lasting_imports():
        import django

        django.setup()
