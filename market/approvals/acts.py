"""Marks an operation as one that needs a second person, and keeps its arguments until then."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from functools import wraps
from typing import Any, ParamSpec, TypeVar

from django.apps import apps
from django.db.models import Model

from market.approvals import queries
from market.approvals.effects import Effect, Line
from market.foundation.access import Permission, require
from market.foundation.errors import Refused
from market.foundation.text import Text

P = ParamSpec("P")
R = TypeVar("R")


@dataclass(frozen=True)
class Act:
    name: str  # stored, so it never changes
    title: Text
    permission: Permission
    operation: Callable[..., Any]
    effect: Callable[..., Effect]
    euros: Callable[..., Iterable[Line]] | None
    ahead: Callable[..., Any] | None = None


class NeedsSecondPerson(Refused):
    """Nothing was done. `operations.ask` turns it into a request for approval, as every form does."""

    def __init__(self, act: Act, arguments: Mapping[str, Any]) -> None:
        super().__init__(Text("A second member of staff must approve this: {act}.", act=act.title))
        self.act, self.arguments = act, packed(arguments)


_acts: dict[str, Act] = {}


def four_eyes(
    name: str,
    title: Text,
    permission: Permission,
    effect: Callable[..., Effect],
    when: Callable[..., bool] = lambda **_: True,
    euros: Callable[..., Iterable[Line]] | None = None,
    ahead: Callable[..., Any] | None = None,
) -> Callable[[Callable[P, R]], Callable[P, R]]:
    """While four eyes are on, the operation raises `NeedsSecondPerson` if `when(**arguments)`.

    `effect(do, **arguments)` calls `do()`, which runs the operation, and says what that did. It is rehearsed
    and rolled back for the request, and run again on approval: the act stands only if both say the same.
    Both hold the database's write lock, so slow reading is done before it: `euros(**arguments)` gives lines that go
    first and make the total, and `ahead(**arguments)` whatever else `effect` needs, which it gets as `ahead`.
    `do` passes its own arguments on to the operation.
    """

    def mark(operation: Callable[P, R]) -> Callable[P, R]:
        act = _acts[name] = Act(name, title, permission, operation, effect, euros, ahead)

        @wraps(operation)
        def guarded(*args: P.args, **kwargs: P.kwargs) -> R:
            arguments: dict[str, Any] = dict(kwargs)
            actor = arguments.pop("actor")
            if actor.is_staff and queries.binds(actor) and when(**arguments):
                require(actor, permission)
                raise NeedsSecondPerson(act, arguments)
            return operation(*args, **kwargs)

        return guarded

    return mark


def act(name: str) -> Act:
    return _acts[name]


def titles() -> list[Text]:
    return [one.title for one in _acts.values()]


_READERS: dict[str, Callable[[str], Any]] = {
    "datetime": datetime.fromisoformat,
    "date": date.fromisoformat,
    "Decimal": Decimal,
}


def packed(value: Any) -> Any:
    """Arguments as JSON. A row is kept by its id, so that it is read afresh each time."""
    if isinstance(value, Model):
        return {"row": [value._meta.label_lower, value.pk]}
    if isinstance(value, date | Decimal):
        return {type(value).__name__: str(value)}
    if isinstance(value, Mapping):
        return {"named": {name: packed(item) for name, item in value.items()}}
    if isinstance(value, str):
        return str(value)
    return value if value is None or isinstance(value, int) else [packed(item) for item in value]


def unpacked(stored: Any) -> Any:
    if not isinstance(stored, dict):
        return [unpacked(item) for item in stored] if isinstance(stored, list) else stored
    ((kind, value),) = stored.items()
    if kind == "named":
        return {name: unpacked(item) for name, item in value.items()}
    if kind == "row":
        return apps.get_model(value[0])._base_manager.get(pk=value[1])
    return _READERS[kind](value)


def rows_named(stored: Any) -> list[Model]:
    """The arguments that are rows, of those that still exist."""
    named = queries.keys_named(stored)
    return [row for label, pk in named for row in apps.get_model(label)._base_manager.filter(pk=pk)]
