"""Issuing. An invoice carries whatever is settled and not yet invoiced, so doing it twice issues one."""

import hashlib
import json
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, replace
from datetime import date, timedelta
from functools import partial

from django.db.models import Max

from market.foundation import audit, mail
from market.foundation.access import Actor, Permission, require
from market.foundation.audit import operation
from market.foundation.errors import Refused
from market.foundation.months import month_text
from market.foundation.numbers import plain
from market.foundation.services import Service
from market.foundation.text import Text
from market.foundation.time import clock
from market.foundation.time.local import last_day
from market.participants import notices
from market.participants.models import Company
from settlement.invoices import costs, pdf, queries, rules, ubl
from settlement.invoices.models import COST, BillingSettings, Document, Invoice, InvoiceLine
from settlement.invoices.rules import Basis, Draft, DraftLine
from settlement.runs import timetables
from settlement.runs.models import Run
from settlement.runs.rounds import Round
from settlement.runs.rules import ZERO
from settlement.runs.settlers import concept_of

LANGUAGE = "es"  # of the documents
Files = tuple[bytes, bytes]


def issue(*, actor: Actor, company: Company, service: str, month: date) -> Invoice | None:
    """INV-1, INV-3: the month's invoice, or a corrective by difference, or None if nothing is outstanding."""
    require(actor, Permission.BILL)
    return _issue(actor, company, partial(_by_difference, company, service, month))


def charge(*, actor: Actor, company: Company, month: date) -> Invoice | None:
    """INV-1: the operator's invoice to a BRP for its share of the month's cost, a corrective of it, or None."""
    require(actor, Permission.BILL)
    return _issue(actor, company, partial(_of_cost, company, month))


def correct_details(*, actor: Actor, invoice: Invoice) -> Invoice | None:
    """RD 1619/2012 art. 15.1: a corrective of no amount that states the parties as they now are."""
    require(actor, Permission.BILL)
    return _issue(actor, invoice.company, partial(_of_details, invoice))


def _issue(actor: Actor, company: Company, prepare: Callable[[], Draft | None]) -> Invoice | None:
    """The documents are drawn before the lock is taken: on SQLite it stops every other writer."""
    while draft := prepare():
        with suppress(_Overtaken):
            return _store(actor, company, prepare, draft, _render(draft))
    return None


class _Overtaken(Exception):
    """Another write, such as an invoice that took this number, has changed the draft since it was drawn."""


def _render(draft: Draft) -> Files:
    return pdf.render(draft), ubl.render(draft)


@operation
def _store(
    actor: Actor, company: Company, prepare: Callable[[], Draft | None], foreseen: Draft, files: Files
) -> Invoice | None:
    audit.lock(company)  # guards both of its series
    if foreseen.basis == Basis.COST:  # the operator's series run across all buyers; this row is always there
        audit.lock(BillingSettings.objects.earliest("id"))
    draft = prepare()
    if draft is None:
        return None
    if draft != foreseen:
        raise _Overtaken
    copied = ("number", "sequence", "issued_on", "due_on", "service", "month", "cause", "vat_percent", "basis", "round")
    invoice = Invoice.objects.create(
        **{name: getattr(draft, name) for name in (*copied, "net", "vat", "total")},
        company=company,
        corrects=Invoice.objects.get(number=draft.corrects[0]) if draft.corrects else None,
        refuse_until=rules.refuse_until(draft.issued_on),
        seller=asdict(draft.seller),
        buyer=asdict(draft.buyer),
    )
    InvoiceLine.objects.bulk_create(
        InvoiceLine(
            invoice=invoice,
            **{
                name: getattr(line, name)
                for name in ("statement_id", "share_id", "concept", "description", "measure", "rule")
            },
            **{name: getattr(line.priced, name) for name in ("quantity", "price", "amount", "measured")},
        )
        for line in draft.lines
    )
    Document.objects.create(invoice=invoice, pdf=files[0], xml=files[1])
    audit.record(actor, "invoice.issue", invoice, company_id=company.pk, after=seal(invoice))
    _send_copy(invoice, files)
    return invoice


def seal(invoice: Invoice) -> dict[str, str]:
    """What the audit chain keeps of an invoice: its total, and hashes of its data and of its files."""
    head = [invoice.number, invoice.sequence, invoice.company_id, invoice.service, invoice.corrects_id, invoice.cause]
    if not invoice.needs_acceptance:  # the others' seals predate these fields
        head += [invoice.basis, invoice.round]
    dates = [invoice.month, invoice.issued_on, invoice.refuse_until, invoice.due_on]
    parties = [sorted(invoice.seller.items()), sorted(invoice.buyer.items())]
    sums = [plain(value) for value in (invoice.net, invoice.vat_percent, invoice.vat)]
    lines = [
        [line.statement_id, line.concept, line.description, *map(plain, (line.quantity, line.price, line.amount))]
        for line in invoice.lines.all()
    ]
    document = Document.objects.filter(invoice=invoice).first() or Document(pdf=b"", xml=b"")
    data = json.dumps([head, dates, parties, sums, lines], default=str).encode()
    hashed = {"data": data, "pdf": bytes(document.pdf), "xml": bytes(document.xml)}
    return {"total": f"{invoice.total:.2f}"} | {name: hashlib.sha256(raw).hexdigest() for name, raw in hashed.items()}


def _by_difference(company: Company, service: str, month: date) -> Draft | None:
    due = queries.outstanding(unit__company=company, unit__service=service, month=month)
    if not due:
        return None
    if obstacle := queries.obstacle(company, service, month):
        raise Refused(obstacle)
    runs = sorted({item.statement.run for item in due}, key=lambda run: run.pk)
    cause = " ".join(dict.fromkeys(text.in_language(LANGUAGE) for run in runs if (text := _cause(run))))
    return _draft(company, service, month, tuple(map(_line, due)), cause, queries.basis_of(service), runs[-1])


def _cause(run: Run) -> Text | None:
    by_difference = Text("{round} of the month, by difference.", round=Round(run.round).label) if run.round else None
    return run.cause or by_difference


def _of_cost(company: Company, month: date) -> Draft | None:
    due = next((one for one in costs.outstanding(month, brp=company.code) if one.company == company), None)
    if due is None:
        return None
    lines = tuple(
        DraftLine(None, code, words, "", "SET-10", rules.lump(amount), due.share.pk if due.share else None)
        for code, amount in due.amounts.items()
        if (words := costs.CONCEPTS[code][1].in_language(LANGUAGE))
    )
    cause = Text("The month's cost was allocated again (version {number}).", number=due.allocation.version)
    run = costs.run_behind(due.allocation)
    return _draft(company, Service.SRAD, month, lines, cause.in_language(LANGUAGE), Basis.COST, run)


def _line(item: queries.Outstanding) -> DraftLine:
    unit, code = item.statement.unit, item.line.concept
    concept = concept_of(unit.service, code)
    description = f"{unit.code} · {concept.label.in_language(LANGUAGE)}"
    measure = "" if item.priced.lump else concept.unit
    return DraftLine(item.statement.pk, code, description, measure, item.line.rule, item.priced)


def _of_details(invoice: Invoice) -> Draft:
    if not queries.details_changed(invoice):
        raise Refused(Text("The tax data of both parties are the same as on the invoice: there is nothing to correct."))
    cause = Text("Correction of the parties' tax data, with no change of amount.").in_language(LANGUAGE)
    line = DraftLine(None, "", cause, "", "INV-3", rules.lump(ZERO))
    basis = Basis.COST if invoice.is_cost else queries.basis_of(invoice.service)
    if basis != Basis.COST and (obstacle := queries.obstacle(invoice.company, invoice.service, invoice.month)):
        raise Refused(obstacle)
    draft = _draft(invoice.company, invoice.service, invoice.month, (line,), cause, basis, None)
    return replace(draft, round=queries.siblings(invoice).latest("id").round)


def _draft(
    company: Company, service: str, month: date, lines: tuple[DraftLine, ...], cause: str, basis: Basis, run: Run | None
) -> Draft:
    cost = basis == Basis.COST
    seller, buyer = queries.parties(company, cost=cost)
    original = queries.of_month(company.pk, service, month, cost=cost).filter(corrects=None).first()
    sellers = Invoice.objects.filter(COST) if cost else Invoice.objects.filter(~COST, company=company)
    sequence = (sellers.filter(corrects__isnull=original is None).aggregate(last=Max("sequence"))["last"] or 0) + 1
    return Draft(
        number=rules.number(rules.OPERATOR_SERIES if cost else company.code, original is not None, sequence),
        sequence=sequence,
        issued_on=clock.today(),
        due_on=due_on(service, month, run),
        service=service,
        month=month,
        seller=seller,
        buyer=buyer,
        vat_percent=original.vat_percent if original else queries.vat_percent(last_day(month)),
        lines=lines,
        corrects=(original.number, original.issued_on) if original else None,
        cause=cause if original else "",
        basis=basis,
        round=run.round if run else "",
    )


def due_on(service: str, month: date, run: Run | None) -> date:
    """For what is invoiced from today: its round's day of payments or, outside the calendar, the next that fits."""
    today = clock.today()
    if not timetables.in_rounds(service, month):
        settings = queries.billing_settings()
        return today + (timedelta(days=settings.payment_days) if settings else rules.DEFAULT_PAYMENT_TERM)
    if run and run.invoice_on and (pay_on := timetables.round_of(month, run.round).pay_on) > today:
        return pay_on
    return timetables.payment_day(today)


def _send_copy(invoice: Invoice, files: Files) -> None:
    """INV-4."""
    subject = Text("Invoice {number} has been issued in your name", number=invoice.number)
    if invoice.is_cost:
        subject = Text("Invoice {number}: your share of SRAD's cost", number=invoice.number)
    terms = {"service": Service(invoice.service).label, "month": month_text(invoice.month), "total": invoice.total}
    body = Text("{service}, {month}: {total} €, VAT included. It falls due on {day}.", day=invoice.due_on, **terms)
    if invoice.needs_acceptance:
        body = Text(
            "{service}, {month}: {total} €, VAT included. It counts as accepted unless you refuse it by {deadline}.",
            deadline=invoice.refuse_until,
            **terms,
        )
    mail.send(
        to=invoice.counterparty["email"],
        subject=subject.in_language(LANGUAGE),
        body=f"{body.in_language(LANGUAGE)}\n\n{mail.link(invoice.path)}",
        attachments={f"{invoice.number}.pdf": files[0], f"{invoice.number}.xml": files[1]},
    )
    notices.tell(notices.people(invoice.company_id, Permission.FINANCE), subject, body, path=invoice.path, email=False)
