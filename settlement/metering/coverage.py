"""What a unit's month needs in order to be settled, and how much of it is missing (SET-9)."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta

from django.db.models import QuerySet

from market.activations.models import Activation
from market.foundation.time import clock
from market.foundation.time.local import HOUR, QUARTER, floor, last_day, month_span
from market.outages.rules import Interval, clipped, merged
from market.register.models import PhysicalUnit, Unit
from market.register.queries import supplies_held
from settlement.metering import keys, queries
from settlement.metering.extents import common, covered, without
from settlement.metering.keys import Key
from settlement.metering.models import Chunk, Upload
from settlement.metering.series import Kind

_TERTIARY = [keys.SCHEDULED_PRICE, keys.DIRECT_PRICE]


@dataclass
class Need:
    """It is met at an instant by any one of `either`, or by all the `supplies` together."""

    kind: Kind
    label: str
    intervals: list[Interval]
    either: list[Key]
    required: bool = False  # without it the settlement stops
    supplies: dict[Key, list[Interval]] = field(default_factory=dict)
    longest: int = 60  # minutes of a meter reading that serves
    missing: list[Interval] = field(default_factory=list)
    lacking: list[str] = field(default_factory=list)  # the supply points with something missing

    @property
    def keys(self) -> list[Key]:
        return [*self.either, *self.supplies]


# By service, what a unit needs in a span. A service adds its own from its `tasks.py`.
NEEDS: dict[str, Callable[[Unit, datetime, datetime], Iterator[Need]]] = {}


def length(intervals: Sequence[Interval]) -> timedelta:
    return sum((end - start for start, end in intervals), timedelta())


def of_month(unit: Unit, month: date) -> list[Need]:
    """Up to the last whole hour."""
    start, end = _elapsed(month)
    found = NEEDS.get(unit.service, _whole_month)(unit, start, end)
    needs = [need for need in found if need.intervals]
    _measure(needs)
    return needs


def waiting(needs: Sequence[Need], month: date) -> list[int]:
    """The uploads that would add to these series once the operator accepts them."""
    rows = Chunk.objects.filter(upload__state=Upload.State.PENDING, day__range=(month, last_day(month)))
    batches = queries.in_batches(rows, (key for need in needs for key in need.keys))
    return sorted({pk for batch in batches for pk in batch.values_list("upload", flat=True).distinct()})


def activation_gaps(units: QuerySet[Unit], start: datetime, end: datetime) -> dict[int, list[Need]]:
    """By unit, the programmes and prices that its activations lack."""
    active = defaultdict(list)
    rows = Activation.objects.filter(unit__in=units, start__lt=end, end__gt=start)
    for unit_id, *span in rows.values_list("unit", "start", "end"):
        active[unit_id].append(span)
    needs = {pk: list(activation_needs(pk, "", active_quarters(own, start, end))) for pk, own in active.items()}
    _measure([need for own in needs.values() for need in own])
    return {pk: [need for need in own if need.missing] for pk, own in needs.items()}


def telemetry_days(units: QuerySet[Unit], month: date) -> dict[int, int]:
    """By unit, the days with accepted telemetry of the UF that has most."""
    owners = {
        keys.telemetry(pk): unit for pk, unit in PhysicalUnit.objects.filter(unit__in=units).values_list("pk", "unit")
    }
    found: dict[int, int] = defaultdict(int)
    for key, days in queries.days_heard(owners, month, last_day(month)).items():
        if days:
            found[owners[key]] = max(found[owners[key]], len(days))
    return found


def _elapsed(month: date) -> Interval:
    start, end = month_span(month)
    return start, max(start, min(end, floor(clock.now(), HOUR)))


def active_quarters(active: Sequence[Sequence[datetime]], start: datetime, end: datetime) -> list[Interval]:
    return clipped(((floor(first, QUARTER), last) for first, last in active), start, end)


def activation_needs(unit_id: int, code: str, quarters: list[Interval]) -> Iterator[Need]:
    yield Need(Kind.PROGRAMME, code, quarters, [keys.programme(unit_id)], required=True)
    yield Need(Kind.SCHEDULED_PRICE, "", quarters, _TERTIARY, required=True)


def _whole_month(unit: Unit, start: datetime, end: datetime) -> Iterator[Need]:
    """For a service that does not say which hours it reads."""
    month = clipped([(unit.qualified_at or end, end)], start, end)
    supplies: dict[int | None, dict[Key, list[Interval]]] = defaultdict(lambda: defaultdict(list))
    for point in supplies_held(unit, start, end):
        supplies[point.physical_unit_id][keys.meter(point.cups)].append((point.held_from, point.held_until or end))
    for uf in unit.physical_units.all():
        yield Need(Kind.TELEMETRY, uf.name, month, [keys.telemetry(uf)])
        yield Need(Kind.METER, uf.name, month, [keys.uf_meter(uf)], supplies=supplies[uf.pk])
    yield Need(Kind.PROGRAMME, unit.code, month, [keys.programme(unit)])
    yield Need(Kind.DAY_AHEAD_PRICE, "", month, [keys.DAY_AHEAD_PRICE])


def _measure(needs: list[Need]) -> None:
    groups = defaultdict(list)
    for need in needs:
        groups[need.kind, need.longest].append(need)
    for (_, longest), group in groups.items():
        wanted: dict[Key, list[Interval]] = {}
        for need in group:
            wanted |= {key: wanted[key] + need.intervals if key in wanted else need.intervals for key in need.keys}
        held = covered(wanted, longest)
        for need in group:
            need.missing = without(need.intervals, merged(span for key in need.either for span in held[key]))
            if need.supplies and need.missing:
                gaps = {key: without(common(need.missing, own), held[key]) for key, own in need.supplies.items()}
                need.missing = merged(span for own in gaps.values() for span in own)
                need.lacking = [key.name for key, own in gaps.items() if own]
