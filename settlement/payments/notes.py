"""A payment's note: what it settles, invoice by invoice (P.O. 14.1 §6.1.d)."""

from dataclasses import dataclass
from decimal import Decimal

from django.template.loader import render_to_string
from stdnum import iban

from market.foundation.pdf import render_pdf
from market.foundation.text import Text, show, show_number
from settlement.invoices import queries as invoicing
from settlement.invoices.models import Invoice
from settlement.payments.account import invoice_words
from settlement.payments.models import Part, Payment
from settlement.runs.rules import ZERO


@dataclass(frozen=True)
class Line:
    """In the company's favour. The base or the VAT is zero where another payment carries it."""

    invoice: Invoice
    net: Decimal
    vat: Decimal

    @property
    def words(self) -> Text:
        return invoice_words(self.invoice)

    @property
    def total(self) -> Decimal:
        return self.net + self.vat


def lines(payment: Payment) -> list[Line]:
    amounts = {(item.invoice, item.part): item.amount for item in payment.items.all()}
    invoices = dict.fromkeys(invoice for invoice, _ in amounts)
    return [Line(one, amounts.get((one, Part.NET), ZERO), amounts.get((one, Part.VAT), ZERO)) for one in invoices]


def title(payment: Payment) -> Text:
    return Text("Payment note {reference}", reference=payment.reference)


def summary(payment: Payment) -> Text:
    terms = {"amount": abs(payment.amount), "company": payment.company, "iban": iban.format(payment.iban)}
    if payment.void_reason:
        return Text("This payment of {amount} € was annulled: {reason}", reason=payment.void_reason, **terms)
    if not payment.amount:
        return Text("These invoices of {company} cancel each other out, so no money moves.", **terms)
    if payment.batch is None:
        return Text("{company} paid {amount} € to the operator on {day}.", day=payment.paid_on, **terms)
    if payment.paid_on:
        return Text("The operator paid {amount} € to {company} on {day}, into {iban}.", day=payment.paid_on, **terms)
    return Text(
        "The operator will pay {amount} € to {company} on {day}, into {iban}.", day=payment.batch.execute_on, **terms
    )


def pdf(payment: Payment) -> bytes:
    """In the reader's language, as the payment stands now."""
    operator = invoicing.required_settings()
    rows = [
        [line.invoice.number, show(line.invoice.issued_on), line.words, *_figures(line.net, line.vat, line.total)]
        for line in lines(payment)
    ]
    context = {
        "title": title(payment),
        "parties": [operator, payment.company],
        "summary": summary(payment),
        "rows": rows,
        "total": _figures(payment.amount)[0],
    }
    return render_pdf(render_to_string("invoices/payment_note.html", context))


def _figures(*amounts: Decimal) -> list[str]:
    return [show_number(amount, 2) for amount in amounts]
