from collections.abc import Callable
from functools import partial
from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponseBase
from django.urls import reverse
from django.utils.text import slugify
from django.utils.translation import gettext as _

from market.foundation.access import Actor, Permission, get_or_not_found
from market.foundation.text import Text
from portal.pages.invoices import parts
from portal.pages.invoices.billing import unsigned_note
from portal.pages.invoices.detail import blocks
from portal.pages.invoices.forms import InvoiceFilter
from portal.web.blocks import Action, Figures, Fold, Partial
from portal.web.downloads import download
from portal.web.forms import ReasonForm
from portal.web.listing import Listing
from portal.web.screens import Trail, bound, form_screen, page, screen
from portal.web.values import euros
from settlement.invoices import exports, issuing, operations, queries
from settlement.invoices.models import Acceptance
from settlement.invoices.rules import Basis
from settlement.payments import queries as payments
from settlement.runs.exports import zipped


def _filter(request: HttpRequest, actor: Actor) -> InvoiceFilter:
    return InvoiceFilter(request.GET, payments.invoices(actor), with_company=actor.is_staff)


def _trail() -> Trail:
    return [(_("Invoices"), reverse("invoices:index"))]


@page(Permission.READ_INVOICES)
def index(request: HttpRequest, actor: Actor) -> HttpResponseBase:
    form = _filter(request, actor)
    rows, query = form.chosen(), request.GET.urlencode()
    amounts = list(rows.values_list("basis", "net", "vat", "total"))
    charged, own = ([row[1:] for row in amounts if (row[0] == Basis.COST) == cost] for cost in (True, False))
    sums = [_sums(own, _("In a provider's name") if charged else "")] if own or not charged else []
    sums += [_sums(charged, _("To a BRP, for its share of the cost"))] if charged else []
    downloads = [
        Action(_("Download as zip"), f"{reverse('invoices:zip')}?{query}"),
        Action(_("Invoice register (xlsx)"), f"{reverse('invoices:register')}?{query}"),
    ]
    any_at_all = form.invoices.exists()
    empty = (
        _("No invoice matches.") if any_at_all else _("There are no invoices yet. They come with each month's close.")
    )
    listing = Listing(request, "invoices", rows, parts.invoice_columns(with_company=actor.is_staff), empty=empty)
    filters = Partial("invoices/filter.html", {"form": form, "narrowed": form.has_changed()})
    head = [Fold([filters], _("Filter the invoices"), opened=form.has_changed()), *sums] if any_at_all else []
    lead = _("The operator issues these in each provider's name, and to each BRP. The downloads hold those filtered.")
    unsigned = unsigned_note(actor) if actor.company_id and queries.lacks_agreement(actor.company_id) else None
    return screen(request, _("Invoices"), [unsigned, *head, listing], lead=lead, actions=downloads if amounts else ())


def _sums(amounts: list[Any], title: str) -> Figures:
    labels = (_("Taxable base"), _("VAT"), _("Total"))
    return Figures([(label, euros(sum(row[n] for row in amounts))) for n, label in enumerate(labels)], title)


@page(Permission.READ_INVOICES)
def archive(request: HttpRequest, actor: Actor) -> HttpResponseBase:
    return download(f"{slugify(_('Invoices'))}.zip", zipped(exports.files(_filter(request, actor).chosen())))


@page(Permission.READ_INVOICES)
def register(request: HttpRequest, actor: Actor) -> HttpResponseBase:
    return download(f"{slugify(_('Invoices'))}.xlsx", exports.register(_filter(request, actor).chosen()))


@page(Permission.READ_INVOICES)
def detail(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    invoice = get_or_not_found(payments.invoices(actor), pk=pk)
    answers = actor.can(Permission.FINANCE)
    pending, refused = invoice.acceptance == Acceptance.PENDING, invoice.acceptance == Acceptance.REFUSED
    offered = [
        ("pdf", _("Download PDF"), True),
        ("xml", _("Download UBL"), True),
        ("accept", _("Accept the invoice"), answers and (pending or refused)),
        ("refuse", _("Refuse the invoice"), answers and pending),
        ("correct_details", _("Correct the tax data"), actor.can(Permission.BILL) and queries.details_changed(invoice)),
    ]
    first = "accept" if invoice.needs_acceptance else "pdf"
    actions = [
        Action(label, reverse(f"invoices:{name}", args=[pk]), primary=name == first, danger=name == "refuse")
        for name, label, shown in offered
        if shown
    ]
    ordinary, corrective = Text("Invoice {number}", number=invoice), Text("Corrective invoice {number}", number=invoice)
    return screen(
        request,
        corrective if invoice.corrects_id else ordinary,
        list(blocks(request, actor, invoice)),
        lead=invoice.counterparty["name"],
        badge=parts.acceptance_badge(invoice),
        actions=actions,
        trail=_trail(),
    )


@page(Permission.READ_INVOICES)
def pdf(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    invoice = get_or_not_found(queries.invoices(actor), pk=pk)
    return download(f"{invoice.number}.pdf", invoice.document.pdf)


@page(Permission.READ_INVOICES)
def xml(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    invoice = get_or_not_found(queries.invoices(actor), pk=pk)
    return download(f"{invoice.number}.xml", invoice.document.xml)


@page(Permission.FINANCE)
def accept(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    lead = _("An acceptance cannot be taken back. It lets the operator pay the invoice (INV-4).")
    if not get_or_not_found(queries.invoices(actor), pk=pk).needs_acceptance:
        lead = _("An acceptance cannot be taken back. It withdraws the claim of an earlier refusal (INV-4).")
    ask = partial(_ask, request, actor, pk, operations.accept_invoice)
    return ask(_("Accept the invoice"), lead=lead, done=_("Invoice accepted."))


@page(Permission.FINANCE)
def refuse(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    lead = _(
        "A refused invoice is not paid until you accept it, or a corrective of it (INV-4). Refusing changes no "
        "amount: for that, claim on the settlement."
    )
    if not get_or_not_found(queries.invoices(actor), pk=pk).needs_acceptance:
        lead = _("Refusing opens a claim with your reason. The invoice is still paid on its day (INV-4).")
    ask = partial(_ask, request, actor, pk, operations.refuse_invoice)
    return ask(_("Refuse the invoice"), ReasonForm, lead=lead, done=_("Invoice refused."), danger=True)


@page(Permission.BILL)
def correct_details(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    lead = _("This issues a corrective invoice of no amount, with both parties' tax data as they are now.")
    ask = partial(_ask, request, actor, pk, issuing.correct_details)
    return ask(_("Correct the tax data"), lead=lead, done=_("Corrective invoice issued."))


def _ask(
    request: HttpRequest,
    actor: Actor,
    pk: int,
    do: Callable[..., Any],
    title: object,
    form: type[forms.Form] = forms.Form,
    **options: Any,
) -> HttpResponseBase:
    invoice = get_or_not_found(queries.invoices(actor), pk=pk)
    back = parts.invoice_url(invoice)

    def submit(data: dict[str, Any]) -> str:
        return parts.invoice_url(do(actor=actor, invoice=invoice, **data) or invoice)

    summary = Figures([(_("Number"), invoice.number), (_("Total with VAT"), euros(invoice.total))])
    options |= {"button": title, "cancel": back, "trail": [*_trail(), (invoice.number, back)], "blocks": [summary]}
    return form_screen(request, title, bound(request, form), submit, **options)
