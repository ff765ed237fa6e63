"""A unit's latest weeks of consumption, as the cycles that SET-2 reads."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np

from market.activations import queries as activations
from market.foundation.time import clock
from market.foundation.time.local import HOUR, QUARTER, ceil, floor, local_day, periods
from market.register import queries as register
from market.register.models import SupplyPoint, Unit
from settlement.metering import keys
from settlement.metering import queries as metering
from settlement.metering.series import Kind, Series, to_ms
from settlement.srad import history, inputs
from settlement.srad.rules.cycles import OLDEST, PER_HOUR, PER_QUARTER, Cycles, Whole, whole_hours
from settlement.srad.rules.facts import EXEMPT_AFTER, Span
from settlement.srad.rules.sign import sign_of
from settlement.srad.series import readings_of

LOOK_BACK = timedelta(weeks=8)
_UNKNOWN = -1
_QUARTER_MS = 900_000
_SITES_AT_ONCE = 200


@dataclass(frozen=True)
class PastCurve:
    """The whole hours that had no gap and no activation."""

    kind: Kind
    hours: list[datetime]
    cycles: Cycles


def curves(unit: Unit) -> Iterator[PastCurve]:
    """The finer first. A newcomer to the service has no telemetry yet, but has its meter readings."""
    if ufs := list(register.listed(unit).order_by("physical_unit").values_list("physical_unit", flat=True).distinct()):
        yield _from_telemetry(unit, ufs)
        yield _from_meters(unit, ufs)


def _latest_weeks(series: Collection[keys.Key]) -> Span:
    last = history.last_telemetry(series, now := clock.now()) or now
    by_meter = any(key.kind is Kind.METER for key in series)  # a reading is dated at its interval's start
    end = min(ceil(last, HOUR) if by_meter else floor(last, HOUR), floor(now, HOUR))
    return end - LOOK_BACK, end


def _undisturbed(unit: Unit, span: Span) -> list[datetime]:
    called = activations.touching(unit, span[0] - EXEMPT_AFTER, span[1])
    disturbed = {hour for one in called for hour in periods(one.ordered_at, one.end + EXEMPT_AFTER, HOUR)}
    return [hour for hour in periods(*span, HOUR) if hour not in disturbed]


def _from_telemetry(unit: Unit, ufs: Collection[str]) -> PastCurve:
    names = {keys.telemetry(uf): uf.name for uf in unit.physical_units.filter(name__in=ufs)}
    start, end = span = _latest_weeks(names)
    series = metering.load_many(names, start - OLDEST, end)
    telemetry = readings_of({(Kind.TELEMETRY, names[key]): own for key, own in series.items()}).telemetry
    declared = inputs.declared_signs([unit.pk], local_day(end)).get(unit.pk)
    sign = declared or sign_of(sum(int(samples.watts.sum()) for samples in telemetry.values()))
    return PastCurve(Kind.TELEMETRY, *whole_hours(telemetry, list(ufs), _undisturbed(unit, span), sign))


def _from_meters(unit: Unit, ufs: list[str]) -> PastCurve:
    """Each reading's mean power is held through its interval. One for a whole UF stands for its supplies (SET-8)."""
    whole_ufs = {uf.name: keys.uf_meter(uf) for uf in unit.physical_units.filter(name__in=ufs)}
    # An hour needs every supply, so a few of them tell when the last such hour can be.
    span = _latest_weeks([*whole_ufs.values(), *map(keys.meter, next(_supplies(unit, ufs[0])))])
    total = np.zeros(LOOK_BACK // QUARTER, np.int64)
    for name in ufs:
        power = _of_supplies(unit, name, span)
        if name in whole_ufs:
            power = np.where(power == _UNKNOWN, _milliwatts(metering.load(whole_ufs[name], *span), span), power)
        total = _added(total, power)
        if (total == _UNKNOWN).all():
            break
    by_hour = total.reshape(-1, PER_HOUR // PER_QUARTER)
    hours = [hour for hour in _undisturbed(unit, span) if _UNKNOWN not in by_hour[(hour - span[0]) // HOUR]]
    milliwatts = by_hour[[(hour - span[0]) // HOUR for hour in hours]]
    watts = np.repeat((milliwatts + 500) // 1000, PER_QUARTER, axis=1)
    return PastCurve(Kind.METER, hours, Cycles(watts, np.zeros(watts.shape, np.bool_)))


def _supplies(unit: Unit, uf: str) -> Iterator[list[str]]:
    """In batches, so that a large register is read only as far as its meters have readings."""
    sites, last = register.listed(unit).filter(physical_unit=uf).order_by("pk").values_list("pk", "cups"), 0
    while some := list(sites.filter(pk__gt=last)[:_SITES_AT_ONCE]):
        yield [cups for _, own in some for cups in own.split()]
        last = some[-1][0]


def _of_supplies(unit: Unit, uf: str, span: Span) -> Whole:
    """While another company held a supply, its curve is that company's."""
    total = np.zeros(LOOK_BACK // QUARTER, np.int64)
    for batch in _supplies(unit, uf):
        if len(metering.present(map(keys.meter, batch), *span)) < len(set(batch)):
            return np.full_like(total, _UNKNOWN)
        found = metering.load_many(map(keys.meter, batch), *span)
        for cups in batch:
            total = _added(total, _milliwatts(found[keys.meter(cups)], span))
        foreign = SupplyPoint.objects.filter(cups__in=batch).exclude(unit__company=unit.company_id)
        for start, end in foreign.values_list("held_from", "held_until"):
            total[max(0, (start - span[0]) // QUARTER) : max(0, -((span[0] - (end or span[1])) // QUARTER))] = _UNKNOWN
        if (total == _UNKNOWN).all():
            break
    return total


def _milliwatts(series: Series, span: Span) -> Whole:
    """The mean power of each quarter: by its own reading, or else by its hour's. Values are milliwatt-hours."""
    power = np.full(LOOK_BACK // QUARTER, _UNKNOWN, np.int64)
    for minutes in (60, 15):
        readings = series.valid().resampled(minutes)
        first = (readings.times - to_ms(span[0])) // _QUARTER_MS
        for later in range(minutes // 15):
            power[first + later] = np.abs(readings.values) * (60 // minutes)
    return power


def _added(one: Whole, other: Whole) -> Whole:
    return np.where((one == _UNKNOWN) | (other == _UNKNOWN), _UNKNOWN, one + other)
