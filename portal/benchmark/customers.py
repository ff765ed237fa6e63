"""A retailer's month shared among its customers, each a shop with a quarter-hour meter curve."""

from datetime import date
from decimal import Decimal

import numpy as np

from market.activations import operations as activations
from market.customers import operations as terms
from market.customers.sheet import Stated
from market.delivery.operations import registration
from market.foundation import jobs
from market.foundation.access import SYSTEM
from market.foundation.services import Service
from market.foundation.time import clock
from market.foundation.time.local import at_local, month_span
from market.foundation.time.service_calendar import ServiceCalendar
from market.register.entries import POWER_FIELDS
from market.register.models import Unit
from portal.benchmark import national
from portal.benchmark.register import shop
from portal.benchmark.settlement import CLOSED
from portal.benchmark.telemetry import AWARD_MW, CYCLE_MS, MONTH
from portal.benchmark.timing import seconds
from portal.demo import cast
from portal.demo.scenes.delivery import invented_eic
from settlement.metering import keys
from settlement.metering.operations import store_series
from settlement.metering.series import MINUTE, Kind, Series, to_ms
from settlement.runs import operations as runs
from settlement.runs.models import Run
from settlement.shares import operations, pdf, queries
from settlement.shares.models import Share

_PDFS = 10  # timed, after the first


def measure(customers: int) -> dict[str, float]:
    """From the request to the stored shares. Nearly every hour has a charge to attribute."""
    with clock.stopped_at(national.FOUNDED), jobs.without_workers():
        unit = _delivering(customers)
        clock.move_to(CLOSED)
        runs.start_run(actor=SYSTEM, service=Service.SRAD, month=MONTH, kind=Run.Kind.CLOSE, publish_when_ready=True)
        jobs.run_pending()
        statement, actor = queries.latest().get(), national.administrator(unit.company_id)

        def share() -> None:
            operations.work_out(actor=actor, statement=statement)
            jobs.run_pending()

        taken, shares = seconds(share), list(Share.objects.all())
    if len(shares) != customers or sum(one.net + one.fee for one in shares) != statement.total:
        raise RuntimeError("The benchmark's shares do not add up to its statement.")
    if any(one.evidence != ["meter"] for one in shares) or not any(one.charges for one in shares):
        raise RuntimeError("The benchmark's charges were not attributed by meter curves.")
    pdf.statement(shares[0])
    each = seconds(lambda: list(map(pdf.statement, shares[:_PDFS]))) / len(shares[:_PDFS])
    return {"customers": customers, "sharing_seconds": taken, "customer_pdf_seconds": each}


def _delivering(customers: int) -> Unit:
    mw = (Decimal(2 * AWARD_MW + 1) / customers).quantize(Decimal("0.000001"))
    sizes = {"minimum_mw": mw, **dict.fromkeys(POWER_FIELDS, Decimal(1000))}
    shops = [shop(number).with_values(sizes) for number in range(customers)]
    unit = national.qualified(national.admitted_company(0), shops)
    actor = national.administrator(unit.company_id)
    auction = national.offered([unit], ServiceCalendar(MONTH, date(2026, 3, 31), national.ALL_HOURS), "srad-2026")
    national.finalise(auction)
    registration.register_up(actor=actor, unit=unit, auction=auction, eic=invented_eic(unit.code))
    said = [{"customer": one.name, "customer_nif": cast.invented_nif(100 + n)} for n, one in enumerate(shops)]
    fee = {"fee_percent": Decimal(10)}
    terms.state(actor=actor, rows=[Stated(s.name, s.supplies, own | fee) for s, own in zip(shops, said, strict=True)])
    clock.move_to(at_local(MONTH.replace(day=28), 19, 7))
    activations.dispatch(actor=SYSTEM, needed_mw=Decimal(AWARD_MW), reason="Benchmark")
    clock.move_to(national.DATA_SENT)
    _store(unit, [one.cups for one in shops])
    return unit


def _store(unit: Unit, supplies: list[str]) -> None:
    start, end = map(to_ms, month_span(MONTH))
    quarters, cycles = np.arange(start, end, 15 * MINUTE), np.arange(start, end, CYCLE_MS)
    mean = AWARD_MW * 850_000 // len(supplies)
    watts = np.random.default_rng(0).integers(mean // 2, mean * 3 // 2, (len(supplies), len(quarters)))
    series = {
        keys.meter(c): Series.of(Kind.METER, quarters, own * 250, 15) for c, own in zip(supplies, watts, strict=True)
    }
    whole = np.repeat(watts.sum(axis=0), len(cycles) // len(quarters))
    series[keys.telemetry(unit.physical_units.get())] = Series.of(Kind.TELEMETRY, cycles, whole)
    series[keys.programme(unit)] = Series.of(Kind.PROGRAMME, quarters, np.full(len(quarters), -8000 * 10**6), 15)
    series[keys.SCHEDULED_PRICE] = Series.of(Kind.SCHEDULED_PRICE, quarters, np.full(len(quarters), 120 * 10**6), 15)
    store_series(actor=SYSTEM, series=series, name="A month of a retailer")
    jobs.run_pending()
