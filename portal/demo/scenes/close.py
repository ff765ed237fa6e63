"""The rounds and monthly closes, this month's days, a claim, a re-settlement with its corrective, and payments."""

from datetime import date, timedelta
from functools import partial
from typing import Any

from django.conf import settings

from market.claims import operations as claim_operations
from market.claims.models import Claim
from market.foundation.services import Service
from market.foundation.text import Text
from market.foundation.time.local import DAY, HOUR, at_local, floor
from market.participants.models import Company
from market.register.models import Unit
from portal.demo import cast
from portal.demo.timeline import Demo
from settlement.invoices import operations as invoicing
from settlement.invoices import queries as invoices
from settlement.invoices.models import Acceptance
from settlement.invoices.rules import Basis
from settlement.payments import operations as payments
from settlement.payments import queries as payment_queries
from settlement.payments import rules as payment_rules
from settlement.runs import claims, operations, queries, rounds, rules, schedule, settlers
from settlement.runs.models import Run
from settlement.runs.rounds import RoundDates

CLAIMANT = "CEME"
OPERATOR_NUMBER = 900  # of its invented NIF and IBAN


def plan(demo: Demo) -> None:
    demo.at(demo.qualified, partial(_set_up, demo))
    demo.at(demo.now, schedule.publish_calendars)
    for offset in (-3, -2, -1):
        _plan_close(demo, rules.timetable(demo.month(offset), demo.working_days), with_advance=True)
    fortnights = [_fortnights(demo, demo.month(offset)) for offset in range(-3, 1)]
    last_paid = max(second.month for _, second in fortnights if second.pay_on < demo.today)
    for first, second in fortnights:
        # To load quickly, the older months have their second round alone.
        for dates in (first, second) if first.month >= last_paid else (second,):
            _plan_close(demo, dates, with_advance=dates is second or dates.close_by > demo.now)
            demo.at(at_local(dates.invoice_on, 8), invoicing.queue_outstanding)
            if dates.pay_on < demo.today:
                demo.at(at_local(dates.invoice_on, 12), partial(_pay, demo, dates.pay_on))
    demo.at(fortnights[0][1].advance_by + DAY, partial(_claim, demo))
    demo.at_the_end(partial(_show_days, demo))  # once today's data are in


def _fortnights(demo: Demo, month: date) -> list[RoundDates]:
    return rounds.timetable(month, settings.ROUND_MONTHS, demo.working_days)[:2]


def _plan_close(demo: Demo, dates: rules.Timetable, *, with_advance: bool) -> None:
    name = dates.round if isinstance(dates, RoundDates) else ""
    if with_advance:
        demo.at(dates.advance_by - rules.PUBLISH_AHEAD, partial(_settle, demo, dates.month, Run.Kind.ADVANCE, name))
    demo.at(dates.close_by - rules.PUBLISH_AHEAD, partial(_settle, demo, dates.month, Run.Kind.CLOSE, name))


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


def _settle(demo: Demo, month: date, kind: str, name: str) -> None:
    for service in settlers.services():
        if settlers.settler_of(service).in_rounds == bool(name) and settlers.has_units(service, month):
            terms: dict[str, Any] = {"service": service, "month": month, "kind": kind, "round": name}
            operations.start_run(actor=demo.operator, publish_when_ready=True, **terms)


def _show_days(demo: Demo) -> None:
    day = rounds.last_day_shown(demo.today, demo.working_days)
    if not queries.published_runs(Service.SRAD).filter(month=day.replace(day=1)).exists():
        operations.show_days(actor=demo.operator, service=Service.SRAD, last_day=day)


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


def _pay(demo: Demo, day: date) -> None:
    for invoice in invoices.invoices(demo.operator).filter(acceptance=Acceptance.PENDING, basis=Basis.AGREEMENT):
        invoicing.accept_invoice(actor=demo.actor(invoice.company.code), invoice=invoice)
    if any(balance.amount and not balance.obstacle for balance in payment_queries.balances(demo.operator)):
        day = payment_rules.bank_day(day)
        batch = payments.create_batch(actor=demo.operator, execute_on=day)
        demo.at(at_local(day, 12), partial(payments.mark_paid, actor=demo.operator, batch=batch, paid_on=day))
