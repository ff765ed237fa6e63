"""Writes for tens of thousands of rows, where `bulk_create` spends most of its time building models."""

import json
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from functools import cache
from typing import Any, TypeVar

from django.db import connection, connections
from django.db.models import Model
from django.db.models.expressions import RawSQL

T = TypeVar("T")
_PLAIN = (str, int, bool, type(None))
_CHUNK = 900  # under the oldest SQLite's limit of parameters


def insert(model: type[Model], fields: Sequence[str], rows: Iterable[Sequence[Any]], **shared: Any) -> None:
    """`rows` hold text, bytes, dates, whole numbers and decimals under `fields`; `shared` values go in every row."""
    known = {field.name: field for field in model._meta.concrete_fields}
    tail = tuple(known[name].get_db_prep_save(value, connection) for name, value in shared.items())
    quote = connection.ops.quote_name
    columns = [quote(str(known[name].column)) for name in (*fields, *shared)]
    target = f"{quote(model._meta.db_table)} ({', '.join(columns)})"
    values: list[Any] = []  # flat, since a tuple for each row would keep the garbage collector busy
    for row in rows:
        values += row
        values += tail
    if not values:
        return
    width = len(columns)
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            with connection.wrap_database_errors, cursor.copy(f"COPY {target} FROM STDIN") as copy:
                for start in range(0, len(values), width):
                    copy.write_row(values[start : start + width])
            return
        places, most = f"({', '.join(['%s'] * width)})", _CHUNK // width
        whole = len(values) - len(values) % (most * width)
        for count, first, end in ((most, 0, whole), (1, whole, len(values))):  # many rows a statement is twice as fast
            if first < end:
                batches: Any = (values[start : start + count * width] for start in range(first, end, count * width))
                cursor.executemany(f"INSERT INTO {target} VALUES {', '.join([places] * count)}", batches)


def insert_one(row: Model) -> None:
    """`row.save()` for a new row, with no signals and no query to build. A JSON field must hold an object."""
    database = connections["default"]  # not its proxy, which is slow
    fields, statement = _insertion(type(row))
    held = [(field, getattr(row, field.attname)) for field in fields]
    values = [value if type(value) in _PLAIN else field.get_db_prep_save(value, database) for field, value in held]
    with database.cursor() as cursor:
        cursor.execute(statement, values)
        (row.pk,) = cursor.fetchone()
    row._state.adding, row._state.db = False, "default"


@cache
def _insertion(model: Any) -> tuple[list[Any], str]:
    fields, quote = [field for field in model._meta.concrete_fields if not field.primary_key], connection.ops.quote_name
    columns, places = ", ".join(quote(field.column) for field in fields), ", ".join(["%s"] * len(fields))
    return fields, f"INSERT INTO {quote(model._meta.db_table)} ({columns}) VALUES ({places}) RETURNING id"


def update(model: type[Model], fields: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Each row holds the values of `fields`, as for `insert`, and then the id of the row that takes them."""
    quote, known = connection.ops.quote_name, {field.name: field.column for field in model._meta.concrete_fields}
    columns = ", ".join(f"{quote(str(known[name]))} = %s" for name in fields)
    with connection.cursor() as cursor:
        cursor.executemany(f"UPDATE {quote(model._meta.db_table)} SET {columns} WHERE id = %s", list(rows))


def as_stored(model: type[Model], fields: Sequence[str], rows: Iterable[Sequence[Any]]) -> list[list[Any]]:
    """Values of any type as the database takes them, for `insert` or `update`. Call it before taking the lock."""
    database, known = connections["default"], {field.name: field for field in model._meta.concrete_fields}
    columns = [known[name] for name in fields]

    def stored(field: Any, value: Any) -> Any:
        if type(value) in _PLAIN:
            return value
        return str(value) if isinstance(value, Decimal) else field.get_db_prep_save(value, database)

    return [list(map(stored, columns, row)) for row in rows]


def among(values: Iterable[str] | Iterable[int]) -> Any:
    """For `__in`, with texts or ids of any number: many go as one parameter."""
    whole = list(values)
    if len(whole) <= _CHUNK:
        return whole
    if connection.vendor == "postgresql":
        return RawSQL(f"SELECT unnest(%s::{'text' if isinstance(whole[0], str) else 'bigint'}[])", [whole])
    return RawSQL("SELECT value FROM json_each(%s)", [json.dumps(whole)])


def chunks(values: Iterable[T]) -> Iterator[list[T]]:
    whole = list(values)
    return (whole[start : start + _CHUNK] for start in range(0, len(whole), _CHUNK))
