"""Entries as rows of `StoredEntry`. A national month has over 100,000, too many to build a model for each."""

from collections.abc import Iterable
from datetime import datetime
from functools import lru_cache

from django.core.serializers.json import DjangoJSONEncoder
from django.db import connection

from market.foundation import bulk
from settlement.runs.entries import FIELDS, Entry
from settlement.runs.models import Calculation, StoredEntry

Row = tuple[object, ...]

_json = DjangoJSONEncoder().encode


def of(entries: Iterable[Entry]) -> list[Row]:
    """In the order of `FIELDS`."""
    return [
        (
            entry.concept,
            _moment(entry.start),
            f"{entry.quantity:f}",
            f"{entry.price:f}",
            f"{entry.factor:f}",
            f"{entry.amount:f}",
            entry.rule,
            entry.sign,
            entry.flagged,
            _json(entry.detail) if entry.detail else "{}",
        )
        for entry in entries
    ]


def insert(calculation: Calculation, rows: list[Row]) -> None:
    bulk.insert(StoredEntry, FIELDS, rows, calculation=calculation.pk)


@lru_cache(maxsize=4096)
def _moment(start: datetime) -> str:
    """Every unit of a run has the same hours."""
    return str(connection.ops.adapt_datetimefield_value(start))
