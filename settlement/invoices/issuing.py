"""Issuing. An invoice carries whatever is settled and not yet invoiced, so doing it twice issues one."""

import hashlib
import json
from collections.abc import Callable
from dataclasses import asdict
from datetime import date, timedelta
from decimal import Decimal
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
from settlement.invoices import pdf, queries, rules, ubl
from settlement.invoices.models import Document, Invoice, InvoiceLine
from settlement.invoices.rules import Draft, DraftLine
from settlement.runs.rules import ZERO
from settlement.runs.settlers import concept_of

LANGUAGE = "es"  # of the documents
Files = tuple[bytes, bytes]


def issue(*, actor: Actor, company: Company, service: str, month: date) -> Invoice | None:
    """INV-1, INV-3: the month's invoice, or a corrective by difference, or None if nothing is outstanding."""
    require(actor, Permission.BILL)
    return _issue(actor, company, partial(_by_difference, company, service, month))


def correct_details(*, actor: Actor, invoice: Invoice) -> Invoice | None:
    """RD 1619/2012 art. 15.1: a corrective of no amount that states the parties as they now are."""
    require(actor, Permission.BILL)
    return _issue(actor, invoice.company, partial(_of_details, invoice))


def _issue(actor: Actor, company: Company, prepare: Callable[[], Draft | None]) -> Invoice | None:
    """The documents are drawn before the lock is taken: on SQLite it stops every other writer."""
    draft = prepare()
    return _store(actor, company, prepare, draft, _render(draft)) if draft else None


def _render(draft: Draft) -> Files:
    return pdf.render(draft), ubl.render(draft)


@operation
def _store(
    actor: Actor, company: Company, prepare: Callable[[], Draft | None], foreseen: Draft, files: Files
) -> Invoice | None:
    audit.lock(company)  # guards both of its series
    draft = prepare()
    if draft is None:
        return None
    if draft != foreseen:
        files = _render(draft)
    copied = ("number", "sequence", "issued_on", "due_on", "service", "month", "cause", "vat_percent")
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
            **{name: getattr(line, name) for name in ("statement_id", "concept", "description", "measure", "rule")},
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
    causes = dict.fromkeys(item.statement.run.cause for item in due if item.statement.run.cause)
    cause = " ".join(text.in_language(LANGUAGE) for text in causes)
    return _draft(company, service, month, tuple(_line(item) for item in due), cause)


def _line(item: queries.Outstanding) -> DraftLine:
    unit, code = item.statement.unit, item.line.concept
    concept = concept_of(unit.service, code)
    description = f"{unit.code} · {concept.label.in_language(LANGUAGE)} ({code})"
    measure = "" if item.priced.lump else concept.unit
    return DraftLine(item.statement.pk, code, description, measure, item.line.rule, item.priced)


def _of_details(invoice: Invoice) -> Draft:
    if not queries.details_changed(invoice):
        raise Refused(Text("The tax data of both parties are the same as on the invoice: there is nothing to correct."))
    cause = Text("Correction of the parties' tax data, with no change of amount.").in_language(LANGUAGE)
    line = DraftLine(None, "", cause, "", "INV-3", rules.Priced(Decimal(1), ZERO, ZERO, ZERO, lump=True))
    return _draft(invoice.company, invoice.service, invoice.month, (line,), cause)


def _draft(company: Company, service: str, month: date, lines: tuple[DraftLine, ...], cause: str) -> Draft:
    settings = queries.required_settings()
    if queries.agreement(company.pk) is None:
        raise Refused(Text("{company} has not signed the self-billing agreement (INV-1).", company=company.name))
    original = Invoice.objects.filter(company=company, service=service, month=month, corrects=None).first()
    series = Invoice.objects.filter(company=company, corrects__isnull=original is None)
    sequence = (series.aggregate(last=Max("sequence"))["last"] or 0) + 1
    today = clock.today()
    return Draft(
        number=rules.number(company.code, original is not None, sequence),
        sequence=sequence,
        issued_on=today,
        due_on=today + timedelta(days=settings.payment_days),
        service=service,
        month=month,
        seller=queries.party_of(company),
        buyer=settings.party,
        vat_percent=original.vat_percent if original else queries.vat_percent(last_day(month)),
        lines=lines,
        corrects=(original.number, original.issued_on) if original else None,
        cause=cause if original else "",
    )


def _send_copy(invoice: Invoice, files: Files) -> None:
    """INV-4."""
    path = f"/invoices/{invoice.pk}/"
    subject = Text("Invoice {number} has been issued in your name", number=invoice.number)
    body = Text(
        "{service}, {month}: {total} €, VAT included. It counts as accepted unless you refuse it by {deadline}.",
        service=Service(invoice.service).label,
        month=month_text(invoice.month),
        total=invoice.total,
        deadline=invoice.refuse_until,
    )
    mail.send(
        to=invoice.seller["email"],
        subject=subject.in_language(LANGUAGE),
        body=f"{body.in_language(LANGUAGE)}\n\n{mail.link(path)}",
        attachments={f"{invoice.number}.pdf": files[0], f"{invoice.number}.xml": files[1]},
    )
    notices.tell(notices.people(invoice.company_id, Permission.FINANCE), subject, body, path=path, email=False)
