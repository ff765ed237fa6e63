"""The series of the months gone by."""

from datetime import date, datetime
from functools import partial

from market.delivery import queries as delivery
from market.foundation.time.local import DAY, HOUR, at_local, day_span, local_day, month_span
from market.register.models import PhysicalUnit, Unit
from portal.demo import cast
from portal.demo import invented_series as invented
from portal.demo.timeline import Demo
from settlement.metering import keys
from settlement.metering.keys import Key
from settlement.metering.operations import store_series
from settlement.metering.series import Kind, Series
from settlement.srad import outlook
from settlement.srad.case import bundle
from settlement.srad.rules.facts import Span
from settlement.srad.series import readings_of

PROVIDERS = ("FORJ", "CEME", "LUZA", "BRIS")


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
        series = {keys.telemetry(uf): invented.telemetry(uf, (first, last), seconds) for uf, first, last in members}
        if unit.code == "CEMER01" and month == demo.first_day:
            series = {key: invented.without(own, _link_down(demo)) for key, own in series.items()}
        _store(demo, f"Telemedidas {unit.code} {month:%m/%Y}", series)
        for uf in (uf for uf, _, _ in members if uf.name == "LUZAAG"):
            sites = [site for site in cast.MEMBERS["LUZA"].sites if site.physical_unit == uf.name]
            _store(demo, f"Curvas {unit.code} {month:%m/%Y}", invented.meters(series[keys.telemetry(uf)], sites))
        _store(
            demo, f"PHFC {unit.code} {month:%m/%Y}", {keys.programme(unit): invented.programme(members, (start, end))}
        )
    _store(demo, f"Precios de terciaria {month:%m/%Y}", invented.prices((start, end)))
    if month >= demo.month(-1):  # a past curve for a bidder that has never won
        uf = PhysicalUnit.objects.get(unit__code="QUIMR01")
        _store(
            demo, f"Telemedidas QUIMR01 {month:%m/%Y}", {keys.telemetry(uf): invented.telemetry(uf, (start, end), 60)}
        )


def _link_down(demo: Demo) -> Span:
    start = demo.working_day(demo.first_day, 15, 17)
    return start, start + 4 * HOUR


def _correct_a_day(demo: Demo) -> None:
    uf = PhysicalUnit.objects.get(unit__code="CEMER01")
    day = local_day(_link_down(demo)[0])
    whole = invented.telemetry(uf, month_span(demo.first_day), 12).between(*day_span(day))
    _store(demo, f"Telemedidas recuperadas CEMER01 {day:%d/%m/%Y}", {keys.telemetry(uf): whole})


def _finish(demo: Demo) -> None:
    uf, span = PhysicalUnit.objects.get(unit__code="CEMER01"), day_span(demo.today - DAY)
    series = {
        (Kind.TELEMETRY, uf.name): invented.telemetry(uf, span, 12),
        (Kind.PROGRAMME, ""): invented.programme([(uf, *span)], span),
        **{(key.kind, ""): prices for key, prices in invented.prices(span).items()},
    }
    written = bundle.series_files(readings_of(series))
    names = {"telemetry.csv": "telemedidas-CEMER01", "programme.csv": "programa-CEMER01", "prices.csv": "precios"}
    demo.files |= {f"{name}.csv": written[file] for file, name in names.items()}
    demo.at(demo.now, outlook.refresh_soon)  # after every other step


def _store(demo: Demo, name: str, series: dict[Key, Series]) -> None:
    store_series(actor=demo.operator, series=series, name=f"{name} (demo)")
