"""What is owed to each customer, and the bank files that pay it."""

from decimal import Decimal
from functools import partial

from django import forms
from django.http import HttpRequest, HttpResponseBase
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from market.foundation.access import Actor, Permission, get_or_not_found
from market.foundation.time import clock
from portal.pages.customers import parts
from portal.web.blocks import Action, Answer, Note
from portal.web.downloads import download
from portal.web.forms import DayField
from portal.web.listing import Column, Listing
from portal.web.screens import bound, page, screen, step_screen
from portal.web.values import Badge, Code, Link, euros, sentence
from settlement.payments.rules import bank_day
from settlement.shares import payouts, queries
from settlement.shares.models import Payout
from settlement.shares.payouts import Balance


def _trail() -> list[tuple[object, str]]:
    return [*parts.trail(), (_("Payouts"), parts.url("payouts"))]


def _total(due: list[Balance]) -> Decimal:
    return sum((balance.amount for balance in due), Decimal(0))


@page(Permission.VIEW)
def index(request: HttpRequest, actor: Actor) -> HttpResponseBase:
    parts.refuse_staff(actor)
    balances = payouts.balances(actor)
    due, decides = [balance for balance in balances if balance.is_payable], actor.can(Permission.FINANCE)
    actions = [Action(_("Make a SEPA file"), parts.url("pay"), primary=True)] if due and decides else []
    actions += [Action(_("Download the workbook"), parts.url("workbook"))] if balances else []
    said = sentence(_("You have {amount} to pay to your customers."), amount=euros(_total(due)))
    basis = _("These are the shares that you have issued, less your SEPA files, before taxes.")
    left_out = sum(balance.obstacle is not None for balance in balances)
    details = [basis, _("Balances that a file leaves out: %(count)s.") % {"count": left_out} if left_out else ""]
    files = [
        Column(_("Reference"), lambda row: _file(row, decides), "id"),
        Column(_("Execution date"), "execute_on", "execute_on"),
        Column(_("Total"), lambda row: euros(row.total), "total"),
        Column(_("Who"), "made_by"),
        Column(_("Status"), _standing, sorts=False),
        *([Column(_("Action"), _undoing, sorts=False)] if decides else []),
    ]
    made = queries.payouts(actor)
    blocks = [
        Answer(said if due else _("There is nothing to pay."), details, actions=actions),
        Listing(request, "files", made, files, _("SEPA files"), per_page=6) if made.exists() else None,
        _table(request, balances) if balances else None,
    ]
    return screen(request, _("Payouts"), blocks, trail=parts.trail())


def _file(row: Payout, decides: bool) -> object:
    return Link(row.reference, parts.url("bank_file", row.pk)) if decides and not row.cancelled_at else row.reference


def _standing(row: Payout) -> Badge:
    return Badge(_("File cancelled"), "neutral") if row.cancelled_at else Badge(_("Counts as paid"), "good")


def _undoing(row: Payout) -> Link | None:
    return None if row.cancelled_at else Link(_("Cancel the file"), parts.url("cancel", row.pk))


def _table(request: HttpRequest, balances: list[Balance]) -> Listing:
    columns = [
        Column(_("Customer"), lambda row: parts.customer_link(row.customer.pk, row.customer.name)),
        Column(_("IBAN"), lambda row: Code(row.customer.iban)),
        Column(_("Shares issued"), lambda row: euros(row.issued)),
        Column(_("To pay"), lambda row: euros(row.amount)),
        *([Column(_("Remark"), "obstacle")] if any(balance.obstacle for balance in balances) else []),
    ]
    return Listing(request, "balances", balances, columns, _("Each customer's balance"), per_page=20)


@page(Permission.VIEW)
def workbook(request: HttpRequest, actor: Actor) -> HttpResponseBase:
    parts.refuse_staff(actor)
    return download(_("payouts.xlsx"), payouts.workbook(actor))


class PayForm(forms.Form):
    execute_on = DayField(label=gettext_lazy("Execution date"))
    expected_total = forms.DecimalField(widget=forms.HiddenInput, required=False)


@page(Permission.FINANCE)
def pay(request: HttpRequest, actor: Actor) -> HttpResponseBase:
    due = [own for own in payouts.balances(actor) if own.is_payable]
    moved = [customer.name for customer in payouts.to_check(actor, due)]
    said = sentence(_("The file pays {amount} from your company's account."), amount=euros(_total(due)))
    blocks = [
        Answer(said, [_("Once it is made, these amounts count as paid. You then give it to your bank.")]),
        Note(", ".join(moved), "warning", _("Check these new or lately changed accounts")) if moved else None,
    ]
    return step_screen(
        request,
        _("Make a SEPA file"),
        partial(payouts.pay, actor=actor),
        bound(request, PayForm, initial={"execute_on": bank_day(clock.today()), "expected_total": str(_total(due))}),
        trail=_trail(),
        blocks=blocks,
        below=[_table(request, due) if due else None],
        done=_("The file is ready to download."),
    )


@page(Permission.FINANCE)
def bank_file(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    payout = get_or_not_found(queries.payouts(actor), pk=pk)
    return download(f"{payout.reference}.xml", payouts.bank_file(actor, payout))


@page(Permission.FINANCE)
def cancel(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    payout = get_or_not_found(queries.payouts(actor), pk=pk)
    lead = _("Only if the bank has not executed %(file)s, and will not: its amounts become owed again.")
    return step_screen(
        request,
        _("Cancel the file"),
        partial(payouts.cancel, actor=actor, payout=payout),
        trail=_trail(),
        lead=lead % {"file": payout.reference},
        danger=True,
        done=_("File cancelled"),
    )
