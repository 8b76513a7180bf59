"""Queries that are turned into SQL once, for the few requests that come hundreds of times a second.

Django spends about ten times as long on building a small query, and its rows, as the database does on answering it.
"""

import threading
import uuid
from collections.abc import Callable, Sequence
from functools import cache, cached_property
from typing import Any, Generic, TypeVar

from django.db import DEFAULT_DB_ALIAS, connections, models
from django.db.models import Expression, Field, QuerySet
from psycopg2.extensions import AsIs

from features.services.row_reader import RowReader

Row = TypeVar("Row")

_PLAIN_FIELDS = (models.BooleanField, models.CharField, models.FloatField, models.IntegerField)


class Given(Expression):
    """Stands in a prepared query for the value of this name. It must not be None."""

    def __init__(self, name: str, kind: type[Field] = models.BigIntegerField) -> None:
        super().__init__(output_field=kind())
        self.name = name

    def as_sql(self, compiler: Any, connection: Any) -> tuple[str, Any]:
        return "%s", [self]


class Prepared(Generic[Row]):
    """Decorates a function that returns a queryset, of models or from `values_list`. No rows are cached."""

    def __init__(self, build: Callable[[], QuerySet[Any, Row]]) -> None:
        self._build = build
        self._own = threading.local()  # each thread has a connection of its own

    def __call__(self, **values: object) -> list[Row]:
        own, connection = self._own, connections[DEFAULT_DB_ALIAS]
        sql, parameters, reader = self._compiled
        with connection.cursor() as cursor:
            if connection.vendor == "postgresql":
                if getattr(own, "link", None) is not connection.connection:
                    own.statement = _prepared_in_postgresql(connection, sql, parameters)
                    own.link = connection.connection
                sql, parameters = own.statement
            bound = [
                each.output_field.get_db_prep_value(values[each.name], connection) if type(each) is Given else each
                for each in parameters
            ]
            cursor.execute(sql, bound)
            return reader.read(cursor.fetchall(), connection)

    def first(self, **values: object) -> Row | None:
        return next(iter(self(**values)), None)

    @cached_property
    def _compiled(self) -> tuple[str, Sequence[Any], RowReader]:
        queryset = self._build()
        compiler = queryset.query.get_compiler(DEFAULT_DB_ALIAS)
        sql, parameters = compiler.as_sql()
        return sql, parameters, RowReader(queryset, compiler)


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
        cursor.execute(f"SET plan_cache_mode = force_generic_plan; PREPARE {name} AS {sql}", values)
    arguments = f" ({', '.join(['%s'] * len(given))})" if given else ""
    return f"EXECUTE {name}{arguments}", list(given.values())


def insert(rows: Sequence[models.Model]) -> None:
    """Stores new rows of one model with one statement. They are not told their ids, and no signal is sent."""
    connection = connections[DEFAULT_DB_ALIAS]
    head, fields = _insertion(type(rows[0]))
    values = [
        row.__dict__[field.attname] if plain else field.get_db_prep_save(field.pre_save(row, True), connection)
        for row in rows
        for field, plain in fields
    ]
    places = f"({', '.join(['%s'] * len(fields))})"
    with connection.cursor() as cursor:
        cursor.execute(f"{head} VALUES {', '.join([places] * len(rows))}", values)


@cache
def _insertion(model: type[models.Model]) -> tuple[str, list[tuple[Field, bool]]]:
    """Each field comes with whether the database takes its values as they are."""
    quoted = connections[DEFAULT_DB_ALIAS].ops.quote_name
    fields = [field for field in model._meta.concrete_fields if not field.primary_key]
    columns = ", ".join(quoted(str(field.column)) for field in fields)
    return f"INSERT INTO {quoted(model._meta.db_table)} ({columns})", [
        (field, isinstance(getattr(field, "target_field", field), _PLAIN_FIELDS)) for field in fields
    ]
