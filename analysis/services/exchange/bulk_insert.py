"""Inserting and deleting millions of rows, for which building model instances would take minutes."""

import io
import itertools
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from django.db import connection, models

from sessions.spreadsheets.grid import each

_CHUNK_ROWS = 50_000
_COPY_ESCAPES = str.maketrans({"\\": "\\\\", "\t": "\\t", "\n": "\\n", "\r": "\\r"})


def insert_columns(model: type[models.Model], count: int, values: Mapping[str, Any]) -> None:
    """`values` has, by attribute name, an array in the database's own terms or one Python value for all rows.

    A field that is not named gets its default.
    """
    fields = [field for field in model._meta.concrete_fields if not field.primary_key]
    columns = []
    for field in fields:
        value = values[field.attname] if field.attname in values else field.get_default()
        columns.append(value if isinstance(value, np.ndarray) else field.get_db_prep_save(value, connection))
    quote = connection.ops.quote_name
    target = f"{quote(model._meta.db_table)} ({', '.join(quote(str(field.column)) for field in fields)})"
    with connection.cursor() as cursor:
        for start in range(0, count, _CHUNK_ROWS):
            size = min(_CHUNK_ROWS, count - start)
            chunk = [part[start : start + size] if isinstance(part, np.ndarray) else part for part in columns]
            if connection.vendor == "postgresql":
                rows = zip(*(_as_copy_text(part, size) for part in chunk), strict=True)
                with connection.wrap_database_errors:
                    cursor.copy_expert(f"COPY {target} FROM STDIN", io.StringIO("\n".join(map("\t".join, rows))))
            else:
                parts = (part.tolist() if isinstance(part, np.ndarray) else [part] * size for part in chunk)
                marks = ", ".join(["%s"] * len(fields))
                cursor.executemany(f"INSERT INTO {target} VALUES ({marks})", list(zip(*parts, strict=True)))


def delete_rows(model: type[models.Model], **equal: Any) -> None:
    """Deletes the rows whose fields have these values. Nothing cascades, so no other row may refer to them."""
    quote = connection.ops.quote_name
    fields = {field.name: field for field in model._meta.concrete_fields}
    condition = " AND ".join(f"{quote(str(fields[name].column))} = %s" for name in equal)
    values = [fields[name].get_db_prep_value(value, connection) for name, value in equal.items()]
    with connection.cursor() as cursor:
        cursor.execute(f"DELETE FROM {quote(model._meta.db_table)} WHERE {condition}", values)


def refresh_statistics(*tables: type[models.Model]) -> None:
    """Until PostgreSQL has looked at a table that grew this much, its plans can take minutes instead of seconds."""
    if connection.vendor == "postgresql":
        with connection.cursor() as cursor:
            names = ", ".join(connection.ops.quote_name(model._meta.db_table) for model in tables)
            cursor.execute(f"ANALYZE (SKIP_LOCKED) {names}")


def _as_copy_text(part: Any, size: int) -> Iterable[str]:
    return each(part, _copy_text) if isinstance(part, np.ndarray) else itertools.repeat(_copy_text(part), size)


def _copy_text(value: Any) -> str:
    # `each` hands None over as NaN.
    return "\\N" if value is None or value != value else str(value).translate(_COPY_ESCAPES)
