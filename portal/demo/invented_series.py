"""Invented telemetry, programmes and prices. Cementos Valdeluna stops its mill most days, and so falls short."""

from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from typing import Any
from zlib import crc32

import numpy as np
from django.db.models import Sum

from market.activations import queries as activations
from market.activations.models import Activation
from market.delivery import queries as delivery
from market.foundation.time import clock
from market.foundation.time.local import HOUR, at_local, days, local_day
from market.outages import queries as outages
from market.register.models import PhysicalUnit
from portal.demo.cast import Site
from settlement.metering import keys
from settlement.metering.keys import Key
from settlement.metering.series import Kind, Series, Whole, to_ms
from settlement.srad.rules.facts import Span

USUAL_MW = {
    "FORJ1": 29, "FORJ2": 9.5, "CEME1": 17, "LUZA1": 6.9, "LUZA2": 3.6, "LUZAAG": 1.1, "BRIS1": 20.5, "BRIS2": 3.6,
    "QUIM1": 26, "LUZA3": 2.3,
}  # fmt: skip
# On working days: the hours that a stop lasts, and the share of the consumption that is left.
DAILY_STOPS = {
    "CEME1": (4.0, 0.1),
    "LUZA3": (3.0, 0.05),  # the retailer's unreliable customer
    "FORJ1": (0.25, 0.6),
    "QUIM1": (2.0, 0.65),
}
QUARTER_MS, HOUR_MS, MEGA = 900_000, 3_600_000, 10**6
REACTION, RAMP = timedelta(seconds=20), timedelta(minutes=3)  # from an order to the first cut, and on to the last


def _dice(*seed: object) -> np.random.Generator:
    return np.random.default_rng(crc32(repr(seed).encode()))


def _times(span: Span, step_ms: int) -> Whole:
    return np.arange(to_ms(span[0]), to_ms(span[1]), step_ms, dtype=np.int64)


def _during(times: Whole, start: datetime, end: datetime) -> slice:
    return slice(*np.searchsorted(times, [to_ms(start), to_ms(end)]))


def without(series: Series, span: Span) -> Series:
    return series[(series.times < to_ms(span[0])) | (series.times >= to_ms(span[1]))]


def telemetry(uf: PhysicalUnit, span: Span, seconds: int) -> Series:
    times, usual = _times(span, seconds * 1000), _usual_mw(uf)
    wander = 0.025 * np.sin(times / HOUR_MS * 1.7 + usual) + 0.015 * np.sin(times / HOUR_MS * 9.3)
    share = 1 + wander + _dice(uf.name, span[0]).normal(0, 0.008, len(times))
    for start, end, left in _reductions(uf, span):
        share[_during(times, start, end)] *= left
    for activation in activations.touching(uf.unit, span[0] - RAMP, span[1] + HOUR):
        share *= _obeying(uf, activation, times)
    return Series.of(Kind.TELEMETRY, times, np.rint(share * usual * 1000) * 1000)


def _reductions(uf: PhysicalUnit, span: Span) -> Iterator[tuple[datetime, datetime, float]]:
    """Each with the share of the usual consumption that is left."""
    hours, left = DAILY_STOPS.get(uf.name, (0, 1))
    for day in days(local_day(span[0]), local_day(span[1])):
        if hours and day.weekday() < 5:
            dice = _dice(uf.name, day)
            start = at_local(day, 8, int(dice.integers(240)))
            yield start, start + timedelta(hours=hours * dice.uniform(0.6, 1.4)), left
    for absence in outages.absences([uf.unit], *span):
        if absence.physical_unit_id == uf.pk:
            yield absence.start, absence.end, max(0, 1 - float(absence.mw) / _usual_mw(uf))


def _obeying(uf: PhysicalUnit, activation: Activation, times: Whole) -> Any:
    """The share of its consumption that is left as it ramps down after an order, and up again after the end."""
    begins, end = activation.ordered_at + REACTION, activation.end
    steps = [(begins, 1.0), (begins + RAMP, 0.06), (end, 0.06), (end + RAMP, 1.0)]
    if uf.name == "LUZA3":  # it sheds very little
        steps = [(at, max(left, 0.75)) for at, left in steps]
    if uf.name == "CEME1" and begins + RAMP < (
        restart := end - timedelta(minutes=40)
    ):  # its mill starts again too soon
        steps[2:3] = [(restart, 0.06), (restart + RAMP, 0.55), (end, 0.55)]
    return np.interp(times, [to_ms(at) for at, _ in steps], [left for _, left in steps])


def _usual_mw(uf: PhysicalUnit) -> float:
    """A UF that a visitor has added consumes a little over the minimum that it declared."""
    if uf.name in USUAL_MW:
        return USUAL_MW[uf.name]
    members = delivery.memberships(clock.now()).filter(physical_unit=uf)
    return 1.02 * float(members.aggregate(mw=Sum("installation__minimum_mw"))["mw"] or 1)


def meters(whole: Series, sites: Sequence[Site]) -> dict[Key, Series]:
    """An aggregated UF's telemetry split among its sites, by quarter. The last few have no curve."""
    quarters, first, counts = np.unique(whole.times // QUARTER_MS, return_index=True, return_counts=True)
    per_mw = np.add.reduceat(whole.values, first) / counts / float(sum(site.minimum_mw for site in sites))
    curves = {}
    for site in sites[:-3]:
        kwh = per_mw * float(site.minimum_mw) / 4000 * _dice(site.number, quarters[0]).normal(1, 0.03, len(quarters))
        curves[keys.meter(site.cups)] = Series.of(Kind.METER, quarters * QUARTER_MS, np.rint(kwh * 10) * 10**5, 15)
    return curves


def programme(members: list[tuple[PhysicalUnit, datetime, datetime]], span: Span) -> Series:
    times = _times(span, QUARTER_MS)
    kwh = np.zeros(len(times), np.int64)
    for uf, start, end in members:
        kwh[_during(times, start, end)] -= round(_usual_mw(uf) * 1.065 * 250)
    return Series.of(Kind.PROGRAMME, times, kwh * MEGA, 15)


def prices(span: Span) -> dict[Key, Series]:
    times, dice = _times(span, QUARTER_MS), _dice("prices", span[0])
    evening = np.cos((times / HOUR_MS - 19) * np.pi / 12)
    cents = np.rint(10_500 + 4_000 * evening + dice.normal(0, 900, len(times)))
    direct = Series.of(Kind.DIRECT_PRICE, times, (cents + dice.integers(-1500, 2500, len(times))) * 10_000, 15)
    return {
        keys.SCHEDULED_PRICE: Series.of(Kind.SCHEDULED_PRICE, times, cents * 10_000, 15),
        keys.DIRECT_PRICE: direct[dice.random(len(times)) < 0.6],
    }
