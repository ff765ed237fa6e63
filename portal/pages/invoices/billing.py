"""A company's self-billing agreement, bank and tax data, and payments."""

from collections.abc import Iterator
from functools import partial

from django.http import HttpRequest, HttpResponseBase
from django.urls import reverse
from django.utils.translation import gettext as _
from stdnum import iban

from market.foundation.access import Actor, Permission, get_or_not_found, require
from market.foundation.text import Text
from market.foundation.time import clock
from market.participants.models import Company
from market.participants.queries import own_company
from portal.pages.invoices import account, parts
from portal.pages.invoices.forms import TaxDataForm
from portal.web.blocks import Action, Block, Facts, Note
from portal.web.screens import Trail, bound, page, screen, step_screen
from portal.web.values import month_name
from settlement.invoices import operations, queries
from settlement.payments import details, rules
from settlement.payments import queries as payments
from settlement.payments.models import DetailsChange


@page(Permission.READ_INVOICES)
def overview(request: HttpRequest, actor: Actor) -> HttpResponseBase:
    company = own_company(actor)
    unsigned = queries.lacks_agreement(company.pk)
    blocks = [
        unsigned_note(actor) if unsigned else None,
        *account.blocks(request, company),
        *_tax_data(request, actor, company),
        _agreement(actor, company),
    ]
    lead = _("Your account with the operator: invoices in both directions, payments, and your bank and tax data.")
    return screen(request, _("Payments and bank data"), blocks, lead=lead)


def unsigned_note(actor: Actor) -> Note:
    sign = Action(_("Read and sign"), reverse("invoices:sign"), primary=True)
    words = _("Interruptibility is invoiced only for the months since an administrator signed it (INV-1).")
    return Note(words, "warning", _("Self-billing agreement"), [sign] if actor.can(Permission.ADMINISTER) else ())


def _agreement(actor: Actor, company: Company) -> Note | None:
    agreement, may = queries.agreement(company.pk), actor.can(Permission.ADMINISTER)
    if agreement is None:
        return None
    title = Text("Self-billing agreement, signed by {who} on {when}", who=agreement.signed_by, when=agreement.signed_at)
    ending = Action(_("End the agreement"), reverse("invoices:end"), danger=True)
    return Note(agreement.terms, "neutral", title, [ending] if may else ())


def _tax_data(request: HttpRequest, actor: Actor, company: Company) -> Iterator[Block]:
    last, may = payments.changes(actor).first(), actor.can(Permission.FINANCE)
    waiting = last is not None and last.is_open
    rows = [
        (_("Legal name"), company.name),
        (_("NIF"), company.nif),
        (_("Address"), parts.address_of(vars(company))),
        (_("IBAN"), iban.format(company.iban)),
    ]
    ask = Action(_("Request a change"), reverse("invoices:change"))
    yield Facts(rows, _("Bank and tax data"), [ask] if may and not waiting else ())
    if last and waiting:
        listing = parts.change_listing(request, last, _("Change awaiting the operator's approval"))
        listing.actions = (
            [Action(_("Withdraw the request"), reverse("invoices:withdraw", args=[last.pk]))] if may else ()
        )
        yield listing
    elif last and last.state == DetailsChange.State.REFUSED:
        yield Note(last.reason, "warning", _("The change of your bank or tax data has been refused"))


@page(Permission.ADMINISTER)
def sign(request: HttpRequest, actor: Actor) -> HttpResponseBase:
    require(actor, Permission.READ_INVOICES)  # a distributor has an administrator too, and no invoices
    company = own_company(actor)
    terms = Note(operations.agreement_terms(company), "neutral", _("Self-billing agreement"))
    lead = _("Sign it before your first delivery: the law wants it prior to the operations that it covers.")
    do = partial(operations.sign_agreement, actor=actor, company=company)
    return step_screen(
        request, _("Sign the agreement"), do, blocks=[terms], lead=lead, done=_("Agreement signed."), trail=_trail()
    )


@page(Permission.ADMINISTER)
def end(request: HttpRequest, actor: Actor) -> HttpResponseBase:
    require(actor, Permission.READ_INVOICES)
    lead = _("Interruptibility will not be invoiced until you sign again, and never for the months in between.")
    do = partial(operations.end_agreement, actor=actor, company=own_company(actor))
    return step_screen(
        request, _("End the agreement"), do, lead=lead, danger=True, done=_("Agreement ended."), trail=_trail()
    )


@page(Permission.FINANCE)
def change(request: HttpRequest, actor: Actor) -> HttpResponseBase:
    company = own_company(actor)
    on_record = {name: getattr(company, name) for name in details.FIELDS} | {"iban": iban.format(company.iban)}
    form = bound(request, TaxDataForm, initial=on_record)
    lead = Text(
        "The operator must approve it, and your administrators are told. Asked for today, it is in time for the "
        "payment of {month} and later months (INV-6).",
        month=month_name(rules.first_month_in_time(clock.today())),
    )
    do = partial(details.request_change, actor=actor, company=company)
    return step_screen(request, _("Request a change"), do, form, lead=lead, done=_("Change requested."), trail=_trail())


@page(Permission.FINANCE)
def withdraw(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    asked = get_or_not_found(payments.changes(actor), pk=pk)
    do = partial(details.withdraw_change, actor=actor, change=asked)
    blocks, lead = [parts.change_listing(request, asked)], _("The data on record stay as they are.")
    return step_screen(
        request, _("Withdraw the request"), do, blocks=blocks, lead=lead, done=_("Request withdrawn."), trail=_trail()
    )


def _trail() -> Trail:
    return [(_("Payments and bank data"), reverse("invoices:billing"))]
