"""Serializers made from type annotations: of a handler for what comes in, and of named attributes for what goes out.

Nothing goes out that a shape does not name, so a new column of a model stays private until someone adds it here.
"""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import is_dataclass
from datetime import date, datetime
from decimal import Decimal
from enum import Enum
from functools import cache, partial
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, NotRequired, Union, get_args, get_origin, get_type_hints, is_typeddict
from uuid import UUID

from django.db import models
from rest_framework import serializers

from market.foundation.fields import TranslatedField
from market.foundation.identifiers import sought_cups
from market.foundation.tables.sources import Source
from market.foundation.text import Text
from portal.api import fields
from settlement.runs.fields import ExactField

Shape = type[serializers.Serializer]
Month = Annotated[date, fields.Month]
LONGEST_TEXT = 4000

_FIELDS: dict[Any, Callable[..., serializers.Field]] = {
    str: serializers.CharField,
    Text: serializers.CharField,
    UUID: serializers.UUIDField,
    bool: serializers.BooleanField,
    int: serializers.IntegerField,
    Decimal: fields.Exact,
    datetime: fields.Moment,
    date: fields.Day,
    Source: fields.File,
    Any: serializers.JSONField,
}
_COLUMNS: dict[Any, Any] = {
    TranslatedField: Text,
    ExactField: Decimal,
    models.DecimalField: Decimal,
    models.DateTimeField: datetime,
    models.DateField: date,
    models.BooleanField: bool,
    models.IntegerField: int,
    models.UUIDField: UUID,
    models.JSONField: Any,
    models.Field: str,
}


def field_for(hint: Any, incoming: bool, **options: Any) -> serializers.Field:
    """`Annotated[T, maker]` chooses the field, where the type alone does not say enough. `[T]` is a list."""
    if isinstance(hint, list):
        return serializers.ListField(child=field_for(hint[0], incoming), **options)
    origin, arguments = get_origin(hint), get_args(hint)
    if origin in (Union, UnionType):
        return field_for(without_none(hint), incoming, **options, allow_null=True)
    if origin is NotRequired:
        return field_for(arguments[0], incoming, **options)
    if origin is Annotated:
        return arguments[1](**options)
    if origin is Literal:
        return serializers.ChoiceField(list(arguments), **options)
    if origin in (list, Sequence):
        return field_for(list(arguments), incoming, **options)
    if origin is dict:
        return serializers.DictField(child=field_for(arguments[1], incoming), **options)
    if hint is str and incoming:
        return serializers.CharField(max_length=LONGEST_TEXT, allow_blank=not options.get("required", True), **options)
    if hint in _FIELDS:
        return _FIELDS[hint](**options)
    if issubclass(hint, Enum):
        return serializers.ChoiceField([member.value for member in hint], **options)
    return (_record(hint) if is_dataclass(hint) or is_typeddict(hint) else hint)(**options)


class SoughtCups(serializers.CharField):
    def __init__(self, **options: Any) -> None:
        super().__init__(max_length=LONGEST_TEXT, allow_blank=True, **options)

    def to_internal_value(self, data: Any) -> str:
        """A filter finds a CUPS however it is typed."""
        return sought_cups(super().to_internal_value(data))


class _ShortList(serializers.ListField):
    def to_internal_value(self, data: Any) -> Any:
        """Its length is judged first: reading each item of a huge list takes many seconds."""
        if isinstance(data, list) and len(data) > self.max_length:
            raise serializers.ValidationError(str(Text("This list takes up to {most} items.", most=self.max_length)))
        return super().to_internal_value(data)


def at_most(count: int, item: Any) -> Callable[..., serializers.Field]:
    """For an incoming list: `Annotated[list[Block], at_most(1000, Block)]`."""
    return lambda **options: _ShortList(child=field_for(item, True), max_length=count, **options)


def without_none(hint: Any) -> Any:
    if get_origin(hint) in (Union, UnionType):
        (hint,) = set(get_args(hint)) - {NoneType}
    return hint


class _Outgoing(serializers.Serializer):
    of: Any
    hints: dict[str, Any]
    getters: dict[str, Callable[[Any], Any]]

    def get_fields(self) -> dict[str, serializers.Field]:
        made = {name: field_for(hint, False) for name, hint in self.hints.items()}
        for name, getter in self.getters.items():
            made[name].get_attribute = getter
        return made


def shape(name: str, of: Any = None, names: str = "", /, *, extends: Any = None, **more: Any) -> Any:
    """What an answer holds.

    `names` are attributes of the model or dataclass `of`, each `name` or `name=dotted.path`; a relation gives its id.
    Each of `more` is the type of another attribute or key, or a type and the function of the row that gives it.
    """
    hints, getters = (dict(extends.hints), dict(extends.getters)) if extends else ({}, {})
    for word in names.split():
        alias, _, path = word.partition("=")
        hints[alias], steps = resolve(of, path or alias)
        getters[alias] = partial(_follow, steps)
    for alias, given in more.items():
        hints[alias], getters[alias] = given if isinstance(given, tuple) else (given, partial(_follow, [alias]))
    return type(name, (_Outgoing,), {"of": of, "hints": hints, "getters": getters})


def resolve(of: Any, path: str) -> tuple[Any, list[str]]:
    """The type of a dotted attribute, and the attributes that lead to it."""
    steps, optional = path.split("."), False
    for step in steps:
        owner, of = of, _hint(of, step)
        of, optional = without_none(of), optional or NoneType in get_args(of)
    if isinstance(of, type) and issubclass(of, models.Model):
        steps, of = [*steps[:-1], f"{step}_id"] if issubclass(owner, models.Model) else [*steps, "pk"], int
    return (of | None if optional else of), steps


def _hint(owner: Any, name: str) -> Any:
    if isinstance(attribute := getattr(owner, name, None), property):
        return get_type_hints(attribute.fget, localns=dict(vars(owner)))["return"]
    if not issubclass(owner, models.Model):
        return get_type_hints(owner)[name]
    column: Any = owner._meta.get_field(name)
    hint = column.related_model or next(hint for kind, hint in _COLUMNS.items() if isinstance(column, kind))
    if getattr(column, "choices", None):
        hint = Literal[tuple(str(value) for value, _ in column.choices)]
    elif hint is date and name == "month":
        hint = Month
    return hint | None if column.null else hint


def _follow(steps: list[str], row: Any) -> Any:
    for step in steps:
        if row is not None:
            row = row[step] if isinstance(row, Mapping) else getattr(row, step)
    return row.all() if isinstance(row, models.Manager) else row


class _Incoming(serializers.Serializer):
    hints: dict[str, tuple[Any, bool]]  # each key's type, and whether it is required
    build: Callable[..., Any]
    notes: Mapping[str, str]  # for the schema

    def get_fields(self) -> dict[str, serializers.Field]:
        made = {name: field_for(hint, True, required=required) for name, (hint, required) in self.hints.items()}
        for name, field in made.items():
            field.help_text = self.notes.get(name)
            field.default_empty_html = serializers.empty  # a flag left out of a query is not false
        return made

    def to_internal_value(self, data: Any) -> Any:
        """An unknown key is refused: misspelt, it would pass for an optional one left out."""
        if isinstance(data, Mapping) and (unknown := [key for key in data if key not in self.hints]):
            said = Text("This key is not known here. These are: {known}.", known=", ".join(self.hints) or "—")
            raise serializers.ValidationError({key[:80]: [str(said)] for key in unknown[:20]})
        return type(self).build(**super().to_internal_value(data))


def intake(name: str, hints: dict[str, tuple[Any, bool]], build: Any = dict, notes: Mapping[str, str] = {}) -> Shape:
    return type(name, (_Incoming,), {"hints": hints, "build": build, "notes": notes})


def parameters(function: Callable[..., Any], *, every: bool = False) -> dict[str, tuple[Any, bool]]:
    """The type of each keyword-only parameter, or of `every` one, and whether it is required."""
    if is_typeddict(function):
        required: Any = vars(function)["__required_keys__"]
        return {name: (hint, name in required) for name, hint in get_type_hints(function, include_extras=True).items()}
    found: dict[str, tuple[Any, bool]] = {}
    for one in inspect.signature(function).parameters.values():
        if one.kind is one.VAR_KEYWORD:  # `**values: Unpack[SomeTypedDict]`
            found |= parameters(get_args(one.annotation)[0])
        elif every or one.kind is one.KEYWORD_ONLY:
            found[one.name] = one.annotation, one.default is one.empty
    return found


@cache
def _record(kind: type) -> Shape:
    """An object inside a request, which becomes an instance of the dataclass or typed dictionary."""
    return intake(kind.__name__, parameters(kind, every=True), kind)
