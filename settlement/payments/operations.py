"""INV-6: payment batches, and balances collected from providers."""

import hashlib
from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import Any

from market.approvals.acts import four_eyes
from market.approvals.operations import lapse
from market.foundation import audit
from market.foundation.access import Actor, Permission, require
from market.foundation.audit import operation
from market.foundation.errors import Refused
from market.foundation.text import Text, verbatim
from market.foundation.time import clock
from market.participants import notices
from market.participants.models import Company
from settlement.invoices import queries as invoicing
from settlement.payments import changed_accounts, effects, queries, rules, sepa
from settlement.payments.models import Batch, Item, Payment, Scope


@operation
@four_eyes("batch.create", Text("A payment batch"), Permission.BILL, effects.of_batch)
def create_batch(
    *, actor: Actor, execute_on: date, scope: str = Scope.WHOLE, leave_out: Sequence[tuple[Company, str]] = ()
) -> Batch:
    """Prepares a SEPA file with one transfer for each company, of its netted balance.

    Those in `leave_out` wait, and are told why. Refuses a past day or one on which banks do not settle, a company left
    out with no reason, and a batch with no transfer.
    """
    require(actor, Permission.BILL)
    if scope not in Scope.values:
        raise Refused(Text("A batch pays the base, the VAT or both."), field="scope")
    if fault := rules.bank_day_fault(execute_on, clock.today()):
        raise Refused(fault, field="execute_on")
    reasons = {company: reason.strip() for company, reason in leave_out}
    if unexplained := [company for company, reason in reasons.items() if not reason]:
        raise Refused(Text("Say why {company} is left out.", company=unexplained[0]), field="leave_out")
    settings = invoicing.required_settings()
    # Every company's row: it keeps out a second batch, a refusal and a change of account.
    list(Company.objects.select_for_update(no_key=True).order_by("pk"))
    payable = [balance for balance in queries.balances(actor, scope) if balance.obstacle is None]
    balances = [balance for balance in payable if balance.company not in reasons]
    omitted = [balance for balance in payable if balance.company in reasons]
    transfers = [balance for balance in balances if balance.amount]
    if not transfers and any(balance.amount for balance in omitted):
        raise Refused(Text("Every company that can be paid now has been left out."), field="leave_out")
    if not transfers:
        stopped = [balance for balance in queries.balances(actor, scope) if balance.amount > 0 and balance.hold]
        why = (Text("{company} cannot be paid: {fault}", company=one.company, fault=one.hold) for one in stopped)
        raise Refused(Text("There is nothing to pay now."), *why)
    reference = f"DA-{clock.today():%Y%m%d}-{Batch.objects.count() + 1:05d}"
    batch = Batch.objects.create(
        reference=reference,
        scope=scope,
        execute_on=execute_on,
        total=sum((balance.amount for balance in transfers), Decimal(0)),
        schema=settings.sepa_schema,
        xml=sepa.write(settings, reference, execute_on, transfers),
        left_out=[[one.company.name, f"{one.amount:.2f}", reasons[one.company]] for one in omitted],
    )
    audit.record(actor, "batch.create", batch, after=seal(batch))
    for balance in balances:
        _store(actor, balance, sepa.transfer_reference(reference, balance), batch=batch, iban=balance.company.iban)
    for company in (balance.company for balance in omitted):
        audit.record(actor, "batch.leave_out", batch, company_id=company.pk, after={"reason": reasons[company]})
        subject = Text("Your payment of {day} is put off", day=execute_on)
        notices.tell_company(company.pk, subject, verbatim(reasons[company]), who=Permission.FINANCE, path="/billing/")
    return batch


@operation
@four_eyes("batch.confirm", Text("A batch with old accounts"), Permission.BILL, effects.of_confirmation)
def confirm_accounts(*, actor: Actor, batch: Batch, reason: str) -> None:
    """Lets a prepared batch go with accounts that have changed since. A further change stops it again.

    Refuses a batch that is paid or cancelled, one with no change left to confirm, and a blank reason.
    """
    _require_prepared(actor, batch)
    changes = [[change.in_file, change.on_record] for change in changed_accounts.unconfirmed(batch)]
    if not changes:
        raise Refused(Text("Every account in this batch is the one on record, or has been confirmed."))
    if not reason.strip():
        raise Refused(Text("Say why the old account is still right for this batch."), field="reason")
    batch.confirmed = [*batch.confirmed, *changes]
    batch.save(update_fields=["confirmed"])
    audit.record(actor, "batch.confirm", batch, after={"accounts": changes, "reason": reason.strip()})


@operation
def bank_file(*, actor: Actor, batch: Batch) -> bytes:
    """The batch's SEPA file. Each download is logged, since a file sent twice pays twice.

    It is refused while the file names an account that has changed, unless that has been confirmed.
    """
    require(actor, Permission.BILL)
    audit.lock(batch)
    changed_accounts.refuse_if_any(batch)
    audit.record(actor, "batch.download", batch, after=seal(batch))
    return bytes(batch.xml)


def seal(batch: Batch) -> dict[str, str]:
    return {"total": f"{batch.total:.2f}", "xml": hashlib.sha256(bytes(batch.xml)).hexdigest()}


@operation
def mark_paid(*, actor: Actor, batch: Batch, paid_on: date) -> None:
    """Records that the bank has executed a batch, and tells each company that was paid.

    Refuses a batch that is paid or cancelled, an account's unconfirmed change, and a day that is not between the
    execution and today.
    """
    _require_prepared(actor, batch)
    changed_accounts.refuse_if_any(batch)
    if clock.today() < batch.execute_on:
        raise Refused(
            Text("The bank executes this batch on {day}, so it is not paid yet.", day=batch.execute_on), field="paid_on"
        )
    _check_day(paid_on, batch.execute_on)
    audit.update(actor, "batch.pay", batch, state=Batch.State.PAID, paid_on=paid_on)
    for payment in batch.payments.filter(void_reason=""):
        audit.update(actor, "payment.pay", payment, company_id=payment.company_id, paid_on=paid_on)
        if payment.amount:
            subject = Text("You were paid {amount} € on {day}", amount=payment.amount, day=paid_on)
            notices.tell_company(
                payment.company_id, subject, who=Permission.FINANCE, path=f"/billing/payments/{payment.pk}/"
            )


@operation
def cancel_batch(*, actor: Actor, batch: Batch, reason: str) -> None:
    """Annuls a batch that the bank did not execute, so that its invoices can go in another.

    Refuses one that is paid or cancelled, and a blank reason.
    """
    _require_prepared(actor, batch)
    audit.update(actor, "batch.cancel", batch, state=Batch.State.CANCELLED)
    lapse(actor, batch)
    for payment in batch.payments.filter(void_reason=""):
        void_payment(actor=actor, payment=payment, reason=reason)


@operation
def void_payment(*, actor: Actor, payment: Payment, reason: str) -> None:
    """Annuls a transfer that the bank returned, or a collection recorded by mistake. Its invoices are owed again.

    Refuses a blank reason, a payment already annulled, and one whose batch is still only prepared.
    """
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
    days = {"paid_on": None, "was_paid_on": payment.paid_on, "voided_on": clock.today() if payment.paid_on else None}
    audit.update(actor, "payment.void", payment, company_id=payment.company_id, void_reason=reason.strip(), **days)
    payment.items.update(live=False)


@operation
def record_collection(*, actor: Actor, company: Company, amount: Decimal, paid_on: date) -> Payment:
    """Records that the company has paid in its negative balance, or all that was due by some day.

    Refuses if it owes nothing, an `amount` that is no such balance, and a day that is not between the last invoice and
    today.
    """
    require(actor, Permission.BILL)
    audit.lock(company)
    balance = next((balance for balance in queries.balances(actor) if balance.company == company), None)
    owed = [part for part in balance.by_due_day() if part.amount <= 0] if balance else []
    if not owed:
        raise Refused(Text("{company} owes nothing.", company=company), field="company")
    balance = next((part for part in owed if amount == -part.amount), None)
    if balance is None:
        raise Refused(Text("The balance to collect is {amount} €.", amount=-owed[0].amount), field="amount")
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
