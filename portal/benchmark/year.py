"""The national case eleven months on: in the last month of a delivery, with the earlier months closed and paid."""

from datetime import date

import numpy as np

from market.foundation import jobs
from market.foundation.access import SYSTEM
from market.foundation.services import Service
from market.foundation.time import clock
from market.foundation.time.local import DAY, HOUR, add_months, at_local, floor, last_day, month_span, months
from market.foundation.time.service_calendar import ServiceCalendar
from market.register.models import Unit
from portal.benchmark import feeding, national, page_contents, pages, posts
from portal.benchmark.telemetry import MONTH, every
from portal.benchmark.timing import seconds
from settlement.metering import keys
from settlement.metering.operations import store_series
from settlement.metering.series import MINUTE, Kind, Series
from settlement.payments import operations as payments
from settlement.payments.rules import bank_day
from settlement.runs import operations as runs
from settlement.runs.models import Run
from settlement.srad import outlook

_LAST_MONTH = date(2026, 12, 1)
_LATER_DELIVERIES = {3: (date(2026, 4, 1), date(2026, 6, 30)), 6: (date(2026, 7, 1), date(2026, 12, 31))}
_NEXT_YEAR = ServiceCalendar(date(2027, 1, 1), date(2027, 6, 30), national.ALL_HOURS)


def measure(installations: int) -> dict[str, object]:
    fleet = list(Unit.objects.order_by("pk"))
    with clock.stopped_at(national.DATA_SENT), jobs.without_workers():
        page_contents.prepare_invoicing([fleet[0].company])
        for month in months(MONTH, add_months(_LAST_MONTH, -1)):
            if month > MONTH:
                _live_through(fleet, month)
            clock.move_to(month_span(month)[1] + DAY)
            runs.start_run(
                actor=SYSTEM, service=Service.SRAD, month=month, kind=Run.Kind.CLOSE, publish_when_ready=True
            )
            jobs.run_pending()
            if month < add_months(_LAST_MONTH, -1):
                _pay()
        page_contents.add_business(installations, _NEXT_YEAR)
        hour = floor(clock.now(), HOUR) + HOUR
        feeding.seal_days(fleet, _LAST_MONTH, clock.today() - DAY)
        feeding.fill_buffer(fleet, at_local(clock.today()), hour)
        _refresh()
        feeding.fill_buffer(fleet, hour, hour + HOUR)
        refresh, timed = seconds(_refresh), pages.timed()
        _, cpu_ms = posts.an_hour(fleet[0], hour + HOUR)
    return {
        "outlook_seconds": refresh,
        **{f"year_{name}": own for name, own in (timed | {"post_cpu_ms": cpu_ms}).items()},
    }


def _live_through(fleet: list[Unit], month: date) -> None:
    """The company whose pages are opened is fed live. The others send a steady curve, just short of their award."""
    if month.month in _LATER_DELIVERIES:
        calendar = ServiceCalendar(*_LATER_DELIVERIES[month.month], national.ALL_HOURS)
        national.finalise(national.offered(fleet, calendar, "srad-2026"))
    national.activate(fleet, month)
    feeding.seal_days(fleet[: national.UNITS_A_COMPANY], month, last_day(month))
    times = every(MINUTE, *month_span(month))
    steady = Series.of(Kind.TELEMETRY, times, np.full(len(times), 9_400_000))
    for unit in fleet[national.UNITS_A_COMPANY :]:
        series = dict.fromkeys(map(keys.telemetry, unit.physical_units.all()), steady)
        store_series(actor=SYSTEM, series=series, name=f"Telemetry of {unit.code}")


def _pay() -> None:
    clock.move_to(at_local(bank_day(clock.today() + DAY), 9))
    batch = payments.create_batch(actor=SYSTEM, execute_on=clock.today())
    payments.mark_paid(actor=SYSTEM, batch=batch, paid_on=clock.today())


def _refresh() -> None:
    outlook.refresh_soon()
    jobs.run_pending()
