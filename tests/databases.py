"""PostgreSQL, made quicker for a database that is thrown away."""

from contextlib import contextmanager
from unittest.mock import patch

from django.db import connection
from django.db.backends.postgresql.operations import DatabaseOperations

_truncating_flush = DatabaseOperations.sql_flush


@contextmanager
def throw_away_postgresql(blocker):
    with blocker.unblock(), connection.cursor() as cursor:
        # Only a crash of PostgreSQL itself could tell, and the drill does that to a PostgreSQL of its own.
        cursor.execute(f"ALTER DATABASE {connection.settings_dict['NAME']} SET synchronous_commit = off")
    with patch.object(DatabaseOperations, "sql_flush", _deleting_flush):
        yield
    # PostgreSQL refuses to drop the database while a thread or a killed server is still connected to it.
    with blocker.unblock(), connection.cursor() as cursor:
        others = "pg_stat_activity WHERE datname = current_database() AND pid <> pg_backend_pid()"
        cursor.execute(f"SELECT pg_terminate_backend(pid) FROM {others}")


def _deleting_flush(operations, style, tables, **options):
    """TRUNCATE makes new files for every table and index, which takes far longer than deleting a test's rows."""
    if options.get("reset_sequences") or not tables:
        return _truncating_flush(operations, style, tables, **options)
    names = [operations.quote_name(table) for table in tables]
    return [f"LOCK {', '.join(names)}", *(f"DELETE FROM {name}" for name in names)]
