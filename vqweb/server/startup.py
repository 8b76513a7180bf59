"""For the commands that need the database."""

import os


def set_up_django() -> None:
    import django

    os.environ["DJANGO_SETTINGS_MODULE"] = "vqweb.settings"
    django.setup()
