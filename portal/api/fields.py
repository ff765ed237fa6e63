"""Single values as the API reads and writes them: exact numbers as strings, and times in UTC."""

import re
from collections.abc import Callable
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from market.foundation.access import Actor
from market.foundation.errors import Refused
from market.foundation.json_input import Node
from market.foundation.numbers import rounded
from market.foundation.tables.sources import Source
from market.foundation.text import Text
from market.foundation.time.local import iso
from portal.files.spreadsheets import source_of

LARGEST_ID = 2**63 - 1
_NUMBER = re.compile(r"-?\d{1,9}(\.\d{1,24})?([eE][+-]?\d{1,2})?", re.A)


class _Checked(serializers.Field):
    def to_internal_value(self, data: Any) -> Any:
        try:
            return self.read(data)
        except Refused as refusal:
            raise serializers.ValidationError(str(refusal)) from None

    def read(self, data: Any) -> Any:
        raise NotImplementedError


@extend_schema_field({"type": "string", "format": "decimal", "pattern": r"^-?\d+(\.\d+)?$", "example": "12.5"})
class Exact(_Checked):
    """A string or a JSON number comes in, and a string goes out. Neither is ever a float."""

    def __init__(self, places: int = 3, **options: Any) -> None:
        super().__init__(**options)
        self.places = places

    def read(self, data: Any) -> Decimal:
        if not _NUMBER.fullmatch(str(data)) or abs(number := Decimal(data)) >= 10**9:
            raise Refused(Text("Give a number such as “12.5”: up to 9 digits, then a point for the decimals."))
        if (exact := rounded(number, self.places)) != number:
            raise Refused(Text("Give at most {places} decimals.", places=self.places))
        return exact

    def to_representation(self, value: Decimal | int | str) -> str:
        number = Decimal(value)
        return f"{number.copy_abs() if number.is_zero() else number:f}"


@extend_schema_field({"type": "string", "format": "date-time", "example": "2026-05-28T07:00:00Z"})
class Moment(_Checked):
    def read(self, data: Any) -> datetime:
        return Node(data).moment()

    def to_representation(self, value: datetime) -> str:
        return iso(value)


@extend_schema_field({"type": "string", "format": "date", "example": "2026-05-28"})
class Day(_Checked):
    def read(self, data: Any) -> date:
        return Node(data).day()

    def to_representation(self, value: date) -> str:
        return value.isoformat()


@extend_schema_field({"type": "string", "pattern": r"^20\d\d-(0[1-9]|1[0-2])$", "example": "2026-02"})
class Month(_Checked):
    def read(self, data: Any) -> date:
        if not (match := re.fullmatch(r"(20\d\d)-(0[1-9]|1[0-2])", str(data), re.A)):
            raise Refused(Text("Give a month such as 2026-02."))
        return date(int(match[1]), int(match[2]), 1)

    def to_representation(self, value: date) -> str:
        return f"{value:%Y-%m}"


class Id(serializers.IntegerField):
    def __init__(self, **options: Any) -> None:
        super().__init__(min_value=0, max_value=LARGEST_ID, **options)


@extend_schema_field({"type": "integer", "minimum": 1, "example": 1})
class Reference(_Checked):
    """The id of a row of a scoped query. Another company's reads the same as one that does not exist."""

    def __init__(self, rows: Callable[[Actor], QuerySet[Any]], **options: Any) -> None:
        super().__init__(**options)
        self.rows = rows

    def read(self, data: Any) -> Any:
        pk = Id().run_validation(data)
        if (row := self.rows(self.context["actor"]).filter(pk=pk).first()) is None:
            raise Refused(Text("Nothing that you can use here has the id {id}.", id=pk))
        return row


class File(serializers.FileField):
    def to_internal_value(self, data: Any) -> Source:
        return source_of(super().to_internal_value(data))
