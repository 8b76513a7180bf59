"""Turning a compiled query's rows into what its queryset would give, with the layout worked out only once."""

from collections.abc import Callable, Sequence
from operator import itemgetter
from typing import Any

from django.db import DEFAULT_DB_ALIAS
from django.db.models import Model, QuerySet
from django.db.models.base import ModelState
from django.db.models.query import FlatValuesListIterable, ModelIterable, ValuesListIterable

_VALUES: dict[type, Callable[[list[Any]], Any]] = {ValuesListIterable: tuple, FlatValuesListIterable: itemgetter(0)}


class RowReader:
    def __init__(self, queryset: QuerySet[Any, Any], compiler: Any) -> None:
        self._converters = [
            (place, convert, column)
            for place, (chain, column) in compiler.get_converters([each[0] for each in compiler.select]).items()
            for convert in chain
        ]
        self._make: Callable[[list[Any]], Any]
        if queryset._iterable_class is ModelIterable:
            self._make = _Instances(compiler.klass_info, compiler.select, compiler.annotation_col_map).make
        else:
            self._make = _VALUES[queryset._iterable_class]

    def read(self, rows: Sequence[Sequence[Any]], connection: Any) -> list[Any]:
        made = []
        for row in map(list, rows):
            for place, convert, column in self._converters:
                row[place] = convert(row[place], column, connection)
            made.append(self._make(row))
        return made


class _Instances:
    """Fills a model in as unpickling does, without its constructor. Fields that were not selected stay deferred."""

    def __init__(self, layout: dict[str, Any], select: Sequence[Any], annotations: dict[str, int]) -> None:
        self._model = layout["model"]
        self._places = {select[place][0].target.attname: place for place in layout["select_fields"]} | annotations
        self._key_place = self._places[self._model._meta.pk.attname]
        self._links = [
            (link["local_setter"], _Instances(link, select, {})) for link in layout.get("related_klass_infos", [])
        ]

    def make(self, row: list[Any]) -> Model | None:
        if row[self._key_place] is None:  # an outer join that found nothing
            return None
        instance = object.__new__(self._model)
        instance.__dict__ = {name: row[place] for name, place in self._places.items()}
        instance._state = state = ModelState()
        state.adding, state.db = False, DEFAULT_DB_ALIAS
        for attach, linked in self._links:
            attach(instance, linked.make(row))
        return instance
