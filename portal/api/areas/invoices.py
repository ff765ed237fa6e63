from datetime import date
from typing import Any, TypedDict, Unpack

from django.db.models import QuerySet
from django.http import HttpResponse

from market.credentials.scopes import Scope
from market.foundation.access import Actor
from market.foundation.services import Service
from market.foundation.text import Text
from market.participants.queries import own_company
from portal.api.routes import PDF, XLSX, XML, ZIP, Area, Page
from portal.api.shapes import Month, shape
from portal.web.downloads import download
from settlement.invoices import exports, operations, queries
from settlement.invoices.models import COST, Acceptance, Agreement, Answer, Invoice, InvoiceLine
from settlement.payments import account, details, holds, notes
from settlement.payments import queries as payments
from settlement.payments.models import DetailsChange, Item, Payment, PaymentState
from settlement.runs.exports import zipped

area = Area("invoices", "Self-billing invoices, payments, and bank and tax data (INV-1 to INV-6).", Scope.FINANCE)

InvoiceShape = shape(
    "Invoice",
    Invoice,
    "id number service month corrects cause issued_on refuse_until due_on net vat_percent vat total basis",
    round=str,
    acceptance=Acceptance,
    payment_state=PaymentState,
    paid_on=date | None,
)
WholeInvoice = shape(
    "InvoiceInFull",
    extends=InvoiceShape,
    seller=dict[str, str],
    buyer=dict[str, str],
    lines=[shape("InvoiceLine", InvoiceLine, "statement concept description measure rule quantity price amount")],
    answers=[shape("InvoiceAnswer", Answer, "accepted reason given_by given_at")],
)
PaymentShape = shape(
    "Payment",
    Payment,
    "id reference iban amount paid_on void_reason",
    items=[shape("PaymentItem", Item, "invoice number=invoice.number part amount")],
)
ChangeShape = shape(
    "DetailsChange",
    DetailsChange,
    "id state requested_by requested_at decided_at reason",
    before=dict[str, str],
    after=dict[str, str],
)
AccountShape = shape(
    "Account", account.Account, "balance ordered ready waiting to_invoice advanced next_day next_amount"
)
MovementShape = shape(
    "AccountMovement", account.Movement, "day words amount balance", document=(str, lambda row: str(row.document))
)
AgreementShape = shape("Agreement", Agreement, "signed_by signed_at terms")
BillingShape = shape("Billing", agreement=AgreementShape | None, terms_to_sign=Text, payments_held_because=Text | None)


class Chosen(TypedDict, total=False):
    first_month: Month
    last_month: Month
    service: Service
    acceptance: Acceptance
    payment_state: PaymentState


_LOOKUPS = {"first_month": "month__gte", "last_month": "month__lte"}

invoices = area.resource(
    "invoices/",
    lambda actor: payments.invoices(actor).filter(~COST),
    InvoiceShape,
    "The company's invoices and correctives.",
    "number month first_month=month:gte last_month=month:lte service acceptance payment_state",
    WholeInvoice,
)


def _chosen(actor: Actor, chosen: Chosen) -> QuerySet[Any]:
    return payments.invoices(actor).filter(~COST, **{_LOOKUPS.get(name, name): value for name, value in chosen.items()})


@area.get("invoices/zip/", ZIP)
def download_invoices(actor: Actor, **chosen: Unpack[Chosen]) -> HttpResponse:
    """The PDF and the UBL of each invoice chosen."""
    return download("invoices.zip", zipped(exports.files(_chosen(actor, chosen))))


@area.get("invoices/register/", XLSX)
def download_invoice_register(actor: Actor, **chosen: Unpack[Chosen]) -> HttpResponse:
    """The register of the invoices chosen, with its VAT totals."""
    return download("invoices.xlsx", exports.register(_chosen(actor, chosen)))


@invoices.get("pdf/", PDF)
def download_invoice_pdf(actor: Actor, invoice: Invoice) -> HttpResponse:
    """The PDF, byte for byte as issued."""
    return download(f"{invoice.number}.pdf", invoice.document.pdf)


@invoices.get("xml/", XML)
def download_invoice_xml(actor: Actor, invoice: Invoice) -> HttpResponse:
    """The UBL, byte for byte as issued."""
    return download(f"{invoice.number}.xml", invoice.document.xml)


@invoices.post("accept/")
def accept_invoice(actor: Actor, invoice: Invoice) -> None:
    """Accept an invoice, for good (INV-4)."""
    operations.accept_invoice(actor=actor, invoice=invoice)


@invoices.post("refuse/")
def refuse_invoice(actor: Actor, invoice: Invoice, *, reason: str) -> None:
    """Refuse an invoice, until `refuse_until` (INV-4)."""
    operations.refuse_invoice(actor=actor, invoice=invoice, reason=reason)


charged = area.resource(
    "cost-invoices/",
    lambda actor: payments.invoices(actor).filter(COST),
    InvoiceShape,
    "The operator's invoices to the company as a BRP. A positive total is owed by the company.",
    "number month first_month=month:gte last_month=month:lte payment_state",
    WholeInvoice,
)
charged.get("pdf/", PDF, name="download_cost_invoice_pdf")(download_invoice_pdf)
charged.get("xml/", XML, name="download_cost_invoice_xml")(download_invoice_xml)
charged.post("refuse/", name="refuse_cost_invoice")(refuse_invoice)

paid = area.resource(
    "payments/", payments.payments, PaymentShape, "Payments, each with its invoices.", "since=paid_on:gte"
)


@paid.get("note/", PDF)
def download_payment_note(actor: Actor, payment: Payment) -> HttpResponse:
    """The note that lists what the payment settles."""
    return download(f"{payment.reference}.pdf", notes.pdf(payment))


@area.get("account/", AccountShape)
def read_account(actor: Actor) -> account.Account:
    """The balance with VAT, its parts, and the next payment. A positive amount is in the company's favour."""
    return account.of(own_company(actor))


@area.get("account/movements/", Page(MovementShape))
def list_account_movements(actor: Actor) -> list[account.Movement]:
    """Invoices in both directions, payments and collections, oldest first, each with the balance after it."""
    return account.movements(own_company(actor))


@area.get("billing/", BillingShape, scopes=(Scope.READ, Scope.FINANCE, Scope.ADMINISTER))
def read_billing(actor: Actor) -> dict[str, Any]:
    """The self-billing agreement, and why payments are on hold, if they are."""
    company = own_company(actor)
    return {
        "agreement": queries.agreement(company.pk),
        "terms_to_sign": operations.agreement_terms(company),
        "payments_held_because": holds.reason_for(company.pk),
    }


@area.post("billing/agreement/", AgreementShape, status=201, scopes=[Scope.ADMINISTER])
def sign_agreement(actor: Actor) -> Agreement:
    """Sign the self-billing agreement (INV-1)."""
    return operations.sign_agreement(actor=actor, company=own_company(actor))


@area.route("DELETE", "billing/agreement/", scopes=[Scope.ADMINISTER])
def end_agreement(actor: Actor) -> None:
    """End the self-billing agreement. Interruptibility is no longer invoiced."""
    operations.end_agreement(actor=actor, company=own_company(actor))


class TaxData(TypedDict, total=False):
    name: str
    nif: str
    address: str
    postcode: str
    city: str
    province: str
    iban: str


changes = area.resource("billing/changes/", payments.changes, ChangeShape, "Changes of bank or tax data.", "state")


@changes.create()
def request_details_change(actor: Actor, **values: Unpack[TaxData]) -> DetailsChange:
    """Ask to change bank or tax data. The operator must approve it, and the administrators are told (INV-6)."""
    return details.request_change(actor=actor, company=own_company(actor), **values)


@changes.post("withdraw/")
def withdraw_details_change(actor: Actor, change: DetailsChange) -> None:
    """Withdraw a change that awaits approval."""
    details.withdraw_change(actor=actor, change=change)
