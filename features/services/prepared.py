"""Queries that are turned into SQL once, for the few requests that come hundreds of times a second.

Django spends about ten times as long on building a small query as the database does on answering it.
"""

import threading
from collections.abc import Callable
from functools import cache
from typing import Any, Generic, TypeVar

from django.db import DEFAULT_DB_ALIAS, connections, models
from django.db.models import Expression, Field, QuerySet

Row = TypeVar("Row")


class Given(Expression):
    """Stands in a prepared query for the value of this name. It must not be None."""

    def __init__(self, name: str, kind: type[Field] = models.BigIntegerField) -> None:
        super().__init__(output_field=kind())
        self.name = name

    def as_sql(self, compiler: Any, connection: Any) -> tuple[str, Any]:
        return "%s", [self]


class Prepared(Generic[Row]):
    """Decorates a function that returns a queryset. Each call runs it afresh: no rows are cached."""

    def __init__(self, build: Callable[[], QuerySet[Any, Row]]) -> None:
        self._build = build
        self._own = threading.local()  # a compiler belongs to one thread's connection

    def __call__(self, **values: object) -> list[Row]:
        own, connection = self._own, connections[DEFAULT_DB_ALIAS]
        if getattr(own, "connection", None) is not connection:
            self._compile(connection)
        own.bound = [
            each.output_field.get_db_prep_value(values[each.name], connection) if isinstance(each, Given) else each
            for each in own.parameters
        ]
        return list(own.queryset._iterable_class(own.queryset))

    def first(self, **values: object) -> Row | None:
        return next(iter(self(**values)), None)

    def _compile(self, connection: Any) -> None:
        """Leaves Django to run the query and make the rows, with a compiler that already has its answers."""
        own = self._own
        own.queryset = self._build()
        compiler = own.queryset.query.get_compiler(connection=connection)
        sql, own.parameters = compiler.as_sql()
        converters = compiler.get_converters([column for column, _, _ in compiler.select[: compiler.col_count]])
        compiler.as_sql = lambda: (sql, own.bound)
        compiler.get_converters = lambda columns: converters
        own.queryset.query.get_compiler = lambda *arguments, **options: compiler
        own.connection = connection


def insert(row: models.Model) -> None:
    """Stores a new row with one statement, and sets its id. No signal is sent."""
    connection = connections[DEFAULT_DB_ALIAS]
    sql, fields = _insertion(type(row))
    values = [field.get_db_prep_save(field.pre_save(row, True), connection) for field in fields]
    with connection.cursor() as cursor:
        cursor.execute(sql, values)
        row.pk = cursor.lastrowid if connection.vendor == "sqlite" else cursor.fetchone()[0]
    row._state.adding, row._state.db = False, DEFAULT_DB_ALIAS


@cache
def _insertion(model: type[models.Model]) -> tuple[str, list[Field]]:
    connection = connections[DEFAULT_DB_ALIAS]
    fields = [field for field in model._meta.concrete_fields if not field.primary_key]
    table, *columns = map(connection.ops.quote_name, [model._meta.db_table, *(str(field.column) for field in fields)])
    # Asked to return a row, SQLite would hold its lock until this thread next had the interpreter.
    returning = "" if connection.vendor == "sqlite" else " RETURNING id"
    return f"INSERT INTO {table} ({', '.join(columns)}) VALUES ({', '.join(['%s'] * len(fields))}){returning}", fields
