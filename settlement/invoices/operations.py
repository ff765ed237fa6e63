"""Agreements, settings, and the provider's answer to an invoice. `issuing` has the invoices themselves."""

import re
from datetime import date
from decimal import Decimal
from typing import Any

from market.foundation import audit, identifiers, jobs
from market.foundation.access import Actor, Permission, require
from market.foundation.audit import operation
from market.foundation.checks import checked_fields
from market.foundation.errors import Refused
from market.foundation.identifiers import postcode
from market.foundation.models import Job
from market.foundation.months import month_text
from market.foundation.text import Text, verbatim
from market.foundation.time import clock
from market.foundation.time.local import last_day
from market.participants import notices
from market.participants.models import Company
from settlement.invoices import queries
from settlement.invoices.models import Acceptance, Agreement, Answer, BillingSettings, Invoice, VatRate

MOST_PAYMENT_DAYS = 365


def agreement_terms(company: Company) -> Text:
    return Text(
        "{company} (NIF {nif}) authorises the System Operator to issue, in its name and on its behalf, the invoices "
        "and corrective invoices for the services that it provides through this portal: active demand response, "
        "interruptibility and replacement reserves (Royal Decree 1619/2012, article 5).\n\n"
        "The System Operator keeps separate series for the company, and sends it a copy of each invoice by email.\n\n"
        "An invoice counts as received 5 days after it is issued, and as accepted unless the company refuses it in "
        "this portal within 15 days of that.\n\n"
        "The company issues no invoices of its own for these services, and remains responsible for its tax duties.",
        company=company.name,
        nif=company.nif,
    )


@operation
def sign_agreement(*, actor: Actor, company: Company) -> Agreement:
    """INV-1. Closed months that waited for it are invoiced now."""
    require(actor, Permission.ADMINISTER, company.pk)
    audit.lock(company)
    if company.kind == Company.Kind.DISTRIBUTOR:
        raise Refused(Text("A distributor provides no service, so it has no invoices."))
    if queries.agreement(company.pk):
        raise Refused(Text("The self-billing agreement is already signed."))
    agreement = Agreement.objects.create(company=company, terms=agreement_terms(company), signed_by=actor.name)
    audit.record(actor, "agreement.sign", agreement, company_id=company.pk)
    queue_outstanding(unit__company=company)
    return agreement


@operation
def end_agreement(*, actor: Actor, company: Company) -> None:
    require(actor, Permission.ADMINISTER, company.pk)
    audit.lock(company)
    agreement = queries.agreement(company.pk)
    if agreement is None:
        raise Refused(Text("There is no self-billing agreement to end."))
    audit.update(actor, "agreement.end", agreement, company_id=company.pk, ended_at=clock.now())
    subject = Text("{company} has ended its self-billing agreement", company=company.name)
    notices.tell_operator(subject, who=Permission.BILL, path="/admin/invoices/billingsettings/")


@operation
def set_billing_settings(*, actor: Actor, **values: Any) -> BillingSettings:
    """`values` are the fields of `BillingSettings`."""
    require(actor, Permission.BILL)
    checks = {"nif": identifiers.nif, "iban": identifiers.iban, "bic": _bic, "postcode": postcode}
    values = checked_fields(BillingSettings, {"payment_days": 30} | values, checks)
    if values["payment_days"] > MOST_PAYMENT_DAYS:
        raise Refused(Text("An invoice is paid within a year at most."), field="payment_days")
    old = queries.billing_settings()
    settings = BillingSettings.objects.create(**values)
    before = {name: getattr(old, name) for name in values} if old else None
    audit.record(actor, "billing_settings.set", settings, before=before, after=values)
    queue_outstanding()
    return settings


@operation
def set_vat_rate(*, actor: Actor, valid_from: date, percent: Decimal) -> VatRate:
    """INV-2. A month is taxed at the rate of its last day."""
    require(actor, Permission.BILL)
    if not 0 < percent < 100 or percent != round(percent, 2):
        raise Refused(Text("A VAT rate lies between 0 and 100, with two decimals at most."), field="percent")
    last = Invoice.objects.order_by("-month").first()
    if last and valid_from <= last_day(last.month):
        used = Text("Months up to {day} are already invoiced. Choose a later date.", day=last_day(last.month))
        raise Refused(used, field="valid_from")
    before = {"percent": queries.vat_percent(valid_from)}
    rate, _ = VatRate.objects.update_or_create(valid_from=valid_from, defaults={"percent": percent})
    audit.record(actor, "vat_rate.set", rate, before=before, after={"percent": percent})
    return rate


@operation
def accept_invoice(*, actor: Actor, invoice: Invoice) -> None:
    """INV-4. It also withdraws a refusal."""
    _answer(actor, invoice, accepted=True, reason="")


@operation
def refuse_invoice(*, actor: Actor, invoice: Invoice, reason: str) -> None:
    _answer(actor, invoice, accepted=False, reason=reason.strip())
    subject = Text("{company} has refused invoice {number}", company=invoice.company.name, number=invoice.number)
    notices.tell_operator(subject, verbatim(reason), who=Permission.BILL, path=f"/invoices/{invoice.pk}/")


def _answer(actor: Actor, invoice: Invoice, *, accepted: bool, reason: str) -> None:
    require(actor, Permission.FINANCE, invoice.company_id)
    audit.lock(invoice.company)  # so that a refusal and a payment cannot cross
    state = queries.acceptance(invoice)
    if state == Acceptance.TACIT:
        raise Refused(
            Text("This invoice counts as accepted: its deadline was {day} (INV-4).", day=invoice.refuse_until)
        )
    if state == Acceptance.ACCEPTED or (state == Acceptance.REFUSED and not accepted):
        raise Refused(Text("This invoice has already been answered."))
    if not accepted and not reason:
        raise Refused(Text("Say what is wrong with the invoice."), field="reason")
    Answer.objects.create(invoice=invoice, accepted=accepted, reason=reason, given_by=actor.name)
    action = "invoice.accept" if accepted else "invoice.refuse"
    audit.record(actor, action, invoice, company_id=invoice.company_id, after={"reason": reason} if reason else None)


def queue_outstanding(**narrow: Any) -> list[Job]:
    """A job for each invoice that can be issued now. `narrow` filters statements."""
    if queries.billing_settings() is None:
        return []
    signed = queries.companies_with_agreement()
    newest: dict[tuple[int, str, date], int] = {}
    for item in queries.outstanding(**narrow):
        if (item.statement.run.invoice_on or date.min) > clock.today():
            continue
        newest[item.family] = max(newest.get(item.family, 0), item.statement.pk)
    names = dict(Company.objects.filter(pk__in={family[0] for family in newest}).values_list("pk", "name"))
    return [
        jobs.enqueue(
            "invoices.issue",
            title=Text("Issue the invoice of {name} for {month}", name=names[company_id], month=month_text(month)),
            key=str(statement_id),  # a job that began before this statement was published would miss it
            company_id=company_id,
            service=service,
            month=month.isoformat(),
        )
        for (company_id, service, month), statement_id in sorted(newest.items())
        if company_id in signed
    ]


def _bic(typed: str) -> str:
    if not re.fullmatch(r"[A-Z]{6}[A-Z2-9][A-NP-Z0-9]([A-Z0-9]{3})?", code := identifiers.compact(typed)):
        raise Refused(Text("“{value}” is not a BIC: it takes 8 or 11 letters and digits.", value=typed))
    return code
