"""Each company's open balance with the operator: the table, and what it asks of the finance staff."""

from collections.abc import Iterator
from decimal import Decimal

from django.http import HttpRequest
from django.urls import reverse
from django.utils.translation import gettext as _

from market.foundation.text import Text
from market.foundation.time.local import at_local
from market.participants.models import Company
from portal.pages.invoices import parts
from portal.web.listing import Column, Listing
from portal.web.navigation import Todo
from portal.web.values import Link, euros
from settlement.payments import account
from settlement.payments.queries import Balance


def listing(request: HttpRequest, balances: list[Balance]) -> Listing:
    pending = _pending(balances)
    columns = [
        Column(_("Company"), lambda balance: Link(balance.company.name, _url("accounts", balance.company))),
        Column(_("Invoices"), lambda balance: parts.Numbers([invoice.number for invoice in balance.invoices])),
        Column(_("Ready to be paid or collected"), lambda balance: euros(balance.amount)),
        Column(_("Not accepted or invoiced yet"), lambda balance: euros(pending[balance.company] or None)),
        Column(_("Whole position"), lambda balance: euros(balance.amount + pending[balance.company])),
        Column(_("Why it is left out"), "obstacle"),
    ]
    return Listing(request, "balances", balances, columns, _("Open balances"), _("There is no open balance."))


def todos(balances: list[Balance]) -> Iterator[Todo]:
    pending = _pending([balance for balance in balances if balance.amount < 0])
    for balance in balances:
        company = balance.company
        if balance.amount < 0:
            yield _debt(balance, pending[company])
        elif balance.amount and balance.hold:
            title = Text("{amount} € for {company} are on hold", amount=balance.amount, company=company)
            yield Todo(f"on-hold-{company.pk}", title, _url("accounts", company), detail=balance.hold)


def _debt(balance: Balance, pending: Decimal) -> Todo:
    """It is to be collected only if the company's whole position is a debt too."""
    company, whole = balance.company, balance.amount + pending
    key, terms = f"collect-{company.pk}", {"amount": -balance.amount, "company": company}
    detail = Text("With what is not accepted or invoiced yet, its position is {whole} €.", whole=whole)
    if whole >= 0:
        title = Text("{company} owes {amount} €, but more is pending in its favour", **terms)
        return Todo(key, title, _url("accounts", company), detail=detail)
    title = Text("Net or collect {amount} € from {company}", **terms)
    return Todo(key, title, _url("collect", company), at_local(balance.due_on, 15), detail if pending else None)


def _pending(balances: list[Balance]) -> dict[Company, Decimal]:
    """What is not accepted or invoiced yet."""
    coming = account.not_invoiced([balance.company for balance in balances])
    return {balance.company: balance.waiting_amount + coming[balance.company.pk] for balance in balances}


def _url(task: str, company: Company) -> str:
    return f"{reverse(f'admin:payments_batch_{task}')}?company={company.pk}"
