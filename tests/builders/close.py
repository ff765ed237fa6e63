"""Closing months, and a small service to close them for."""

from datetime import date
from decimal import Decimal

from market.foundation import jobs
from market.foundation.access import SYSTEM
from market.foundation.errors import Refused
from market.foundation.numbers import cents
from market.foundation.services import Service
from market.foundation.text import Text, verbatim
from market.foundation.time import clock
from market.foundation.time.local import HOUR, add_months, at_local, month_span
from market.register.models import Unit
from portal.demo.cast import invented_iban, invented_nif
from settlement.invoices import operations as invoicing
from settlement.invoices import queries as invoices
from settlement.runs import operations, queries
from settlement.runs.entries import Entry
from settlement.runs.settlers import Computed, Concept, Settler
from tests.builders import participants

JANUARY, FEBRUARY, MARCH = date(2026, 1, 1), date(2026, 2, 1), date(2026, 3, 1)


def settings_values(**changes):
    return {
        "name": "Operador de Prueba, S.A.",
        "nif": invented_nif(900),
        "address": "Paseo de Prueba, 2",
        "postcode": "28002",
        "city": "Madrid",
        "province": "Madrid",
        "email": "billing@operator.example",
        "iban": invented_iban(900),
        "bic": "TESTESMM",
    } | changes


def billing_settings(**changes):
    return invoicing.set_billing_settings(actor=SYSTEM, **settings_values(**changes))


def ready_to_invoice(administrator):
    """The operator's data, and this company's self-billing agreement."""
    if invoices.billing_settings() is None:
        billing_settings()
    invoicing.sign_agreement(actor=administrator, company=participants.company_of(administrator))
    return administrator


def close_month(service, month, kind="close", publish=True, **options):
    """Run the month and do its jobs. The clock moves to the month's end if it is earlier."""
    clock.move_to(max(clock.now(), month_span(month)[1]))
    run = operations.start_run(
        actor=SYSTEM, service=service, month=month, kind=kind, publish_when_ready=publish, **options
    )
    jobs.run_pending()
    run.refresh_from_db()
    return run


def resettle_month(service, month, cause="New data.", **options):
    return close_month(service, month, "resettlement", cause=cause, **options)


class PlainService(Settler):
    """Pays and charges the hours that a test states. Once 10 MWh are unmet since January, charges double."""

    service = Service.SRAD
    concepts = {"PAY": Concept(verbatim("Pago"), "MWh"), "CHARGE": Concept(verbatim("Cargo"), "MWh")}

    def __init__(self):
        self.facts, self.missing, self.computed = {}, set(), []

    def provider(self, code="FORJ", signed=True, **details):
        """An administrator, and the company's unit."""
        actor = participants.company(code, **details)
        if signed:
            ready_to_invoice(actor)
        return actor, self.unit(actor)

    def unit(self, actor, number=1):
        company = participants.company_of(actor)
        return Unit.objects.create(company=company, code=f"{company.code}R0{number}", state=Unit.State.QUALIFIED)

    def state(self, unit, month, pay=(), charge=()):
        """Each is a list of (quantity, price), one an hour from 08:00 on the 2nd."""
        hours = {"PAY": pay, "CHARGE": charge}
        self.facts[unit.pk, month] = {code: [[str(q), str(p)] for q, p in own] for code, own in hours.items()}

    def close(self, month=JANUARY, kind="close", **options):
        return close_month(self.service, month, kind, **options)

    def resettle(self, month=JANUARY, **options):
        return resettle_month(self.service, month, **options)

    def units(self, month):
        return Unit.objects.filter(pk__in=[pk for pk, stated in self.facts if stated == month])

    def pin(self, unit, month, as_of):
        before = queries.current_statement(unit, add_months(month, -1))
        unmet = before.calculation.notes["unmet"] if before else "0"
        return {"hours": self.facts[unit.pk, month], "unmet": unmet, "missing": unit.pk in self.missing}

    def compute(self, unit, month, inputs):
        self.computed.append((unit.code, month))
        if inputs["missing"]:
            raise Refused(Text("The price of 08:00 is missing."))
        entries, unmet = [], Decimal(inputs["unmet"])
        for concept, sign in (("PAY", 1), ("CHARGE", -1)):
            for hour, figures in enumerate(inputs["hours"][concept]):
                quantity, price = map(Decimal, figures)
                unmet += quantity if sign < 0 else 0
                factor = Decimal(2 if sign < 0 and unmet > 10 else 1)
                amount = cents(sign * quantity * price * factor)
                start = at_local(month.replace(day=2), 8) + hour * HOUR
                entries.append(Entry(concept, start, quantity, price, factor, amount, "SET-1", sign, flagged=sign < 0))
        return Computed(entries, {"unmet": unmet})
