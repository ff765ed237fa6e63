"""Which stored series a settlement reads, and reading them as of a pin."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import datetime
from functools import cache, partial
from itertools import chain
from typing import NamedTuple

from market.foundation.time.local import HOUR, QUARTER, ceil, floor, local_day, month_span, periods
from settlement.metering import keys
from settlement.metering import queries as metering
from settlement.metering.keys import Key
from settlement.metering.merging import combined
from settlement.metering.models import Upload
from settlement.metering.series import Kind, Series
from settlement.runs.models import Calculation
from settlement.srad.inputs import Part
from settlement.srad.models import RunningTotal
from settlement.srad.rules.cycles import OLDEST
from settlement.srad.rules.facts import Facts, Span
from settlement.srad.rules.prices import fallback_spans, market_price
from settlement.srad.rules.readings import Readings, joined
from settlement.srad.rules.sign import sign_of
from settlement.srad.series import readings_of

_PRICES = (keys.SCHEDULED_PRICE, keys.DIRECT_PRICE)


class _Need(NamedTuple):
    names: dict[Key, str]
    start: datetime
    end: datetime


def pins(parts: Sequence[Part], as_of: datetime) -> dict[int, int]:
    """By unit. Each moves only with an upload that the unit's parts would read."""
    readers: dict[Span, list[tuple[int, Key]]] = defaultdict(list)
    unpriced = _Unpriced(partial(metering.current_pin, as_of))
    for part in parts:
        for names, start, end in _needs([part], unpriced):
            readers[start, end] += [(part.unit_id, key) for key in names]
    found = {part.unit_id: 0 for part in parts}
    for span, wanted in readers.items():
        last = metering.pins((key for _, key in wanted), *span, as_of)
        for unit_id, key in wanted:
            found[unit_id] = max(found[unit_id], last.get(key, 0))
    return found


def load(parts: Sequence[Part], pin: int | None) -> Readings:
    return load_each([parts], pin)[0]


def load_each(units: Sequence[Sequence[Part]], pin: int | None) -> list[Readings]:
    """For each unit's parts. What several need of the same span is read at once, so all of it is held at once."""
    unpriced, wanted = _Unpriced(lambda: pin), defaultdict[Span, list[Key]](list)
    needs = [list(_needs(parts, unpriced)) for parts in units]
    for names, start, end in chain(*needs):
        wanted[start, end] += names
    found = {span: metering.load_many(series, *span, pin) for span, series in wanted.items()}
    return [_readings(own, found) for own in needs]


def _readings(needs: Iterable[_Need], found: Mapping[Span, Mapping[Key, Series]]) -> Readings:
    pieces: dict[tuple[Kind, str], list[Series]] = defaultdict(list)
    for names, start, end in needs:
        for key, name in names.items():
            if series := found[start, end][key]:
                pieces[key.kind, name].append(series)
    return readings_of({name: own[0] if len(own) == 1 else combined(own) for name, own in pieces.items()})


def sources(parts: Sequence[Part], pin: int | None) -> dict[Upload, list[Kind]]:
    """Oldest first, each with the kinds of series that it gave."""
    found: dict[Upload, set[Kind]] = defaultdict(set)
    for names, start, end in _needs(parts, _Unpriced(lambda: pin)):
        for kind in {key.kind for key in names}:
            for upload in metering.sources([key for key in names if key.kind is kind], start, end, pin):
                found[upload].add(kind)
    return {upload: sorted(found[upload]) for upload in sorted(found, key=lambda upload: upload.rank or 0)}


def active_hours(facts: Facts) -> list[Span]:
    """The whole hours of the period that an activation touches, in stretches."""
    cut = ((max(floor(start, HOUR), facts.start), min(ceil(end, HOUR), facts.end)) for start, end in facts.activations)
    return list(joined([(start, end) for start, end in cut if start < end]))


def with_sign_of_month(part: Part, as_published: bool = True) -> Part:
    """A few hours cannot tell the sign of consumption: in them, exports may outweigh it (SET-2).

    A published month keeps its sign, unless `as_published` is false: data accepted since may have reversed it.
    """
    return with_signs_of_month([part], as_published)[0]


def with_signs_of_month(parts: Sequence[Part], as_published: bool = True) -> list[Part]:
    """The same for many parts of one delivery and month. Only a month whose sign is not kept is read whole."""
    unsigned = [part for part in parts if not part.facts.consumption_sign]
    series = {part.unit_id: [keys.telemetry(pk) for pk in part.physical_units.values()] for part in unsigned}
    kept = _kept_with_a_sign(unsigned)
    signs = {unit_id: row.sign for unit_id, row in kept.items()}
    for unit_id in _outdated([row for row in kept.values() if row.sums or not as_published], series):
        del signs[unit_id]
    for unit_id in series.keys() - signs.keys():
        found = metering.load_many(series[unit_id], *month_span(local_day(parts[0].facts.start)))
        signs[unit_id] = sign_of(sum(int(own.valid().values.sum()) for own in found.values()))
    return [part.with_facts(consumption_sign=part.facts.consumption_sign or signs[part.unit_id]) for part in parts]


def _outdated(rows: Sequence[RunningTotal], series: Mapping[int, list[Key]]) -> Iterator[int]:
    """The units whose telemetry has changed since their row was worked out, or since it was published."""
    published = Calculation.objects.filter(pk__in=[row.source for row in rows if not row.sums])
    settled_at, by_span = dict(published.values_list("unit", "inputs__series")), defaultdict(list)
    for row in rows:
        by_span[row.start, row.end].append(row)
    for span, alike in by_span.items():
        last = metering.pins((key for row in alike for key in series[row.unit_id]), *span)
        for row in alike:
            if any(last.get(key, 0) > settled_at.get(row.unit_id, row.series_pin) for key in series[row.unit_id]):
                yield row.unit_id


def with_last_known_signs(parts: Sequence[Part]) -> list[Part]:
    """`with_signs_of_month` at a glance: as the running totals last found it, if at all."""
    signs = {unit_id: row.sign for unit_id, row in _kept_with_a_sign(parts).items()}
    return [
        part.with_facts(consumption_sign=part.facts.consumption_sign or signs.get(part.unit_id, 0)) for part in parts
    ]


def _kept_with_a_sign(parts: Sequence[Part]) -> dict[int, RunningTotal]:
    if not parts:
        return {}
    rows = RunningTotal.objects.filter(
        auction=parts[0].auction_id, month=local_day(parts[0].facts.start).replace(day=1)
    )
    return {row.unit_id: row for row in rows.filter(unit__in=[part.unit_id for part in parts]) if row.knows_its_sign}


def prices(spans: Sequence[Span]) -> Readings:
    """The tertiary prices of these times as they stand, with all that a fallback price needs (SET-5)."""

    readings = _prices_over(spans, None)
    wider = _fallback_spans(readings, spans)
    return _prices_over([*spans, *wider], None) if wider else readings


def _prices_over(spans: Sequence[Span], pin: int | None) -> Readings:
    found = metering.load_many(_PRICES, min(start for start, _ in spans), max(end for _, end in spans), pin)
    return readings_of({(key.kind, ""): series for key, series in found.items()})


class _Unpriced:
    """Other days' prices are read only for a quarter that has none, so that they move no other pin."""

    def __init__(self, pin: Callable[[], int | None]) -> None:
        self.pin = cache(pin)
        self._found: dict[Span, list[Span]] = {}

    def fallback_spans(self, span: Span) -> list[Span]:
        if span not in self._found:
            self._found[span] = _fallback_spans(_prices_over([span], self.pin()), [span])
        return self._found[span]


def _fallback_spans(readings: Readings, spans: Iterable[Span]) -> list[Span]:
    quarters = (quarter for span in spans for quarter in periods(*span, QUARTER))
    return sorted({wide for at in quarters if market_price(readings, at) is None for wide in fallback_spans(at)})


def _needs(parts: Sequence[Part], unpriced: _Unpriced) -> Iterator[_Need]:
    for part in parts:
        facts = part.facts
        active = active_hours(facts)
        for span in active:
            yield _Need(dict.fromkeys((keys.programme(part.unit_id), *_PRICES), ""), *span)
            if facts.rules.fallback_price_factor is not None:
                yield from (_Need(dict.fromkeys(_PRICES, ""), *wide) for wide in unpriced.fallback_spans(span))
        if not facts.rules.hourly_meters:
            names = {keys.telemetry(pk): name for name, pk in part.physical_units.items()}
            yield _Need(names, facts.start - OLDEST, facts.end)
        for span in [(facts.start, facts.end)] if facts.rules.hourly_meters else active:
            yield from _meters(part, span)


def _meters(part: Part, span: Span) -> Iterator[_Need]:
    """A supply point is read only while it is the unit's: before and after, its curve is someone else's."""
    for start, end, standing in part.facts.stretches(*span):
        names = {keys.K: ""}
        for member in standing.members:
            names[keys.uf_meter(part.physical_units[member.name])] = member.name
            names |= {keys.meter(supply.id): supply.id for supply in member.supplies}
        yield _Need(names, start, end)
