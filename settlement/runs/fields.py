from decimal import Decimal
from typing import TYPE_CHECKING, Any

from django.db import models

if TYPE_CHECKING:
    _Base = models.Field[Decimal, Decimal]
else:
    _Base = models.Field


class ExactField(_Base):
    """A `Decimal` kept as text with all its digits: SQLite's own decimals are floats (NUM-1)."""

    def get_internal_type(self) -> str:
        return "TextField"

    def from_db_value(self, value: str | None, expression: Any, connection: Any) -> Decimal | None:
        return None if value is None else Decimal(value)

    def get_prep_value(self, value: Any) -> str | None:
        return None if value is None else f"{Decimal(value):f}"


def money_field(label: Any = None, **options: Any) -> "models.DecimalField[Decimal, Decimal]":
    """Fifteen digits, which is what SQLite gives back exactly."""
    return models.DecimalField(label, max_digits=15, decimal_places=2, **options)
