"""A retailer's customers. Their data and terms are sent in the register workbook."""

from datetime import date
from decimal import Decimal
from typing import Annotated, Any

from django.db.models import QuerySet
from django.http import HttpResponse

from market.credentials.scopes import Scope
from market.customers import operations as terms
from market.customers import queries as customers
from market.customers.models import Contract, Customer
from market.foundation.access import Actor
from portal.api.routes import PDF, XLSX, XML, ZIP, Area, Page, among
from portal.api.shapes import shape
from portal.web.downloads import download
from settlement.runs.models import Statement
from settlement.shares import operations, payouts, pdf, queries
from settlement.shares.models import Payout, Share, Sharing

area = Area("customers", "A retailer's customers, their shares and their payouts (SHR-1 to SHR-4).", Scope.FINANCE)

CustomerShape = shape("Customer", Customer, "id name nif email iban")
ContractShape = shape(
    "CustomerTerms",
    Contract,
    "id cups since first_day last_day agreed_mw fee_percent fee_per_mw_hour stated_at",
    alert_emails=list[str],
    alert_phones=list[str],
)
SharingShape = shape("Sharing", Sharing, "id statement unit month pooled previous made_at issued_at issued_by")
ShareShape = shape(
    "CustomerShare",
    Share,
    "id sharing customer name nif month=sharing.month pay charges caused fee net difference issued_at emailed_at",
    asked_mwh=Decimal,
    delivered_mwh=Decimal,
    evidence=list[str],
)
PayoutShape = shape("Payout", Payout, "id reference execute_on total made_by made_at cancelled_at")
BalanceShape = shape("CustomerBalance", customer=int, issued=Decimal, paid=Decimal, amount=Decimal, payable=bool)
StartedShape = shape("StartedJob", job=int)
OwnStatement = Annotated[Statement, among(queries.statements)]

people = area.resource("customers/", customers.customers, CustomerShape, "The company's customers.", "nif")
sharings = area.resource(
    "sharings/", queries.sharings, SharingShape, "Statements as shared: drafts and issues.", "statement unit month"
)
shares = area.resource(
    "customer-shares/",
    queries.shares,
    ShareShape,
    "Each customer's share. One with no customer is the company's own. `difference` is from the month's last issue.",
    "sharing customer month=sharing.month",
)
files = area.resource("payouts/", queries.payouts, PayoutShape, "SEPA files that pay customers.")


@people.get("terms/", Page(ContractShape))
def list_customer_terms(actor: Actor, customer: Customer) -> QuerySet[Contract]:
    """All that was stated for its supply points, oldest first. Each holds from `since` over those before it."""
    return customer.contracts.all()


@area.route("PUT", "customers/pooling/")
def choose_pooling(actor: Actor, *, from_month: date, pooled: bool) -> None:
    """Pool charges, or attribute them, from the month of that day on."""
    terms.choose_pooling(actor=actor, from_month=from_month, pooled=pooled)


@area.post("sharings/", StartedShape, status=202)
def work_out_shares(actor: Actor, *, statement: OwnStatement) -> dict[str, int]:
    """Start a job that drafts a statement's shares. The draft then appears in `sharings/`."""
    return {"job": operations.work_out(actor=actor, statement=statement).pk}


@sharings.post("issue/")
def issue_shares(actor: Actor, sharing: Sharing) -> None:
    """Make a draft final."""
    operations.issue(actor=actor, sharing=sharing)


@sharings.post("pdfs/", StartedShape, status=202)
def make_share_pdfs(actor: Actor, sharing: Sharing) -> dict[str, int]:
    """Start a job that makes each customer's PDF."""
    return {"job": operations.make_papers(actor=actor, sharing=sharing).pk}


@sharings.get("zip/", ZIP)
def download_share_pdfs(actor: Actor, sharing: Sharing) -> HttpResponse:
    """All the PDFs, once they are made."""
    return download(f"{sharing.unit.code}-{sharing.month:%Y-%m}-{sharing.pk}.zip", pdf.zipped(sharing))


@sharings.post("email/", StartedShape, status=202)
def email_shares(actor: Actor, sharing: Sharing) -> dict[str, int]:
    """Start a job that sends each customer its PDF, once."""
    return {"job": operations.email(actor=actor, sharing=sharing).pk}


@shares.get("pdf/", PDF)
def download_share_pdf(actor: Actor, share: Share) -> HttpResponse:
    """The customer's statement."""
    return download(pdf.name(share), pdf.statement(share))


@area.get("customer-balances/", Page(BalanceShape))
def list_customer_balances(actor: Actor) -> list[dict[str, Any]]:
    """The shares issued to each customer, less what SEPA files have paid it."""
    return [
        {**vars(own), "customer": own.customer.pk, "amount": own.amount, "payable": own.is_payable}
        for own in payouts.balances(actor)
    ]


@area.get("customer-balances/workbook/", XLSX)
def download_customer_balances(actor: Actor) -> HttpResponse:
    """The same as a workbook."""
    return download("payouts.xlsx", payouts.workbook(actor))


@files.create()
def pay_customers(actor: Actor, *, execute_on: date, expected_total: Decimal | None = None) -> Payout:
    """Make a SEPA file for every payable balance, which then counts as paid."""
    return payouts.pay(actor=actor, execute_on=execute_on, expected_total=expected_total)


@files.get("file/", XML, scopes=(Scope.FINANCE,))
def download_payout(actor: Actor, payout: Payout) -> HttpResponse:
    """The file for the bank (pain.001)."""
    return download(f"{payout.reference}.xml", payouts.bank_file(actor, payout))


@files.post("cancel/")
def cancel_payout(actor: Actor, payout: Payout) -> None:
    """For a file that the bank did not execute: its amounts are owed again."""
    payouts.cancel(actor=actor, payout=payout)
