"""Writes for tens of thousands of rows, where `bulk_create` spends most of its time building models."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, TypeVar

from django.db import connection, connections
from django.db.models import Model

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
    if not (values := [(*row, *tail) for row in rows]):
        return
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            with connection.wrap_database_errors, cursor.copy(f"COPY {target} FROM STDIN") as copy:
                for row in values:
                    copy.write_row(row)
        else:
            cursor.executemany(f"INSERT INTO {target} VALUES ({', '.join(['%s'] * len(columns))})", values)


def insert_one(row: Model) -> None:
    """`row.save()` for a new row, with no signals and no query to build. A JSON field must hold an object."""
    meta, database = row._meta, connections["default"]  # not its proxy, which is slow
    fields, quote = [field for field in meta.concrete_fields if not field.primary_key], database.ops.quote_name
    columns, places = ", ".join(quote(str(field.column)) for field in fields), ", ".join(["%s"] * len(fields))
    held = [(field, getattr(row, field.attname)) for field in fields]
    values = [value if type(value) in _PLAIN else field.get_db_prep_save(value, database) for field, value in held]
    with database.cursor() as cursor:
        cursor.execute(f"INSERT INTO {quote(meta.db_table)} ({columns}) VALUES ({places}) RETURNING id", values)
        (row.pk,) = cursor.fetchone()
    row._state.adding, row._state.db = False, "default"


def chunks(values: Iterable[T]) -> Iterator[list[T]]:
    whole = list(values)
    return (whole[start : start + _CHUNK] for start in range(0, len(whole), _CHUNK))
