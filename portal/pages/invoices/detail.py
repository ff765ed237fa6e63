"""The blocks of an invoice's page."""

from collections.abc import Iterator
from typing import Any

from django.http import HttpRequest
from django.urls import reverse
from django.utils.html import format_html
from django.utils.safestring import SafeString
from django.utils.translation import gettext as _

from market.claims import queries as claim_queries
from market.foundation.access import Actor, Permission
from market.foundation.numbers import cents
from market.foundation.text import Text
from portal.pages.invoices import parts
from portal.pages.settlements.parts import quantity
from portal.web.blocks import Action, Block, Facts, Figures, Note
from portal.web.listing import Column, Listing
from portal.web.values import Link, Month, Number, euros
from settlement.allocation import queries as allocations
from settlement.invoices import claims, costs, queries
from settlement.invoices.models import Acceptance, InvoiceLine
from settlement.payments import queries as payments
from settlement.runs.settlers import concept_of


class _About(Number):
    def html(self) -> SafeString:
        return format_html("≈\u00a0{}", super().html())


def blocks(request: HttpRequest, actor: Actor, invoice: Any) -> Iterator[Block]:
    yield from _notes(actor, invoice)
    vat = Text("VAT at {percent} %", percent=invoice.vat_percent.normalize())
    sums = [(_("Taxable base"), invoice.net), (vat, invoice.vat), (_("Total"), invoice.total)]
    yield Figures([(label, euros(amount)) for label, amount in sums])
    yield _lines(request, actor, invoice)
    if any(price != cents(price) for price in invoice.lines.values_list("price", flat=True)):
        yield Note(
            _("A price marked ≈ is a mean, rounded to the cent. The amount is the exact sum of the line's entries."),
            "neutral",
        )
    yield _facts(invoice)
    month = payments.invoices(actor).filter(pk__in=queries.siblings(invoice))
    if others := list(month.exclude(pk=invoice.pk)):
        yield Listing(request, "others", others, parts.invoice_columns(brief=True), _("Other invoices of this month"))
    if paid := list(payments.payments(actor).filter(items__invoice=invoice).distinct()):
        yield Listing(request, "payments", paid, parts.payment_columns(), _("Payments"))


def _notes(actor: Actor, invoice: Any) -> Iterator[Note]:
    if invoice.acceptance == Acceptance.PENDING and not invoice.needs_acceptance:
        terms = {"due": invoice.due_on, "day": invoice.refuse_until}
        yield Note(Text("It falls due on {due}, and needs no acceptance. It can be refused until {day}.", **terms))
    elif invoice.acceptance == Acceptance.PENDING:
        yield Note(Text("It counts as accepted unless it is refused by {day}.", day=invoice.refuse_until))
    for answer in invoice.answers.all():
        if answer.accepted:
            yield Note(Text("Accepted by {who} on {when}.", who=answer.given_by, when=answer.given_at), "good")
        else:
            title = Text("Refused by {who} on {when}", who=answer.given_by, when=answer.given_at)
            yield Note(answer.reason, "bad", title)
    if invoice.acceptance == Acceptance.REFUSED and not invoice.needs_acceptance:
        filed = claim_queries.claims(actor).filter(kind=claims.NAME, reference=str(invoice.pk))
        links = [Action(claim.number, reverse("claims:detail", args=[claim.pk])) for claim in filed]
        yield Note(_("The refusal is dealt with as a claim. It does not stop the payment."), actions=links)
    elif invoice.acceptance == Acceptance.REFUSED and invoice.total > 0:
        yield Note(_("It is paid once the provider accepts it after all, or accepts a corrective invoice."))
    if invoice.sign * invoice.total < 0:
        yield Note(_("The company owes this amount. It is netted against other invoices, or collected."))


def _lines(request: HttpRequest, actor: Actor, invoice: Any) -> Listing:
    def described(line: InvoiceLine) -> object:
        if line.concept in costs.CONCEPTS and invoice.is_cost:
            share = str(costs.CONCEPTS[line.concept][1])
            shown = allocations.statements(actor).filter(pk=line.share_id or 0).exists()
            return Link(share, reverse("allocation:statement", args=[line.share_id])) if shown else share
        if line.statement is None:
            return line.description
        words = f"{line.statement.unit.code} · {concept_of(invoice.service, line.concept).label}"
        if not actor.can(Permission.VIEW):
            return words
        section = "changes" if invoice.corrects_id else "days"
        page = reverse("settlements:statement", args=[line.statement_id])
        return Link(words, f"{page}?concept={line.concept}#{section}")

    columns = [
        Column(_("Concept"), described),
        Column(_("Quantity"), lambda line: quantity(line.quantity, line.measure)),
        Column(
            _("Unit price"), lambda line: (Number if line.price == cents(line.price) else _About)(line.price, 2, "€")
        ),
        Column(_("Amount"), lambda line: euros(line.amount)),
    ]
    return Listing(request, "lines", list(invoice.lines.select_related("statement__unit")), columns, _("Invoice lines"))


def _facts(invoice: Any) -> Facts:
    rows: list[tuple[object, object]] = [
        (_("Service"), invoice.get_service_display()),
        (_("Month"), Month(invoice.month)),
        *([(_("Round"), invoice.get_round_display())] if invoice.round else ()),
        (_("Date of issue"), invoice.issued_on),
        (_("Counts as received"), invoice.received_on),
        (_("Payment due"), invoice.due_on),
        (_("Payment"), parts.payment_badge(invoice)),
    ]
    if invoice.paid_on:
        rows.append((_("Date of payment"), invoice.paid_on))
    if invoice.corrects:
        rows += [(_("Corrects"), parts.invoice_link(invoice.corrects)), (_("Cause"), invoice.cause)]
    for role, party in (
        (_("Issuer") if invoice.is_cost else _("Provider"), invoice.seller),
        (_("Recipient"), invoice.buyer),
    ):
        rows.append((role, f"{party['name']} · NIF {party['nif']} · {parts.address_of(party)}"))
    return Facts(rows, _("As issued"))
