"""Agreements, settings, and the provider's answer to an invoice. `issuing` has the invoices themselves."""

import re
from dataclasses import replace
from datetime import date
from decimal import Decimal
from typing import Any

from market.approvals.acts import four_eyes
from market.claims import operations as claim_operations
from market.claims import queries as claim_queries
from market.claims.models import Claim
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
from settlement.invoices import claims, costs, effects, queries, rules
from settlement.invoices.models import (
    JOURNAL_ACCOUNTS,
    Acceptance,
    Agreement,
    Answer,
    BillingSettings,
    EarlierAgreement,
    Invoice,
    VatRate,
)

MOST_PAYMENT_DAYS = 365


def agreement_terms(company: Company) -> Text:
    return Text(
        "{company} (NIF {nif}) authorises the System Operator to issue, in its name and on its behalf, the invoices "
        "and corrective invoices for the interruptibility service (Royal Decree 1619/2012, article 5).\n\n"
        "The System Operator keeps separate series for the company, and sends it a copy of each invoice by email.\n\n"
        "An invoice counts as received 5 days after it is issued, and as accepted unless the company refuses it in "
        "this portal within 15 days of that.\n\n"
        "The company issues no invoices of its own for this service, and remains responsible for its tax duties.",
        company=company.name,
        nif=company.nif,
    )


@operation
def sign_agreement(*, actor: Actor, company: Company) -> Agreement:
    """INV-1: signs the self-billing agreement, which covers interruptibility from the present month on.

    Refuses a distributor, and a company whose agreement is in force.
    """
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
    """Ends the company's self-billing agreement, and tells the operator. Refuses if none is in force."""
    require(actor, Permission.ADMINISTER, company.pk)
    audit.lock(company)
    agreement = queries.agreement(company.pk)
    if agreement is None:
        raise Refused(Text("There is no self-billing agreement to end."))
    audit.update(actor, "agreement.end", agreement, company_id=company.pk, ended_at=clock.now())
    subject = Text("{company} has ended its self-billing agreement", company=company.name)
    notices.tell_operator(subject, who=Permission.BILL, path="/admin/invoices/billingsettings/")


@operation
def record_earlier_agreement(*, actor: Actor, company: Company, signed_on: date, reference: str) -> EarlierAgreement:
    """INV-1: records an agreement signed outside the portal, so that the months since then can be invoiced.

    A later record replaces it, for the months not yet invoiced. Refuses a day to come, and a blank reference.
    """
    require(actor, Permission.BILL)
    if signed_on > clock.today():
        raise Refused(Text("The date of signature cannot be in the future."), field="signed_on")
    values = checked_fields(EarlierAgreement, {"reference": reference}, {}) | {"signed_on": signed_on}
    record = EarlierAgreement.objects.create(company=company, **values)
    audit.record(actor, "agreement.record", record, company_id=company.pk, after=values)
    queue_outstanding(unit__company=company)
    return record


@operation
@four_eyes(
    "billing_settings.set",
    Text("A change of the operator's IBAN"),
    Permission.BILL,
    effects.of_own_account,
    effects.changes_account,
)
def set_billing_settings(*, actor: Actor, **values: Any) -> BillingSettings:
    """Sets the operator's tax and bank data, and queues the invoices that waited for them.

    `values` are the fields of `BillingSettings`; the suffix and the journal's accounts stay, unless given. Refuses a
    missing or malformed field, and a term of payment above a year.
    """
    require(actor, Permission.BILL)
    checks = {"nif": identifiers.nif, "iban": identifiers.sepa_iban, "bic": _bic, "postcode": postcode}
    checks |= {"sepa_suffix": _suffix, **dict.fromkeys(JOURNAL_ACCOUNTS, _account)}
    old = queries.billing_settings()
    kept = {name: getattr(old, name) for name in ("sepa_suffix", *JOURNAL_ACCOUNTS)} if old else {}
    values = checked_fields(BillingSettings, {"payment_days": rules.DEFAULT_PAYMENT_TERM.days} | kept | values, checks)
    if values["payment_days"] > MOST_PAYMENT_DAYS:
        raise Refused(Text("An invoice is paid within a year at most."), field="payment_days")
    settings = BillingSettings.objects.create(**values)
    before = {name: getattr(old, name) for name in values} if old else None
    audit.record(actor, "billing_settings.set", settings, before=before, after=values)
    queue_outstanding()
    queue_charges()
    return settings


@operation
def set_vat_rate(*, actor: Actor, valid_from: date, percent: Decimal) -> VatRate:
    """INV-2: sets the VAT rate from a day on. A month is taxed at the rate of its last day.

    Refuses a rate that is not between 0 and 100 or has over two decimals, and a day up to the last invoiced month's
    end.
    """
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
    """INV-4: accepts an invoice. That withdraws an earlier refusal, and the claim that it opened.

    Refuses one that is accepted already, by an answer or because its deadline has passed.
    """
    _answer(actor, invoice, accepted=True, reason="")
    for claim in claim_queries.about(claims.NAME, invoice.pk).filter(state=Claim.State.OPEN):
        claim_operations.withdraw(actor=_as_claimant(actor), claim=claim)


@operation
def refuse_invoice(*, actor: Actor, invoice: Invoice, reason: str) -> None:
    """INV-4: records that the company rejects an invoice. In SRAD and RR that opens a claim, and stops no payment.

    Refuses a reason that is blank or too long, an invoice already answered, and one whose deadline has passed.
    """
    _answer(actor, invoice, accepted=False, reason=reason.strip())
    if not invoice.needs_acceptance:
        claim_operations.file_claim(actor=_as_claimant(actor), kind=claims.NAME, reference=str(invoice.pk), text=reason)
    subject = Text("{company} has refused invoice {number}", company=invoice.company.name, number=invoice.number)
    notices.tell_operator(subject, verbatim(reason), who=Permission.BILL, path=invoice.path)


def _as_claimant(actor: Actor) -> Actor:
    """Whoever may answer an invoice may handle its claim, an API token with the finance scope alone included."""
    return replace(actor, permissions=actor.permissions | {Permission.CLAIM, Permission.VIEW})


def _answer(actor: Actor, invoice: Invoice, *, accepted: bool, reason: str) -> None:
    require(actor, Permission.FINANCE, invoice.company_id)
    audit.lock(invoice.company)  # so that a refusal and a payment cannot cross
    state = queries.acceptance(invoice)
    if state == Acceptance.TACIT and clock.arrival_day() > invoice.refuse_until:
        raise Refused(
            Text("This invoice counts as accepted: its deadline was {day} (INV-4).", day=invoice.refuse_until)
        )
    if state == Acceptance.ACCEPTED or (state == Acceptance.REFUSED and not accepted):
        raise Refused(Text("This invoice has already been answered."))
    if len(reason) > claim_operations.LONGEST_TEXT:
        raise Refused(
            Text("Write between 1 and {most} characters.", most=claim_operations.LONGEST_TEXT), field="reason"
        )
    if not accepted and not reason:
        raise Refused(Text("Say what is wrong with the invoice."), field="reason")
    Answer.objects.create(invoice=invoice, accepted=accepted, reason=reason, given_by=actor.name)
    action = "invoice.accept" if accepted else "invoice.refuse"
    audit.record(actor, action, invoice, company_id=invoice.company_id, after={"reason": reason} if reason else None)


def queue_outstanding(**narrow: Any) -> list[Job]:
    """A job for each invoice that can be issued now. `narrow` filters statements."""
    if queries.billing_settings() is None:
        return []
    newest: dict[tuple[Company, str, date], int] = {}
    for item in queries.outstanding(**narrow):
        if item.is_due:
            family = (item.statement.unit.company, item.statement.unit.service, item.statement.month)
            newest[family] = max(newest.get(family, 0), item.statement.pk)
    return [
        jobs.enqueue(
            "invoices.issue",
            title=_job_title(company, month),
            key=str(statement_id),  # a job that began before this statement was published would miss it
            company_id=company.pk,
            service=service,
            month=month.isoformat(),
        )
        for (company, service, month), statement_id in sorted(newest.items(), key=lambda it: (it[0][0].pk, *it[0][1:]))
        if queries.obstacle(company, service, month) is None
    ]


def queue_charges(month: date | None = None, *, ordered: bool = False) -> list[Job]:
    """A job for each BRP's invoice that can be issued now."""
    if queries.billing_settings() is None:
        return []
    return [
        jobs.enqueue(
            "invoices.charge",
            title=_job_title(due.company, due.allocation.month),
            key=f"{due.allocation.pk}-{due.company.pk}",
            company_id=due.company.pk,
            month=due.allocation.month.isoformat(),
        )
        for due in costs.outstanding(month)
        if due.company and costs.is_due(due.allocation) and (ordered or not costs.needs_order(due.allocation.month))
    ]


@operation
def invoice_buyers(*, actor: Actor, month: date) -> list[Job]:
    """INV-1: queues the BRPs' invoices for a month from before the upgrade, which is not invoiced by itself.

    Refuses if the operator's billing data are missing, or no share is left to invoice.
    """
    require(actor, Permission.BILL)
    queries.required_settings()
    queued = queue_charges(month.replace(day=1), ordered=True)
    if not queued:
        raise Refused(Text("No company has a share of this month's cost left to invoice."), field="month")
    audit.record(actor, "invoice.buyers", queued[0], after={"month": month})
    return queued


def _job_title(company: Company, month: date) -> Text:
    return Text("Issue the invoice of {name} for {month}", name=company.name, month=month_text(month))


def _suffix(typed: str) -> str:
    if not re.fullmatch(r"[A-Z0-9]{3}", code := identifiers.compact(typed)):
        raise Refused(Text("The suffix has three letters or digits. It is 000 unless your bank gave another."))
    return code


def _account(typed: str) -> str:
    if not re.fullmatch(r"[0-9][0-9.]{1,19}", code := typed.strip()):
        raise Refused(Text("“{value}” is not an account number: it takes 2 to 20 digits or points.", value=typed))
    return code


def _bic(typed: str) -> str:
    if not re.fullmatch(r"[A-Z]{6}[A-Z2-9][A-NP-Z0-9]([A-Z0-9]{3})?", code := identifiers.compact(typed)):
        raise Refused(Text("“{value}” is not a BIC: it takes 8 or 11 letters and digits.", value=typed))
    return code
