"""Invoices and payments."""

from collections import Counter
from functools import partial

from django.db.models import Sum

from market.foundation.models import Duty
from market.foundation.time import clock
from market.foundation.time.local import local_day
from market.participants.models import Company
from settlement.invoices import operations as invoicing
from settlement.invoices.models import Invoice, InvoiceLine
from settlement.payments import operations, queries, rules
from settlement.payments.models import Batch, Item, Payment, Scope
from settlement.runs import queries as runs
from tests.stateful.game import promise, step, way_out


@step(weight=2, by_provider=True)
def answer_an_invoice(world):
    invoice = world.pick(Invoice.objects.order_by("pk"))
    actor = world.owner(invoice.company_id).actor
    if world.chance(0.6):
        return invoicing.accept_invoice(actor=actor, invoice=invoice)
    return invoicing.refuse_invoice(actor=actor, invoice=invoice, reason="We disagree.")


def _prepared():
    return Batch.objects.filter(state=Batch.State.PREPARED).order_by("pk")


@step(weight=3)
def prepare_a_batch(world):
    world.pick(Invoice.objects.all()[:1])
    scope = world.pick([Scope.WHOLE, Scope.WHOLE, Scope.NET, Scope.VAT])
    return operations.create_batch(actor=world.finance, execute_on=next_weekday(), scope=scope)


def next_weekday():
    return rules.bank_day(clock.today())


@step(weight=3)
def conclude_a_batch(world):
    batch = world.pick(_prepared())
    if world.chance(0.25):
        return operations.cancel_batch(actor=world.finance, batch=batch, reason="The bank refused the file.")
    return operations.mark_paid(actor=world.finance, batch=batch, paid_on=clock.today())


@step(weight=0.7)
def return_a_transfer(world):
    payment = world.pick(Payment.objects.exclude(paid_on=None).order_by("pk"))
    operations.void_payment(actor=world.finance, payment=payment, reason="Returned.")


@step()
def collect_a_debt(world):
    debt = world.pick(balance for balance in queries.balances(world.finance) if balance.amount < 0)
    operations.record_collection(actor=world.finance, company=debt.company, amount=-debt.amount, paid_on=clock.today())


@promise("invoices_", "runs_statement")
def invoices_add_up_to_statements(world):
    """Each unit's month is invoiced for its final figures, once the scheduler has seen their day of invoices."""
    lines = InvoiceLine.objects.exclude(statement=None).values_list("statement__unit", "statement__month", "amount")
    invoiced = Counter()
    for unit_id, month, amount in lines:
        invoiced[unit_id, month] += amount
    looked = Duty.objects.filter(name__endswith="invoice_what_was_missed").values_list("started_at", flat=True).first()
    for statement in runs.invoiceable():
        if not statement.run.invoice_on or (looked and statement.run.invoice_on <= local_day(looked)):
            assert invoiced[statement.unit_id, statement.month] == statement.total, statement
    for invoice in Invoice.objects.annotate(of_lines=Sum("lines__amount")):
        assert invoice.net == round(invoice.of_lines, 2) and invoice.total == invoice.net + invoice.vat, invoice


@promise("payments_")
def payments_add_up_to_invoices(world):
    items = Item.objects.filter(live=True).select_related("invoice")
    assert all(abs(item.amount) == abs(getattr(item.invoice, item.part)) for item in items)
    for payment in Payment.objects.filter(void_reason=""):
        assert payment.amount == sum(item.amount for item in items if item.payment_id == payment.pk), payment
    for batch in Batch.objects.all():
        assert batch.total == sum(payment.amount for payment in batch.payments.all()), batch


def unpaid():
    """By company code, what its invoices come to less what it has been paid."""
    return {
        company.code: sum(invoice.sign * invoice.total for invoice in Invoice.objects.filter(company=company))
        - sum(payment.amount for payment in Payment.objects.filter(company=company).exclude(paid_on=None))
        for company in Company.objects.all()
    }


@way_out
def cancel_batches(world):
    for batch in _prepared():
        yield partial(operations.cancel_batch, actor=world.finance, batch=batch, reason="Not sent.")
