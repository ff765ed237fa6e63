"""INV-6: payment batches, and balances collected from providers."""

import hashlib
from datetime import date
from decimal import Decimal
from typing import Any

from market.approvals.acts import four_eyes
from market.foundation import audit
from market.foundation.access import Actor, Permission, require
from market.foundation.audit import operation
from market.foundation.errors import Refused
from market.foundation.text import Text
from market.foundation.time import clock
from market.foundation.time.local import local_day
from market.participants import notices
from market.participants.models import Company
from settlement.invoices import queries as invoicing
from settlement.payments import effects, queries, sepa
from settlement.payments.models import Batch, Item, Payment, Scope


@operation
@four_eyes("batch.create", Text("A payment batch"), Permission.BILL, effects.of_batch)
def create_batch(*, actor: Actor, execute_on: date, scope: str = Scope.WHOLE) -> Batch:
    """One transfer for each company, of its netted balance."""
    require(actor, Permission.BILL)
    if scope not in Scope.values:
        raise Refused(Text("A batch pays the base, the VAT or both."), field="scope")
    if execute_on < clock.today():
        raise Refused(Text("The execution date cannot be in the past."), field="execute_on")
    settings = invoicing.required_settings()
    # Every company's row: it keeps out a second batch, a refusal and a change of account.
    list(Company.objects.select_for_update(no_key=True).order_by("pk"))
    balances = [balance for balance in queries.balances(actor, scope) if balance.obstacle is None]
    transfers = [balance for balance in balances if balance.amount]
    if not transfers:
        raise Refused(Text("There is nothing to pay now. An invoice is paid once it is accepted."))
    reference = f"DA-{clock.today():%Y%m%d}-{Batch.objects.count() + 1:05d}"
    batch = Batch.objects.create(
        reference=reference,
        scope=scope,
        execute_on=execute_on,
        total=sum((balance.amount for balance in transfers), Decimal(0)),
        schema=settings.sepa_schema,
        xml=sepa.write(settings, reference, execute_on, transfers),
    )
    audit.record(actor, "batch.create", batch, after=seal(batch))
    for balance in balances:
        _store(actor, balance, sepa.transfer_reference(reference, balance), batch=batch, iban=balance.company.iban)
    return batch


@operation
def bank_file(*, actor: Actor, batch: Batch) -> bytes:
    """The batch's SEPA file. Each download is logged, since a file sent twice pays twice."""
    require(actor, Permission.BILL)
    audit.record(actor, "batch.download", batch, after=seal(batch))
    return bytes(batch.xml)


def seal(batch: Batch) -> dict[str, str]:
    return {"total": f"{batch.total:.2f}", "xml": hashlib.sha256(bytes(batch.xml)).hexdigest()}


@operation
def mark_paid(*, actor: Actor, batch: Batch, paid_on: date) -> None:
    _require_prepared(actor, batch)
    _check_day(paid_on, local_day(batch.created_at))
    audit.update(actor, "batch.pay", batch, state=Batch.State.PAID, paid_on=paid_on)
    for payment in batch.payments.filter(void_reason=""):
        audit.update(actor, "payment.pay", payment, company_id=payment.company_id, paid_on=paid_on)
        if payment.amount:
            subject = Text("You were paid {amount} € on {day}", amount=payment.amount, day=paid_on)
            notices.tell_company(payment.company_id, subject, who=Permission.FINANCE, path="/billing/")


@operation
def cancel_batch(*, actor: Actor, batch: Batch, reason: str) -> None:
    """For a file that the bank did not execute. Its invoices can go in another."""
    _require_prepared(actor, batch)
    audit.update(actor, "batch.cancel", batch, state=Batch.State.CANCELLED)
    for payment in batch.payments.filter(void_reason=""):
        void_payment(actor=actor, payment=payment, reason=reason)


@operation
def void_payment(*, actor: Actor, payment: Payment, reason: str) -> None:
    """For a transfer that the bank returned, or a collection recorded by mistake."""
    require(actor, Permission.BILL)
    if batch := payment.batch:
        audit.lock(batch)
        if batch.state == Batch.State.PREPARED:  # its file still holds the transfer, which would then go twice
            raise Refused(Text("This batch is not paid yet. Mark it as paid first, or cancel it whole."))
    audit.lock(payment)
    if not reason.strip():
        raise Refused(Text("Say why the payment did not take place."), field="reason")
    if payment.void_reason:
        raise Refused(Text("This payment has already been annulled."))
    audit.update(
        actor, "payment.void", payment, company_id=payment.company_id, paid_on=None, void_reason=reason.strip()
    )
    payment.items.update(live=False)


@operation
def record_collection(*, actor: Actor, company: Company, amount: Decimal, paid_on: date) -> Payment:
    """The company has paid in its negative balance. `amount` is what arrived."""
    require(actor, Permission.BILL)
    audit.lock(company)
    balance = next((balance for balance in queries.balances(actor) if balance.company == company), None)
    if balance is None or balance.amount > 0:
        raise Refused(Text("{company} owes nothing.", company=company), field="company")
    if amount != -balance.amount:
        raise Refused(Text("The balance to collect is {amount} €.", amount=-balance.amount), field="amount")
    _check_day(paid_on, max(invoice.issued_on for invoice in balance.invoices))
    return _store(actor, balance, f"{company.code}-{paid_on:%Y%m%d}", paid_on=paid_on)


def _store(actor: Actor, balance: queries.Balance, reference: str, **values: Any) -> Payment:
    payment = Payment.objects.create(company=balance.company, reference=reference, amount=balance.amount, **values)
    Item.objects.bulk_create(
        Item(payment=payment, invoice=due.invoice, part=due.part, amount=due.amount) for due in balance.dues
    )
    noted = {"amount": payment.amount, "invoices": [invoice.number for invoice in balance.invoices]}
    audit.record(actor, "payment.create", payment, company_id=payment.company_id, after=noted)
    return payment


def _require_prepared(actor: Actor, batch: Batch) -> None:
    require(actor, Permission.BILL)
    audit.lock(batch)
    if batch.state != Batch.State.PREPARED:
        raise Refused(Text("This batch has already been paid or cancelled."))


def _check_day(paid_on: date, earliest: date) -> None:
    if not earliest <= paid_on <= clock.today():
        raise Refused(Text("The date of payment lies between {first} and today.", first=earliest), field="paid_on")
