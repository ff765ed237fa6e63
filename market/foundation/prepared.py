"""Queries that live posts and most pages run. Building a small query costs Django ten times what running it does."""

from collections.abc import Callable, Iterator
from datetime import date, timedelta
from functools import wraps
from itertools import count
from typing import Any, ParamSpec

from django.db import connections
from django.db.models import QuerySet
from django.db.models.query import ValuesListIterable

P = ParamSpec("P")
_LONGEST = 24  # arguments; a query with more is built as usual, so that few shapes are kept


def prepared(build: Callable[P, QuerySet[Any, Any]]) -> Callable[P, list[Any]]:
    """Run the query that `build` returns, compiling it once a connection.

    Its arguments are texts, whole numbers and dates, or tuples of them, given by position. `build` may only put them
    in conditions as they are: it is called with stand-ins, whose places in the SQL then take the real values.
    """

    @wraps(build)
    def run(*args: P.args, **kwargs: P.kwargs) -> list[Any]:
        values, connection = _flat(args), connections["default"]
        if len(values) > _LONGEST:
            return list(build(*args, **kwargs))
        shape = build, tuple(tuple(map(type, arg)) if isinstance(arg, tuple) else type(arg) for arg in args)
        known = vars(connection).setdefault("prepared_queries", {})
        if shape not in known:
            known[shape] = _compiled(build, _stand_in(args, count()), connection)
        return list(known[shape](values))

    return run


def _compiled(build: Callable[..., Any], stand_ins: tuple[Any, ...], connection: Any) -> Callable[[list[Any]], Any]:
    def adapted(value: Any) -> Any:
        return connection.ops.adapt_datefield_value(value) if isinstance(value, date) else value

    rows = build(*stand_ins)
    compiler = rows.query.get_compiler(connection=connection)
    sql, params = compiler.as_sql()
    places = {adapted(value): place for place, value in enumerate(_flat(stand_ins))}
    if not places.keys() <= set(params):
        raise TypeError(f"{build.__name__} does not use each of its arguments as it is.")
    rows.query.get_compiler = lambda *_, **__: compiler
    converters = compiler.get_converters([column for column, *_ in compiler.select])
    compiler.get_converters = lambda *_: converters

    def bound(values: list[Any]) -> Any:
        filled = [adapted(values[places[param]]) if param in places else param for param in params]
        with connection.cursor() as cursor:
            cursor.execute(sql, filled)
            found = cursor.fetchall()
        if not found or (rows._iterable_class is ValuesListIterable and not converters):
            return found
        compiler.execute_sql = lambda *_, **__: [found]
        return rows._iterable_class(rows)

    return bound


def _stand_in(value: Any, numbers: Iterator[int]) -> Any:
    if isinstance(value, tuple):
        return tuple(_stand_in(one, numbers) for one in value)
    number = next(numbers)
    if isinstance(value, date):
        return date(3000, 1, 1) + timedelta(days=number)
    return f"stand-in {number}" if isinstance(value, str) else 2_000_000_000 + number


def _flat(args: tuple[Any, ...]) -> list[Any]:
    return [one for arg in args for one in (arg if isinstance(arg, tuple) else (arg,))]
