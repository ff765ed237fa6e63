"""Warnings about series that were read without fault, and still look wrong."""

from datetime import date
from itertools import islice

import numpy as np

from market.foundation import identifiers
from market.foundation.errors import Problem, Refused
from market.foundation.text import Text
from settlement.metering.formats.notes import Notes
from settlement.metering.formats.points import is_cups
from settlement.metering.series import PRICES, Kind, Series, from_ms

# Sizes beyond any one consumer, in each kind's unit and for an hour: most likely a unit mistaken by a thousand.
_PLAUSIBLE = {Kind.TELEMETRY: 1000, Kind.METER: 1_000_000, Kind.K: 10, **dict.fromkeys(PRICES, 15_000)}


class Doubts:
    def __init__(self, notes: Notes) -> None:
        self.notes = notes
        self.seen: set[str] = set()
        self._too_large: set[str] = set()
        self._days: set[date] = set()

    def look_at(self, piece: Series) -> None:
        if piece.id not in self.seen and is_cups(piece.id):
            _check_letters(piece.id, self.notes)
        self.seen.add(piece.id)
        if len({day.day for day in self._days}) < 2:
            self._days.update(day for day, _ in islice(piece.by_day(), 13))
        if piece.id not in self._too_large and _size(piece, self.notes):
            self._too_large.add(piece.id)

    def conclude(self) -> None:
        """Successive days written month first read as one day of successive months."""
        days = self._days
        if len(days) > 1 and len({(day.year, day.day) for day in days}) == 1 and min(days).day <= 12:
            self.notes.warn(
                Text("Every date is day {day} of a month. Check that they are written day first.", day=min(days).day)
            )


def _check_letters(cups: str, notes: Notes) -> None:
    try:
        identifiers.cups(cups)
    except Refused as refusal:
        notes.warn(refusal.problems[0].message)


def _size(series: Series, notes: Notes) -> bool:
    most = _PLAUSIBLE.get(series.kind, 0) * 10**series.kind.places
    if not most or max(series.values.max(), -series.values.min()) <= most:
        return False
    series = series.valid()
    large = series[np.abs(series.values) > most][:1]
    if len(large):
        name, value = series.id or notes.source.name, large.decimals()[0].normalize() + 0
        notes.warn(_too_large(name, value, series.unit, from_ms(large.times[0])))
    return bool(len(large))


def _too_large(name: str = "", value: object = 0, unit: str = "", time: object = "") -> Text:
    return Text(
        "{name} reaches {value} {unit} at {time}, which is not plausible. Check the file's unit.",
        name=name,
        value=value,
        unit=unit,
        time=time,
    )


def is_of_size(warning: Problem) -> bool:
    """The portal knows the site, and says it better."""
    return warning.message.template == _too_large().template
