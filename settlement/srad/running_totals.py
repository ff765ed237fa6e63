"""Each unit's shortfall by the hour, brought up to date by reading only the telemetry that is new or has changed."""

import json
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Mapping
from datetime import date, datetime
from decimal import Decimal
from functools import lru_cache
from hashlib import sha256
from typing import Any

import numpy as np

from market.auctions.models import Auction
from market.foundation import bulk
from market.foundation.time import clock
from market.foundation.time.local import HOUR, floor, month_span, months
from market.foundation.time.service_calendar import ServiceCalendar
from market.register.models import Unit
from settlement.metering import keys
from settlement.metering import queries as metering
from settlement.runs import queries as runs
from settlement.runs.models import StoredEntry
from settlement.srad import inputs, stored
from settlement.srad.case.writing import case_json
from settlement.srad.inputs import Part
from settlement.srad.models import RunningTotal
from settlement.srad.rules import availability
from settlement.srad.rules.cycles import Whole
from settlement.srad.rules.facts import Facts
from settlement.srad.rules.readings import Gaps
from settlement.srad.rules.settle import OPBANRAD
from settlement.srad.rules.shortfalls import Shortfalls
from settlement.srad.rules.sign import sign_of, sums_by_hour

UnitMonth = tuple[int, date]
_GROWING = ["start", "source", "series_pin", "sign", "shortfalls", "sums"]


class RunningTotals:
    """The months of one delivery: as they were published, or else as the data stand. Only `save` writes.

    `data_until` gives each unit's last hour that can be judged. A published month counts whole in any case.
    """

    def __init__(self, auction: Auction, data_until: Mapping[Unit, datetime]) -> None:
        self.auction, self.pin = auction, metering.current_pin()
        self.data_until = {unit.pk: until for unit, until in data_until.items()}
        self.rows: dict[UnitMonth, RunningTotal] = {}
        self.notes: dict[UnitMonth, Any] = {}  # of the months that are published
        self.parts: dict[UnitMonth, Part] = {}  # of the others
        self._grown: list[RunningTotal] = []
        kept = RunningTotal.objects.filter(auction=auction, unit__in=list(self.data_until))
        self._kept = {(row.unit_id, row.month): row for row in kept}
        self._add_published()
        for month in months(auction.first_day, min(auction.last_day, clock.today())):
            if units := [unit for unit in data_until if (unit.pk, month) not in self.notes]:
                for part in inputs.parts_in(auction, units, *month_span(month)):
                    self.parts[part.unit_id, month] = part
        changes = self._changes()
        for key, part in self.parts.items():
            self._add_unpublished(key, part, changes.get(key))

    def shortfalls(self, unit: Unit, outline: Facts) -> Shortfalls:
        """Of each service hour in which the unit held an award, as far as there are data."""
        every_hour, until = outline.delivery_hours, self.data_until[unit.pk]
        by_clock = np.zeros((outline.end - outline.start) // HOUR, np.int64)
        for month in months(self.auction.first_day, self.auction.last_day):
            if row := self.rows.get((unit.pk, month)):
                by_clock[(row.start - outline.start) // HOUR :][: len(row.shortfalls_kw)] = row.shortfalls_kw
        judged = np.zeros(len(every_hour), np.bool_)
        for standing, hours in outline.hours_by_standing:
            judged[bisect_left(every_hour, hours[0]) :][: bisect_left(hours, until)] = bool(standing.award_mw)
        kw = by_clock[_clock_hours(outline.calendar)[judged]]
        return Shortfalls(outline.awarded_hours[: len(kw)], kw)

    def save(self) -> None:
        unique = ["auction", "unit", "month"]
        RunningTotal.objects.bulk_create(
            self._grown, update_conflicts=True, unique_fields=unique, update_fields=_GROWING
        )
        pins = defaultdict(list)
        for key, row in self.rows.items():
            if row is self._kept.get(key) and row.series_pin != self.pin:
                pins[row.series_pin].append(row.pk)
        for pin, ids in pins.items():
            for some in bulk.chunks(ids):  # a row that another worker has rewritten since keeps its own pin
                RunningTotal.objects.filter(pk__in=some, series_pin=pin).update(series_pin=self.pin)

    def _add_published(self) -> None:
        in_force = runs.current().filter(
            unit__in=list(self.data_until), month__gte=self.auction.first_day.replace(day=1)
        )
        for unit_id, month, pk, notes in in_force.values_list("unit", "month", "calculation", "calculation__notes"):
            if not (note := notes.get(str(self.auction.pk))):
                continue
            key, (first, last) = (unit_id, month), self.auction.calendar.span
            start, end = max(month_span(month)[0], first), min(month_span(month)[1], last)
            self.notes[key], self.data_until[unit_id] = note, max(self.data_until[unit_id], end)
            if (row := self._kept.get(key)) and row.source == str(pk):
                self.rows[key] = row
                continue
            charges = StoredEntry.objects.filter(calculation=pk, concept=OPBANRAD, start__gte=start, start__lt=end)
            shortfalls = _in_kw(charges.values_list("start", "quantity"), start, end)
            self._grow(key, start, str(pk), note.get("consumption_sign", 0), shortfalls, b"")

    def _changes(self) -> dict[UnitMonth, datetime]:
        """The first hour of each kept month, or before it, whose telemetry may not be what it read."""
        readers = defaultdict(list)
        for key in self.parts.keys() & self._kept.keys():
            series = [keys.telemetry(pk) for pk in self.parts[key].physical_units.values()]
            readers[self._kept[key].series_pin].append((key, series))
        found = {}
        for pin, months_read in readers.items():
            changed = (
                metering.changed_since({one for _, own in months_read for one in own}, pin) if pin != self.pin else {}
            )
            for key, series in months_read:
                if times := [changed[one] for one in series if one in changed]:
                    found[key] = floor(min(times), HOUR)
        return found

    def _add_unpublished(self, key: UnitMonth, part: Part, changed_from: datetime | None) -> None:
        facts, kept = part.facts, self._kept.get(key)
        until = max(facts.start, min(facts.end, self.data_until[part.unit_id]))
        source = sha256(json.dumps([case_json([facts]), part.physical_units], sort_keys=True).encode()).hexdigest()
        if kept is None or kept.source != source or facts.rules.hourly_meters:
            return self._work_out(key, part, source, facts.start, until)
        since = max(facts.start, min(kept.end, until, changed_from or until))
        if since == kept.end == until:
            self.rows[key] = kept
            return None
        return self._work_out(key, part, source, since, until)

    def _work_out(self, key: UnitMonth, whole: Part, source: str, since: datetime, until: datetime) -> None:
        """The hours from `since`, after those that were kept."""
        part, start = whole.with_facts(start=since, end=until), whole.facts.start
        count, readings = (since - start) // HOUR, stored.load([part], None)
        kept = self._kept[key] if count else RunningTotal(shortfalls=b"", sums=b"")
        sums = np.concatenate([kept.sums_watts[:count], sums_by_hour(part.facts, readings)])
        sign = whole.facts.consumption_sign or sign_of(int(sums.sum()))
        if count and sign != kept.sign:
            return self._work_out(key, whole, source, start, until)
        hours = availability.hours(part.with_facts(consumption_sign=sign).facts, readings, Gaps())
        new = _in_kw(((hour.start, hour.shortfall_mw) for hour in hours), since, until)
        return self._grow(
            key, start, source, sign, kept.shortfalls_kw[:count].tobytes() + new, sums.astype("<i8").tobytes()
        )

    def _grow(self, key: UnitMonth, start: datetime, source: str, sign: int, shortfalls: bytes, sums: bytes) -> None:
        values = dict(zip(_GROWING, (start, source, self.pin, sign, shortfalls, sums), strict=True))
        self.rows[key] = RunningTotal(unit_id=key[0], auction=self.auction, month=key[1], **values)
        self._grown.append(self.rows[key])


@lru_cache(maxsize=8)
def _clock_hours(calendar: ServiceCalendar) -> Whole:
    """For each service hour, how many hours of the delivery come before it."""
    first = calendar.span[0]
    return np.array([(hour - first) // HOUR for hour in calendar.hours], np.int64)


def _in_kw(shortfalls: Iterable[tuple[datetime, Decimal]], start: datetime, end: datetime) -> bytes:
    kws = np.zeros(max(0, (end - start) // HOUR), "<i8")
    for hour, mw in shortfalls:
        if mw:
            kws[(hour - start) // HOUR] = int(mw * 1000)
    return kws.tobytes()
