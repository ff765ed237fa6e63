"""Invented telemetry, programmes and prices. Cementos Valdeluna stops its mill most days, and so falls short."""

from collections.abc import Iterator
from datetime import date, datetime, timedelta
from functools import partial
from zlib import crc32

import numpy as np

from market.activations import queries as activations
from market.delivery import queries as delivery
from market.foundation.time.local import DAY, HOUR, at_local, day_span, days, local_day, month_span
from market.outages import queries as outages
from market.register.models import PhysicalUnit, Unit
from portal.demo.timeline import Demo
from settlement.metering import keys
from settlement.metering.keys import Key
from settlement.metering.operations import store_series
from settlement.metering.series import Kind, Series, Whole, to_ms
from settlement.srad import outlook
from settlement.srad.case import bundle
from settlement.srad.rules.facts import Span
from settlement.srad.series import readings_of

PROVIDERS = ("FORJ", "CEME", "LUZA", "BRIS")
USUAL_MW = {
    "FORJ1": 29, "FORJ2": 9.5, "CEME1": 17, "LUZA1": 9.2, "LUZA2": 3.6, "LUZAAG": 1.1, "BRIS1": 20.5, "BRIS2": 3.6,
    "QUIM1": 26,
}  # fmt: skip
# On working days: the hours that a stop lasts, and the share of the consumption that is left.
DAILY_STOPS = {
    "CEME1": (3.0, 0.18),
    "LUZA1": (0.7, 0.5),
    "FORJ1": (0.25, 0.6),
    "QUIM1": (2.0, 0.65),
}
QUARTER_MS, HOUR_MS, MEGA = 900_000, 3_600_000, 10**6


def plan(demo: Demo) -> None:
    for offset in range(-3, 1):
        sent = min(demo.working_day(demo.month(offset + 1), 2, 9), demo.now)
        (start, end), month = month_span(demo.month(offset)), demo.month(offset)
        if month > demo.first_day and (half := at_local(month.replace(day=16))) < demo.now:  # for the first round
            demo.at(half, partial(_send_days, demo, month, start, half))
            start = half
        demo.at(sent, partial(_send_days, demo, month, start, end))
    corrected = min(demo.working_day(demo.month(-2), 21), demo.now - 2 * DAY)
    demo.at(corrected, partial(_correct_a_day, demo))
    demo.at(demo.now, partial(_finish, demo))


def _send_days(demo: Demo, month: date, start: datetime, end: datetime) -> None:
    end = min(end, demo.now)
    if end - start < HOUR:
        return
    seconds = 12 if month == demo.first_day else 60
    for unit in Unit.objects.filter(code__in=[f"{code}R01" for code in PROVIDERS]):
        members = delivery.physical_units(unit, start, end)
        series = {keys.telemetry(uf): _telemetry(uf, (first, last), seconds) for uf, first, last in members}
        if unit.code == "CEMER01" and month == demo.first_day:
            series = {key: _without(own, _link_down(demo)) for key, own in series.items()}
        _store(demo, f"Telemedidas {unit.code} {month:%m/%Y}", series)
        _store(demo, f"PHFC {unit.code} {month:%m/%Y}", {keys.programme(unit): _programme(members, (start, end))})
    _store(demo, f"Precios de terciaria {month:%m/%Y}", _prices((start, end)))
    if month >= demo.month(-1):  # a past curve for a bidder that has never won
        uf = PhysicalUnit.objects.get(unit__code="QUIMR01")
        _store(demo, f"Telemedidas QUIMR01 {month:%m/%Y}", {keys.telemetry(uf): _telemetry(uf, (start, end), 60)})


def _link_down(demo: Demo) -> Span:
    start = demo.working_day(demo.first_day, 15, 17)
    return start, start + 4 * HOUR


def _correct_a_day(demo: Demo) -> None:
    uf = PhysicalUnit.objects.get(unit__code="CEMER01")
    day = local_day(_link_down(demo)[0])
    whole = _telemetry(uf, month_span(demo.first_day), 12).between(*day_span(day))
    _store(demo, f"Telemedidas recuperadas CEMER01 {day:%d/%m/%Y}", {keys.telemetry(uf): whole})


def _finish(demo: Demo) -> None:
    uf, span = PhysicalUnit.objects.get(unit__code="CEMER01"), day_span(demo.today - DAY)
    series = {
        (Kind.TELEMETRY, uf.name): _telemetry(uf, span, 12),
        (Kind.PROGRAMME, ""): _programme([(uf, *span)], span),
        **{(key.kind, ""): prices for key, prices in _prices(span).items()},
    }
    written = bundle.series_files(readings_of(series))
    names = {"telemetry.csv": "telemedidas-CEMER01", "programme.csv": "programa-CEMER01", "prices.csv": "precios"}
    demo.files |= {f"{name}.csv": written[file] for file, name in names.items()}
    demo.at(demo.now, outlook.refresh_soon)  # after every other step


def _store(demo: Demo, name: str, series: dict[Key, Series]) -> None:
    store_series(actor=demo.operator, series=series, name=f"{name} (demo)")


def _dice(*seed: object) -> np.random.Generator:
    return np.random.default_rng(crc32(repr(seed).encode()))


def _times(span: Span, step_ms: int) -> Whole:
    return np.arange(to_ms(span[0]), to_ms(span[1]), step_ms, dtype=np.int64)


def _during(times: Whole, start: datetime, end: datetime) -> slice:
    return slice(*np.searchsorted(times, [to_ms(start), to_ms(end)]))


def _without(series: Series, span: Span) -> Series:
    return series[(series.times < to_ms(span[0])) | (series.times >= to_ms(span[1]))]


def _telemetry(uf: PhysicalUnit, span: Span, seconds: int) -> Series:
    times, usual = _times(span, seconds * 1000), USUAL_MW[uf.name]
    wander = 0.025 * np.sin(times / HOUR_MS * 1.7 + usual) + 0.015 * np.sin(times / HOUR_MS * 9.3)
    share = 1 + wander + _dice(uf.name, span[0]).normal(0, 0.008, len(times))
    for start, end, left in _reductions(uf, span):
        share[_during(times, start, end)] *= left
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
            yield absence.start, absence.end, max(0, 1 - float(absence.mw) / USUAL_MW[uf.name])
    for activation in activations.touching(uf.unit, *span):
        start = activation.start - timedelta(minutes=3)
        if uf.name == "CEME1":  # its mill starts again too soon
            restart = activation.end - timedelta(minutes=40)
            yield from [(start, restart, 0.08), (restart, activation.end, 0.55)]
        else:
            yield start, activation.end, 0.06


def _programme(members: list[tuple[PhysicalUnit, datetime, datetime]], span: Span) -> Series:
    times = _times(span, QUARTER_MS)
    kwh = np.zeros(len(times), np.int64)
    for uf, start, end in members:
        kwh[_during(times, start, end)] -= round(USUAL_MW[uf.name] * 1.065 * 250)
    return Series.of(Kind.PROGRAMME, times, kwh * MEGA, 15)


def _prices(span: Span) -> dict[Key, Series]:
    times, dice = _times(span, QUARTER_MS), _dice("prices", span[0])
    evening = np.cos((times / HOUR_MS - 19) * np.pi / 12)
    cents = np.rint(10_500 + 4_000 * evening + dice.normal(0, 900, len(times)))
    direct = Series.of(Kind.DIRECT_PRICE, times, (cents + dice.integers(-1500, 2500, len(times))) * 10_000, 15)
    return {
        keys.SCHEDULED_PRICE: Series.of(Kind.SCHEDULED_PRICE, times, cents * 10_000, 15),
        keys.DIRECT_PRICE: direct[dice.random(len(times)) < 0.6],
    }
