"""What a retailer owes each customer on the shares that it has issued, and paying it from its own account."""

from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal

from django.db.models import QuerySet

from market.customers import queries as customers
from market.customers.models import Customer
from market.customers.operations import require_own
from market.foundation import audit, identifiers
from market.foundation.access import Actor, Permission
from market.foundation.audit import operation
from market.foundation.errors import Refused
from market.foundation.tables.writer import write_xlsx
from market.foundation.text import Text
from market.foundation.time import clock
from market.participants.queries import own_company
from settlement.payments import sepa
from settlement.payments.rules import bank_day_fault
from settlement.shares import queries
from settlement.shares.models import Payout, Transfer

_NEW_ACCOUNT_FOR = timedelta(days=60)


@dataclass(frozen=True)
class Balance:
    """A negative one is set against the customer's next shares."""

    customer: Customer
    issued: Decimal
    paid: Decimal

    @property
    def amount(self) -> Decimal:
        return self.issued - self.paid

    @property
    def obstacle(self) -> Text | None:
        """Why a file cannot pay it."""
        if self.amount < 0:
            return Text("It is set against its next shares")
        if self.amount and not self.customer.iban:
            return Text("It has no IBAN")
        if self.amount and self.customer.iban[:2] not in identifiers.EEA:
            return Text("Its bank is outside the European Economic Area")
        return None

    @property
    def is_payable(self) -> bool:
        return self.amount > 0 and self.obstacle is None


def balances(actor: Actor) -> list[Balance]:
    """Of each customer that has been issued a share, by name."""
    shares = queries.shares(actor).filter(issued_at__isnull=False, customer__isnull=False)
    issued = queries.sum_by_customer(shares.values_list("customer", "difference"))
    paid = queries.sum_by_customer(_transfers(actor).values_list("customer", "amount"))
    return [Balance(one, issued[one.pk], paid[one.pk]) for one in customers.customers(actor) if one.pk in issued]


def _transfers(actor: Actor) -> QuerySet[Transfer]:
    return Transfer.objects.filter(payout__in=queries.payouts(actor).filter(cancelled_at=None).values("pk"))


def to_check(actor: Actor, due: list[Balance]) -> list[Customer]:
    """Those whose account was replaced lately or, from the second file on, has never been paid.

    A trader cannot replace an IBAN, but can give a customer its first one, or a site a new customer.
    """
    paid, lately = set(_transfers(actor).values_list("customer", "iban")), clock.now() - _NEW_ACCOUNT_FOR
    return [
        one
        for one in (balance.customer for balance in due)
        if (paid and (one.pk, one.iban) not in paid) or (one.iban_changed_at and one.iban_changed_at > lately)
    ]


def workbook(actor: Actor) -> bytes:
    headers = [Text("Customer"), "NIF", "IBAN", Text("Email"), Text("Issued (€)"), Text("Paid (€)"), Text("To pay (€)")]
    rows = (
        [one.name, one.nif, one.iban, one.email, own.issued, own.paid, own.amount, str(own.obstacle or "")]
        for one, own in ((balance.customer, balance) for balance in balances(actor))
    )
    return write_xlsx(str(Text("Payouts")), [*map(str, headers), str(Text("Remark"))], rows)


@operation
def pay(*, actor: Actor, execute_on: date, expected_total: Decimal | None = None) -> Payout:
    """Writes a SEPA file for every payable balance, which then counts as paid.

    Refuses a day on which banks are shut, if nothing is payable, and if the total is not the one expected.
    """
    require_own(actor, Permission.FINANCE)
    company = own_company(actor)
    audit.lock(company)
    if fault := bank_day_fault(execute_on, clock.today()):
        raise Refused(fault, field="execute_on")
    if not company.iban:
        raise Refused(Text("Your company has no IBAN to pay from."))
    if not (due := [balance for balance in balances(actor) if balance.is_payable]):
        raise Refused(Text("There is nothing to pay."))
    total = sum((balance.amount for balance in due), Decimal(0))
    if expected_total not in (None, total):
        raise Refused(Text("The balances have changed: they now come to {total} €. Check them again.", total=total))
    reference = f"{company.code}-CLI-{Payout.objects.filter(company=company).count() + 1:05d}"
    words = Text("Your share of SRAD, {reference}", reference=reference).in_language("es")
    credits = [
        sepa.Credit(own.customer.name, own.customer.nif, own.customer.iban, own.amount, f"{reference}-{number}", words)
        for number, own in enumerate(due, 1)
    ]
    xml = sepa.write_credits(sepa.Payer(company.name, company.nif, company.iban), reference, execute_on, credits)
    payout = Payout.objects.create(
        company=company, reference=reference, execute_on=execute_on, total=total, xml=xml, made_by=actor.name
    )
    Transfer.objects.bulk_create(
        Transfer(payout=payout, customer=own.customer, iban=own.customer.iban, amount=own.amount) for own in due
    )
    audit.record(actor, "payout.create", payout, company_id=company.pk)
    return payout


@operation
def cancel(*, actor: Actor, payout: Payout) -> None:
    """For a file that the bank did not execute: its amounts are owed again. Refuses one already cancelled."""
    require_own(actor, Permission.FINANCE, payout.company_id)
    audit.lock(payout)
    if payout.cancelled_at:
        raise Refused(Text("This file has already been cancelled."))
    audit.update(actor, "payout.cancel", payout, company_id=payout.company_id, cancelled_at=clock.now())


def bank_file(actor: Actor, payout: Payout) -> bytes:
    """Refuses a cancelled one, which must not reach the bank."""
    require_own(actor, Permission.FINANCE, payout.company_id)
    if payout.cancelled_at:
        raise Refused(Text("This file has already been cancelled."))
    return bytes(payout.xml)
