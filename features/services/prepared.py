"""Queries that are turned into SQL once, for the few requests that come hundreds of times a second.

Django spends about ten times as long on building a small query as the database does on answering it.
"""

import threading
import uuid
from collections.abc import Callable, Sequence
from copy import copy
from functools import cache, cached_property
from typing import Any, Generic, TypeVar

from django.db import DEFAULT_DB_ALIAS, connections, models
from django.db.models import Expression, Field, QuerySet
from psycopg2.extensions import AsIs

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
        connection.close_if_health_check_failed()
        connection.ensure_connection()
        if getattr(own, "link", None) is not connection.connection:
            self._attach(connection)
        own.bound = [
            each.output_field.get_db_prep_value(values[each.name], connection) if isinstance(each, Given) else each
            for each in own.parameters
        ]
        return list(own.queryset._iterable_class(own.queryset))

    def first(self, **values: object) -> Row | None:
        return next(iter(self(**values)), None)

    @cached_property
    def _compiled(self) -> tuple[Any, Any, str, Sequence[Any]]:
        queryset = self._build()
        compiler: Any = queryset.query.get_compiler(DEFAULT_DB_ALIAS)
        sql, parameters = compiler.as_sql()
        converters = compiler.get_converters([column for column, _, _ in compiler.select[: compiler.col_count]])
        compiler.get_converters = lambda columns: converters
        return queryset, compiler, sql, parameters

    def _attach(self, connection: Any) -> None:
        """Leaves Django to run the query and make the rows, with a compiler that already has its answers."""
        own = self._own
        queryset, shared, sql, own.parameters = self._compiled
        if connection.vendor == "postgresql":
            sql, own.parameters = _prepared_in_postgresql(connection, sql, own.parameters)
        compiler, own.queryset = copy(shared), queryset.all()
        compiler.connection, compiler.as_sql = connection, lambda: (sql, own.bound)
        own.queryset.query.get_compiler = lambda *arguments, **options: compiler
        own.link = connection.connection


def _prepared_in_postgresql(connection: Any, sql: str, parameters: Sequence[Any]) -> tuple[str, list[Given]]:
    """Or it would plan the joins each time, which takes longer than to run them."""
    given = {each.name: each for each in parameters if isinstance(each, Given)}
    places = {
        name: AsIs(f"${number}::{each.output_field.db_type(connection)}")
        for number, (name, each) in enumerate(given.items(), 1)
    }
    name = f"prepared_{uuid.uuid4().hex}"
    with connection.wrap_database_errors, connection.connection.cursor() as cursor:
        values = [places[each.name] if isinstance(each, Given) else each for each in parameters]
        cursor.execute(f"PREPARE {name} AS {sql}", values)
    return f"EXECUTE {name} ({', '.join(['%s'] * len(given))})", list(given.values())


def insert(rows: Sequence[models.Model]) -> None:
    """Stores new rows of one model with one statement. They are not told their ids, and no signal is sent."""
    connection = connections[DEFAULT_DB_ALIAS]
    head, fields = _insertion(type(rows[0]))
    values = [field.get_db_prep_save(field.pre_save(row, True), connection) for row in rows for field in fields]
    places = f"({', '.join(['%s'] * len(fields))})"
    with connection.cursor() as cursor:
        cursor.execute(f"{head} VALUES {', '.join([places] * len(rows))}", values)


@cache
def _insertion(model: type[models.Model]) -> tuple[str, list[Field]]:
    quoted = connections[DEFAULT_DB_ALIAS].ops.quote_name
    fields = [field for field in model._meta.concrete_fields if not field.primary_key]
    columns = ", ".join(quoted(str(field.column)) for field in fields)
    return f"INSERT INTO {quoted(model._meta.db_table)} ({columns})", fields
