"""Bringing the database up to this version."""

from django.core.management import call_command
from django.db import OperationalError, connection

from features.errors import InputError


def migrate() -> None:
    try:
        connection.ensure_connection()
    except OperationalError as error:
        cause = str(error).strip().splitlines()[0]
        raise InputError(f"The database cannot be reached: {cause}. Check DATABASE_URL.") from None
    call_command("migrate", verbosity=0, interactive=False)
