from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any

from django.db.models import Case, Exists, OuterRef, QuerySet, Value, When

from market.foundation.access import Actor, Permission, scoped
from market.foundation.errors import Refused
from market.foundation.text import Text
from market.foundation.time import clock
from market.participants.models import Company
from settlement.invoices import rules
from settlement.invoices.models import Acceptance, Agreement, Answer, BillingSettings, Invoice, InvoiceLine, VatRate
from settlement.runs import queries as runs
from settlement.runs.models import Statement
from settlement.runs.rules import ZERO, Line


def with_acceptance(rows: QuerySet[Invoice]) -> QuerySet[Any]:
    """Adds `acceptance`. INV-4: silence accepts by the date alone, with no job."""
    answers = Answer.objects.filter(invoice=OuterRef("pk"))
    return rows.annotate(
        acceptance=Case(
            When(Exists(answers.filter(accepted=True)), then=Value(Acceptance.ACCEPTED.value)),
            When(Exists(answers), then=Value(Acceptance.REFUSED.value)),
            When(refuse_until__lt=clock.arrival_day(), then=Value(Acceptance.TACIT.value)),
            default=Value(Acceptance.PENDING.value),
        )
    )


def invoices(actor: Actor) -> QuerySet[Any]:
    rows = Invoice.objects.select_related("company", "corrects")
    return with_acceptance(scoped(actor, rows, permission=Permission.READ_INVOICES))


def acceptance(invoice: Invoice) -> Acceptance:
    return Acceptance(with_acceptance(Invoice.objects.filter(pk=invoice.pk)).get().acceptance)


def disputed(actor: Actor) -> QuerySet[Any]:
    """Refused, and with no later corrective."""
    later = Invoice.objects.filter(
        company=OuterRef("company"), service=OuterRef("service"), month=OuterRef("month"), pk__gt=OuterRef("pk")
    )
    return invoices(actor).filter(~Exists(later), acceptance=Acceptance.REFUSED)


def agreement(company_id: int) -> Agreement | None:
    return Agreement.objects.filter(company=company_id, ended_at=None).first()


def companies_with_agreement() -> set[int]:
    return set(Agreement.objects.filter(ended_at=None).values_list("company", flat=True))


def billing_settings() -> BillingSettings | None:
    return BillingSettings.objects.first()


def required_settings() -> BillingSettings:
    if found := billing_settings():
        return found
    raise Refused(Text("The operator's tax and bank data are missing. Enter them under “Billing settings”."))


def vat_percent(day: date) -> Decimal:
    rate = VatRate.objects.filter(valid_from__lte=day).first()
    return rate.percent if rate else rules.DEFAULT_VAT


def party_of(company: Company) -> rules.Party:
    place = (company.address, company.postcode, company.city, company.province)
    return rules.Party(company.name, company.nif, *place, company.billing_email, company.iban)


def details_changed(invoice: Invoice) -> bool:
    """Whether the parties' tax data differ from those on the month's last invoice."""
    last = Invoice.objects.filter(company=invoice.company_id, service=invoice.service, month=invoice.month).latest("id")
    now = (party_of(last.company), required_settings().party)
    return [rules.Party(**party).tax_data for party in (last.seller, last.buyer)] != [party.tax_data for party in now]


@dataclass(frozen=True)
class Outstanding:
    """A closed amount that no invoice carries yet."""

    statement: Statement
    line: Line
    priced: rules.Priced

    @property
    def family(self) -> tuple[int, str, date]:
        return self.statement.unit.company_id, self.statement.unit.service, self.statement.month


def outstanding(**narrow: Any) -> list[Outstanding]:
    """INV-3: what is settled, less what is invoiced. `narrow` filters statements."""
    statements = runs.invoiceable().filter(**narrow).select_related("unit__company", "run")
    billed = InvoiceLine.objects.filter(statement__in=Statement.objects.filter(**narrow))
    return differences(statements.defer("calculation__inputs", "calculation__notes"), billed)


def differences(statements: Iterable[Statement], billed: QuerySet[InvoiceLine]) -> list[Outstanding]:
    invoiced: dict[tuple[int, date], dict[str, Line]] = defaultdict(dict)
    columns = ("statement__unit", "statement__month", "concept", "measured", "amount", "rule")
    for unit_id, month, concept, measured, amount, rule in billed.values_list(*columns):
        before = invoiced[unit_id, month].get(concept) or _nothing(concept, rule)
        invoiced[unit_id, month][concept] = Line(
            concept, before.quantity + measured, None, before.amount + amount, rule
        )
    found = []
    for statement in statements:
        old = invoiced[statement.unit_id, statement.month]
        new = {line.concept: line for line in statement.lines}
        for concept in new | old:
            line = new.get(concept) or _nothing(concept, old[concept].rule)
            before = old.get(concept) or _nothing(concept, line.rule)
            if priced := rules.still_to_invoice(line, before.quantity, before.amount):
                found.append(Outstanding(statement, line, priced))
    return found


def _nothing(concept: str, rule: str) -> Line:
    return Line(concept, Decimal(0), None, ZERO, rule)
