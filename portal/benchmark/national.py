"""The national case: invented companies whose units deliver around the clock, and a month of their data."""

from datetime import date, timedelta
from decimal import Decimal

import numpy as np

from market.activations import operations as activations
from market.auctions.models import Auction
from market.auctions.operations import calls, clearings, offers
from market.auctions.rules.call import Call
from market.auctions.rules.offers import Block
from market.delivery.operations import registration
from market.foundation import jobs
from market.foundation.access import SYSTEM, Actor
from market.foundation.services import Service
from market.foundation.time import clock
from market.foundation.time.local import at_local, last_day, month_span
from market.foundation.time.service_calendar import ServiceCalendar, Window
from market.participants import operations as participants
from market.participants.models import Company, User
from market.participants.rules import CompanyDetails
from market.register.entries import POWER_FIELDS, Entry
from market.register.models import Unit
from market.register.operations import editing, review
from market.register.operations.units import create_unit
from portal.benchmark import feeding
from portal.benchmark.telemetry import AWARD_MW, MONTH, UFS_A_UNIT, every
from portal.demo import cast
from portal.demo.scenes.delivery import invented_eic
from settlement.metering import keys
from settlement.metering.operations import store_series
from settlement.metering.series import MINUTE, Kind, Series

UNITS_A_COMPANY = 4
FOUNDED = at_local(date(2025, 9, 1), 9)
DATA_SENT = at_local(date(2026, 2, 2), 9)
ALL_HOURS = (Window(tuple(range(1, 13)), (0, 24), (0, 24)),)


def build(units: int, with_telemetry: bool = True) -> None:
    """Through the operations that people use. A third of the units are activated once."""
    with clock.stopped_at(FOUNDED), jobs.without_workers():
        fleet = [_unit(number) for number in range(units)]
        auction = offered(fleet, ServiceCalendar(MONTH, date(2026, 3, 31), ALL_HOURS), "srad-2026")
        finalise(auction)
        for unit in fleet:
            eic = invented_eic(unit.code)
            registration.register_up(actor=administrator(unit.company_id), unit=unit, auction=auction, eic=eic)
        activate(fleet, MONTH)
        if with_telemetry:
            feeding.seal_days(fleet, MONTH, last_day(MONTH))
        clock.move_to(DATA_SENT)
        jobs.run_pending()


def administrator(company_id: int) -> Actor:
    return User.objects.get(company=company_id).as_actor()


def offered(fleet: list[Unit], calendar: ServiceCalendar, rules: str) -> Auction:
    """An open auction in which each unit has bid its award, and a dearer block that will not be needed."""
    call = Call(f"Benchmark {calendar.first_day:%m/%Y}", rules, calendar, Decimal(len(fleet) * AWARD_MW), 20)
    auction = calls.draft_call(actor=SYSTEM, call=call)
    calls.publish_call(actor=SYSTEM, auction=auction)
    clock.move_to(auction.opens_at + timedelta(minutes=1))
    blocks = [Block(Decimal(AWARD_MW), Decimal(price), True) for price in ("65.37", "90")]
    for unit in fleet:
        offers.submit_offer(actor=administrator(unit.company_id), auction=auction, unit=unit, blocks=blocks)
    return auction


def qualified(company: Company, entries: list[Entry]) -> Unit:
    actor = administrator(company.pk)
    unit = create_unit(actor=actor, company=company, service=Service.SRAD)
    editing.replace_register(actor=actor, unit=unit, entries=entries)
    review.submit(actor=actor, unit=unit)
    review.qualify(actor=SYSTEM, unit=unit)
    return unit


def admitted_company(number: int) -> Company:
    code = f"{number + 1:04}"
    if known := Company.objects.filter(code=code).first():
        return known
    email = f"admin@{code}.example"
    details = CompanyDetails(
        name=f"Benchmark {code}",
        nif=cast.invented_nif(number + 1),
        kind=Company.Kind.DIRECT_CONSUMER,
        code=code,
        address="Calle del Ejemplo, 1",
        postcode="28001",
        city="Madrid",
        province="Madrid",
        billing_email=email,
        iban=cast.invented_iban(number + 1),
    )
    participants.apply(details=details, person=code, email=email, password=cast.PASSWORD)
    company = Company.objects.get(code=code)
    participants.admit(actor=SYSTEM, company=company)
    return company


def _unit(number: int) -> Unit:
    def plant(uf: int) -> Entry:
        place = (f"UF{uf:04}", f"Planta {uf}", cast.invented_cups(uf + 1), "Calle del Ejemplo, 1", "Norte", Decimal(66))
        powers = [Decimal(40_000)] * len(POWER_FIELDS)
        return Entry._make((*place, cast.DISTRIBUTOR, "6.1TD", *powers, Decimal(20), "", ""))

    plants = [plant(number * UFS_A_UNIT + place) for place in range(UFS_A_UNIT)]
    return qualified(admitted_company(number // UNITS_A_COMPANY), plants)


def finalise(auction: Auction) -> None:
    clock.move_to(auction.clears_at)
    jobs.run_pending()
    clock.move_to(auction.clearings.get().claims_until)
    clearings.finalise(actor=SYSTEM, auction=auction)


def activate(fleet: list[Unit], month: date) -> None:
    """A third of the units, on the 28th, with the month's programmes and prices."""
    clock.move_to(at_local(month.replace(day=28), 19, 7))
    activations.dispatch(actor=SYSTEM, needed_mw=Decimal(len(fleet) * AWARD_MW // 3), reason="Benchmark")
    quarters = every(15 * MINUTE, *month_span(month))

    def steady(kind: Kind, value: int) -> Series:
        return Series.of(kind, quarters, np.full(len(quarters), value * 10**kind.places), minutes=15)

    series = {keys.programme(unit): steady(Kind.PROGRAMME, -8000) for unit in fleet}
    series[keys.SCHEDULED_PRICE] = steady(Kind.SCHEDULED_PRICE, 120)
    store_series(actor=SYSTEM, series=series, name="Programmes and prices")
