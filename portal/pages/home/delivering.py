"""How a company in delivery is doing: now, against its allowance, and month by month."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

from django.http import HttpRequest
from django.urls import reverse
from django.utils.translation import gettext as _

from market.activations import queries as activations
from market.foundation.access import Actor, Permission
from market.foundation.services import Service
from market.foundation.time import clock
from market.foundation.time.local import add_months
from market.participants.models import Company
from portal.pages.activations.parts import url as activation_url
from portal.pages.live import parts as live
from portal.pages.settlements.parts import statement_url
from portal.web.blocks import Action, Answer
from portal.web.listing import Column, Listing
from portal.web.values import Link, Month, about_megawatts, euros, percent, sentence, whole_euros
from settlement.control_room.live import LiveUnit
from settlement.invoices.models import COST
from settlement.payments import account
from settlement.payments import queries as payments
from settlement.runs import queries as runs
from settlement.runs.models import Statement
from settlement.srad.models import Outlook
from settlement.srad.rules.facts import ZERO
from settlement.srad.rules.settle import CHARGES

MONTHS_SHOWN = 6


def answer(actor: Actor, company: Company, units: list[LiveUnit], outlooks: list[Outlook]) -> Answer:
    """Of several units, it speaks of the one that is doing worst."""
    worst = live.worst(units)
    told, tone = live.verdict(worst)
    details = [*_together(units), *_allowance(outlooks), _payment(company)]
    actions = [Action(_("See the live curve"), live.url(worst.unit))]
    if last := activations.activations(actor).filter(end__lte=clock.now()).order_by("-start").first():
        actions.append(Action(_("Last activation"), activation_url(last)))
    if actor.can(Permission.TRADE):
        actions.append(Action(_("Report a stop"), reverse("outages:calendar")))
    return Answer(told, details, tone, actions)


def _together(units: list[LiveUnit]) -> Iterator[str]:
    if len(units) > 1:
        yield sentence(
            _("Together, {units} report {mw}, against an award of {award}."),
            units=Link(_("your {count} units").format(count=len(units)), reverse("live:index")),
            mw=about_megawatts(sum((one.mw or ZERO for one in units), ZERO)),
            award=about_megawatts(sum((one.award_mw for one in units), ZERO)),
        )


def _allowance(outlooks: list[Outlook]) -> Iterator[str]:
    shares = {row: row.used_mwh / row.limit_mwh for row in outlooks if row.limit_mwh and row.used_mwh is not None}
    if not shares:
        return
    row = max(shares, key=lambda row: (row.used_up, row.at_risk, shares[row]))
    if row.used_up:
        said = _("{unit} has used up {its_allowance}, so each shortfall costs more.")
    elif row.at_risk and row.runs_out_on:
        said = _("{unit} has used {share} of {its_allowance}, which at this pace runs out on {day}.")
    else:
        said = _("{unit} has used {share} of {its_allowance}.")
    link = Link(_("its allowance for shortfalls"), reverse("srad:allowance", args=[row.unit_id]))
    yield sentence(said, unit=row.unit.code, share=percent(shares[row]), its_allowance=link, day=row.runs_out_on)


def _payment(company: Company) -> str:
    found = account.of(company)
    if not found.next_amount:
        return ""
    if found.next_amount < 0:
        said = _("You must pay {amount} by {day}, VAT included.")
    elif found.hold:
        said = _("You are due {amount} by {day}, VAT included, but payments are on hold.")
    else:
        said = _("Your next payment is {amount}, VAT included, on {day}.")
    amount = Link(whole_euros(abs(found.next_amount)), reverse("invoices:billing"))
    return sentence(said, amount=amount, day=found.next_day)


@dataclass
class _Month:
    figures: dict[int, tuple[Decimal, Decimal]] = field(default_factory=dict)  # by unit: earned and lost
    statements: dict[int, Statement] = field(default_factory=dict)
    paid: Decimal | None = None


def by_month(request: HttpRequest, actor: Actor, outlooks: list[Outlook]) -> Listing | None:
    """The running month is an estimate from the data so far, and the others are as last published."""
    this_month = clock.today().replace(day=1)
    since, months = add_months(this_month, 1 - MONTHS_SHOWN), defaultdict[date, _Month](_Month)
    published = runs.latest_statements(actor, daily=True).filter(run__service=Service.SRAD, month__gte=since)
    for one in sorted(published, key=lambda one: one.run.last_day or date.max):
        months[one.month].statements[one.unit_id] = one
        if one.total is not None:
            lost = -sum((line.amount for line in one.lines if line.concept in CHARGES), ZERO)
            months[one.month].figures[one.unit_id] = one.total, lost
    for row in outlooks:
        months[row.month].figures[row.unit_id] = row.net, -row.charges
    paid = payments.invoices(actor).filter(~COST, service=Service.SRAD, month__in=list(months), paid_on__isnull=False)
    for month, amount in paid.values_list("month", "net"):
        months[month].paid = (months[month].paid or ZERO) + amount

    def name(month: date) -> object:
        own, label = list(months[month].statements.values()), Month(month)
        every = f"{reverse('settlements:index')}?settlements-month={month}"
        shown = Link(label, statement_url(own[0]) if len(own) == 1 else every) if own else label
        if any(one.total is None for one in own):
            return sentence(_("{month}, held back"), month=shown)
        return sentence(_("{month}, an estimate so far"), month=shown) if outlooks and month == this_month else shown

    def total(month: date, index: int) -> object:
        own = months[month].figures.values()
        return euros(sum(pair[index] for pair in own)) if own else None

    columns = [
        Column(_("Month"), name),
        Column(_("Earned"), lambda month: total(month, 0)),
        Column(_("Lost"), lambda month: total(month, 1)),
        Column(_("Paid out"), lambda month: euros(months[month].paid)),
    ]
    rows = sorted(months, reverse=True)
    return Listing(request, "months", rows, columns, _("SRAD by month, before VAT")) if rows else None
