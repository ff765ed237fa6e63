"""Every month's advance and close, a claim, a re-settlement with its corrective, and payments."""

from datetime import date, timedelta
from functools import partial

from market.claims import operations as claim_operations
from market.claims.models import Claim
from market.foundation.services import Service
from market.foundation.text import Text
from market.foundation.time import clock
from market.foundation.time.local import DAY, HOUR, at_local, floor
from market.participants.models import Company
from market.register.models import Unit
from portal.demo import cast
from portal.demo.timeline import Demo
from settlement.invoices import operations as invoicing
from settlement.invoices import queries as invoices
from settlement.invoices.models import Acceptance
from settlement.payments import operations as payments
from settlement.payments import queries as payment_queries
from settlement.runs import claims, operations, queries, rules, schedule, settlers
from settlement.runs.models import Run

CLAIMANT = "CEME"
PROMPT = ("BRIS", "LUZA")
OPERATOR_NUMBER = 900  # of its invented NIF and IBAN


def plan(demo: Demo) -> None:
    demo.at(demo.qualified, partial(_set_up, demo))
    demo.at(demo.now, schedule.publish_calendars)
    for offset in (-3, -2, -1):
        dates = rules.timetable(demo.month(offset), demo.working_days)
        for kind, deadline in ((Run.Kind.ADVANCE, dates.advance_by), (Run.Kind.CLOSE, dates.close_by)):
            demo.at(deadline - rules.PUBLISH_AHEAD, partial(_settle, demo, dates.month, kind))
    first = rules.timetable(demo.month(-3), demo.working_days)
    demo.at(first.advance_by + DAY, partial(_claim, demo))
    demo.at(first.close_by + 2 * HOUR, partial(_accept_and_pay, demo))
    second = rules.timetable(demo.month(-2), demo.working_days)
    demo.at(second.close_by + 2 * HOUR, partial(_accept, demo, company__code__in=PROMPT))  # left for the visitor to pay


def _set_up(demo: Demo) -> None:
    invoicing.set_billing_settings(
        actor=demo.operator,
        name="Operador del Sistema de Ejemplo, S.L. (demo)",
        nif=cast.invented_nif(OPERATOR_NUMBER),
        address="Paseo del Ejemplo, 1",
        postcode="28001",
        city="Madrid",
        province="Madrid",
        email=cast.OPERATOR_FINANCE,
        iban=cast.invented_iban(OPERATOR_NUMBER),
        bic="DEMOESMMXXX",
    )
    for year in sorted({demo.month(-3).year, demo.today.year}):
        operations.publish_calendar(actor=demo.operator, year=year)
    for company in Company.objects.filter(state=Company.State.ADMITTED).exclude(kind=Company.Kind.DISTRIBUTOR):
        invoicing.sign_agreement(actor=demo.actor(company.code), company=company)


def _settle(demo: Demo, month: date, kind: str) -> None:
    for service in settlers.services():
        if settlers.has_units(service, month):
            operations.start_run(actor=demo.operator, service=service, month=month, kind=kind, publish_when_ready=True)


def _claim(demo: Demo) -> None:
    statement = queries.current().filter(unit__code=f"{CLAIMANT}R01", month=demo.month(-3)).first()
    if statement is None:
        return
    worst = min(queries.entries(statement), key=lambda entry: (not entry.flagged, entry.amount))
    claim = claim_operations.file_claim(
        actor=demo.actor(CLAIMANT),
        kind=claims.NAME,
        reference=claims.reference(statement, floor(worst.start, HOUR)),
        text="Nuestro equipo de telemedida envió valores erróneos este mes. Remitiremos los datos corregidos.",
    )
    # As late as can be, so that the visitor can still claim an hour and answer the corrective.
    demo.at(demo.now - timedelta(hours=3), partial(_resettle, demo, claim, statement.unit))


def _resettle(demo: Demo, claim: Claim, unit: Unit) -> None:
    reply = "Hemos comprobado la telemedida corregida, y reliquidamos el mes con ella."
    claim_operations.decide(actor=demo.operator, claim=claim, upheld=True, reply=reply, remedy=False)
    operations.resettle(
        actor=demo.operator,
        service=Service.SRAD,
        month=demo.month(-3),
        cause=Text("Corrected telemetry, sent after claim {number}.", number=claim.number),
        units=[unit],
        publish_when_ready=True,
    )


def _accept(demo: Demo, **narrow: object) -> None:
    for invoice in invoices.invoices(demo.operator).filter(acceptance=Acceptance.PENDING, **narrow):
        invoicing.accept_invoice(actor=demo.actor(invoice.company.code), invoice=invoice)


def _accept_and_pay(demo: Demo) -> None:
    _accept(demo)
    if any(balance.amount and not balance.obstacle for balance in payment_queries.balances(demo.operator)):
        day = demo.working_days.shift(clock.today(), 1)
        batch = payments.create_batch(actor=demo.operator, execute_on=day)
        demo.at(at_local(day, 12), partial(payments.mark_paid, actor=demo.operator, batch=batch, paid_on=day))
