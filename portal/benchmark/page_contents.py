"""What fills the pages once the month is closed: invoices, claims, plans, an open auction and a large register."""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal

from market.claims.operations import file_claim
from market.foundation import jobs
from market.foundation.access import SYSTEM, Role
from market.foundation.time import clock
from market.foundation.time.local import DAY, HOUR, add_months, at_local, last_day
from market.foundation.time.service_calendar import ServiceCalendar
from market.outages.operations import file_plan
from market.outages.rules import Terms
from market.participants.models import Company
from market.participants.operations import add_staff
from market.register.models import Unit
from portal.benchmark import feeding, national, register
from portal.benchmark.national import administrator
from portal.benchmark.telemetry import MONTH
from portal.demo import cast
from settlement.invoices import operations as invoicing
from settlement.runs import claims, queries
from settlement.srad import outlook

NEXT_DELIVERY = ServiceCalendar(date(2026, 4, 1), date(2026, 6, 30), national.ALL_HOURS)


def stage(installations: int, with_telemetry: bool = True) -> None:
    """On a stopped clock, which it leaves in the next auction's bidding. The first company has the most to show."""
    prepare_invoicing(Company.objects.all())
    add_business(installations, NEXT_DELIVERY)
    if with_telemetry:
        with clock.stopped_at(clock.now()):
            february, first = add_months(MONTH, 1), list(Unit.objects.order_by("pk")[: national.UNITS_A_COMPANY])
            feeding.seal_days(first, february, last_day(february))
    outlook.refresh_soon()
    jobs.run_pending()


def add_business(installations: int, next_delivery: ServiceCalendar) -> None:
    fleet = list(Unit.objects.order_by("pk"))
    add_staff(
        actor=SYSTEM, name="Operator", email=cast.OPERATOR, role=Role.OPERATOR, password=cast.PASSWORD, is_demo=True
    )
    for unit in fleet:
        _ask_the_operator(unit)
    national.qualified(fleet[0].company, [register.shop(number) for number in range(installations)])
    national.offered(fleet, next_delivery, "srad-2026")


def prepare_invoicing(companies: Iterable[Company]) -> None:
    place = {"address": "Paseo del Ejemplo, 1", "postcode": "28001", "city": "Madrid", "province": "Madrid"}
    bank = {"iban": cast.invented_iban(0), "bic": "DEMOESMMXXX"}
    invoicing.set_billing_settings(
        actor=SYSTEM, name="Benchmark", nif=cast.invented_nif(0), email=cast.OPERATOR_FINANCE, **place, **bank
    )
    for company in companies:
        invoicing.sign_agreement(actor=administrator(company.pk), company=company)
    jobs.run_pending()


def _ask_the_operator(unit: Unit) -> None:
    actor, statement = administrator(unit.company_id), queries.current().filter(unit=unit).latest("month")
    file_claim(actor=actor, kind=claims.NAME, reference=claims.reference(statement), text="Please check this month.")
    start = at_local(clock.today() + 40 * DAY, 8)
    terms = Terms(start, start + 4 * HOUR, Decimal(5), "Z01")
    file_plan(actor=actor, physical_unit=unit.physical_units.earliest("pk"), terms=terms)
