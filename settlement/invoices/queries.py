from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any

from django.db.models import Case, Exists, OuterRef, QuerySet, Value, When

from market.foundation.access import Actor, Permission, scoped
from market.foundation.errors import Refused
from market.foundation.services import Service
from market.foundation.text import Text
from market.foundation.time import clock
from market.foundation.time.local import last_day, month_span
from market.participants.models import Company
from market.register.models import Unit
from settlement.invoices import rules
from settlement.invoices.models import (
    COST,
    Acceptance,
    Agreement,
    Answer,
    BillingSettings,
    EarlierAgreement,
    Invoice,
    InvoiceLine,
    VatRate,
)
from settlement.runs import queries as runs
from settlement.runs import settlers
from settlement.runs.models import Statement
from settlement.runs.rounds import LATER, Round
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
    """Refused, unpaid for that, and with no later corrective. The refusal of any other invoice is a claim."""
    later = Invoice.objects.exclude(COST).filter(
        company=OuterRef("company"), service=OuterRef("service"), month=OuterRef("month"), pk__gt=OuterRef("pk")
    )
    return invoices(actor).filter(~Exists(later), acceptance=Acceptance.REFUSED, basis=rules.Basis.AGREEMENT)


def agreement(company_id: int) -> Agreement | None:
    return Agreement.objects.filter(company=company_id, ended_at=None).first()


def companies_with_agreement() -> set[int]:
    return set(Agreement.objects.filter(ended_at=None).values_list("company", flat=True))


def of_month(company_id: int, service: str, month: date, *, cost: bool) -> QuerySet[Invoice]:
    """An ordinary invoice and its correctives."""
    return Invoice.objects.filter(COST if cost else ~COST, company=company_id, service=service, month=month)


def siblings(invoice: Invoice) -> QuerySet[Invoice]:
    """Itself among them."""
    return of_month(invoice.company_id, invoice.service, invoice.month, cost=invoice.is_cost)


def basis_of(service: str) -> rules.Basis:
    return rules.Basis.MARKET if settlers.settler_of(service).in_rounds else rules.Basis.AGREEMENT


def lacks_agreement(company_id: int) -> bool:
    """Whether it has a unit in a service that needs the self-billing agreement, and has not signed it."""
    needing = [service for service in settlers.services() if basis_of(service) == rules.Basis.AGREEMENT]
    return Unit.objects.filter(company=company_id, service__in=needing).exists() and agreement(company_id) is None


def obstacle(company: Company, service: str, month: date) -> Text | None:
    """INV-1: why this provider's month cannot be invoiced in its name."""
    if basis_of(service) != rules.Basis.AGREEMENT:
        return None
    if agreement(company.pk) is None:
        return Text("{company} has not signed the self-billing agreement (INV-1).", company=company.name)
    if service == Service.INTERRUPTIBILITY and not _was_agreed(company, month):
        return Text("{company} had no self-billing agreement in that month (INV-1).", company=company.name)
    return None


def _was_agreed(company: Company, month: date) -> bool:
    """RD 1619/2012 art. 5.2.a: the agreement comes before the operations. What was invoiced can always be corrected."""
    start, end = month_span(month)
    on_paper = EarlierAgreement.objects.filter(company=company).last()
    return (
        Agreement.objects.filter(company=company, signed_at__lt=end).exclude(ended_at__lte=start).exists()
        or (on_paper is not None and on_paper.signed_on <= last_day(month))
        or of_month(company.pk, Service.INTERRUPTIBILITY, month, cost=False).exists()
    )


def billing_settings() -> BillingSettings | None:
    return BillingSettings.objects.first()


def required_settings() -> BillingSettings:
    if found := billing_settings():
        return found
    raise Refused(Text("The operator's tax and bank data are missing. Enter them under “Billing settings”."))


def vat_percent(day: date) -> Decimal:
    rate = VatRate.objects.filter(valid_from__lte=day).first()
    return rate.percent if rate else rules.DEFAULT_VAT


def with_vat(net: Decimal, month: date) -> Decimal:
    """What the month's invoice for that amount would come to."""
    return net + rules.vat([net], vat_percent(last_day(month)))


def party_of(company: Company) -> rules.Party:
    place = (company.address, company.postcode, company.city, company.province)
    return rules.Party(company.name, company.nif, *place, company.billing_email, company.iban)


def parties(company: Company, *, cost: bool) -> tuple[rules.Party, rules.Party]:
    """The seller and the buyer, as they are now."""
    own, operator = party_of(company), required_settings().party
    return (operator, own) if cost else (own, operator)


def details_changed(invoice: Invoice) -> bool:
    """Whether the parties' tax data differ from those on the month's last invoice."""
    last = siblings(invoice).latest("id")
    now = parties(last.company, cost=last.is_cost)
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

    @property
    def is_due(self) -> bool:
        """A round's close waits for the round's day of invoices."""
        return (self.statement.run.invoice_on or date.min) <= clock.today()


def outstanding(**narrow: Any) -> list[Outstanding]:
    """INV-3: what is settled, less what is invoiced. `narrow` filters statements."""
    unbilled = _unbilled().filter(**narrow).select_related("unit__company", "run")
    if not (statements := list(unbilled.defer("calculation__inputs", "calculation__notes"))):
        return []
    units, months = {one.unit_id for one in statements}, {one.month for one in statements}
    return differences(statements, InvoiceLine.objects.filter(statement__unit__in=units, statement__month__in=months))


def _unbilled() -> QuerySet[Statement]:
    """An invoice takes all that a statement has outstanding, so only those with no line need working out."""
    return runs.invoiceable().filter(~Exists(InvoiceLine.objects.filter(statement=OuterRef("pk"))))


def waiting() -> list[tuple[Company, str, date, Decimal]]:
    """The months whose day has come and that are not invoiced, each with its service and amount before VAT."""
    # Nothing can stop a later round's invoice, and most of its statements never have one.
    unbilled = _unbilled().exclude(run__round__in=LATER).order_by()
    months = set(unbilled.values_list("month", flat=True))
    sums: dict[tuple[Company, str, date], Decimal] = defaultdict(Decimal)
    for item in outstanding(unit__in=unbilled.values("unit"), month__in=months) if months else ():
        if item.is_due:
            sums[item.statement.unit.company, item.statement.unit.service, item.statement.month] += item.priced.amount
    return sorted(((*key, amount) for key, amount in sums.items()), key=lambda row: (row[0].name, row[2]))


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
            if priced := rules.still_to_invoice(
                line, before.quantity, before.amount, statement.run.round == Round.SECOND
            ):
                found.append(Outstanding(statement, line, priced))
    return found


def _nothing(concept: str, rule: str) -> Line:
    return Line(concept, Decimal(0), None, ZERO, rule)
