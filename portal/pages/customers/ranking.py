"""Who is costing money: customers by the charges that they caused, and by their response to activations."""

from datetime import date
from decimal import Decimal

from django.http import HttpRequest, HttpResponseBase
from django.utils.translation import gettext as _

from market.customers import queries as customers
from market.foundation.access import Actor, Permission
from market.foundation.time import clock
from portal.pages.customers import parts
from portal.web.blocks import Action, Answer, Bar, Bars, Block, Fold, Group
from portal.web.listing import Column, Listing
from portal.web.months import asked_month, month_links
from portal.web.screens import page, screen
from portal.web.values import Code, Link, Month, euros, month_name, percent, sentence, whole_euros
from settlement.shares import queries
from settlement.shares.pdf import evidence_words
from settlement.shares.queries import Record

_IN_A_CHART = 6
_IN_FULL = Decimal("0.995")


@page(Permission.VIEW)
def index(request: HttpRequest, actor: Actor) -> HttpResponseBase:
    parts.refuse_staff(actor)
    if not customers.customers(actor).exists():
        return screen(request, _("Customers"), [_how_to_begin(actor)])
    statements = customers.private(actor, queries.latest(), "unit__company")
    last = statements.filter(daily=False).first() or statements.first()
    month = None if request.GET.get("month") == "all" else asked_month(request, last.month if last else clock.today())
    records = queries.ranking(queries.standing_shares(actor, month))
    own = list(statements.filter(month=month) if month else statements)
    heads = [
        Column(_("Month"), lambda row: Link(Month(row.month), parts.url("statement", row.pk))),
        Column(_("Unit"), "unit.code"),
        Column(_("Settlement"), "run.stage"),
        Column(_("Status"), lambda row: parts.state(queries.shown(row))),
    ]
    blocks: list[Block | None] = [
        _answer(records, month, bool(own)),
        Group([_by_charges(records), _by_response(records)]) if records else None,
        Listing(request, "statements", own, heads, _("Statements to share"), per_page=12) if own else None,
        _table(request, records, month) if records else None,
        Fold([_directory(request, actor)], _("All customers")),
        Fold([parts.how_to_change(actor)], _("Add or change customers")),
        parts.method(),
    ]
    spans = [*month_links(month), Action(_("All months so far"), "?month=all")] if month else []
    actions = [*(spans or [Action(_("By month"), parts.url("index"))]), Action(_("Payouts"), parts.url("payouts"))]
    more = [Action(_("Attribute or pool charges"), parts.url("pooling")) if actor.can(Permission.FINANCE) else None]
    return screen(request, _("Customers"), blocks, actions=actions, more=more)


def _how_to_begin(actor: Actor) -> Answer:
    how = parts.how_to_change(actor)
    said = _("Say whose each site is, and the portal shares every statement among your customers.")
    return Answer(said, [how.text], actions=how.actions)


def _answer(records: list[Record], month: date | None, is_settled: bool) -> Answer:
    if not records:
        return Answer(_("Open a statement below to share it.") if is_settled else _("There is nothing to share yet."))
    when = _("In %(month)s") % {"month": month_name(month)} if month else _("So far")
    charged, worst = -sum((record.caused for record in records), Decimal(0)), records[0]
    figures = [
        (_("Net for customers"), whole_euros(sum(record.net for record in records if record.customer_id))),
        (_("Your fees"), whole_euros(sum(record.fee for record in records))),
        (_("Charges"), whole_euros(-charged)),
    ]
    if worst.caused >= 0 or charged <= 0:
        return Answer(sentence(_("{when}, no customer caused any charge."), when=when), tone="good", figures=figures)
    said = sentence(
        _("{when}, {customer} caused {amount} of the {charged} charged, or {share}."),
        when=when,
        customer=parts.customer_link(worst.customer_id, worst.name, month),
        amount=whole_euros(-worst.caused),
        charged=whole_euros(charged),
        share=percent(-worst.caused / charged),
    )
    details = [sentence(_("That rests on: {evidence}."), evidence=evidence_words(worst.evidence).lower())]
    return Answer(said, details, figures=figures)


def _name(record: Record) -> str:
    return record.name or _("Sites with no customer")


def _by_charges(records: list[Record]) -> Bars | None:
    worst = [record for record in records[:_IN_A_CHART] if record.caused < 0]
    bars = [Bar(_name(record), 0, -record.caused, whole_euros(-record.caused), "red") for record in worst]
    return Bars(_("Most charges caused"), bars) if bars else None


def _by_response(records: list[Record]) -> Bars | None:
    called = sorted((record.response, _name(record)) for record in records if record.response is not None)
    called = [(share, name) for share, name in called if share < _IN_FULL]
    bars = [Bar(name, 0, share, percent(share), "amber") for share, name in called[:_IN_A_CHART]]
    return Bars(_("Lowest response to activations"), bars, whole=1) if bars else None


def _table(request: HttpRequest, records: list[Record], month: date | None) -> Listing:
    columns = [
        Column(_("Customer"), lambda row: parts.customer_link(row.customer_id, row.name, month)),
        Column(_("Charges caused"), lambda row: euros(row.caused)),
        Column(_("Response to activations"), lambda row: parts.response(row.response)),
        Column(_("Pay"), lambda row: euros(row.pay)),
        Column(_("Net for the customer"), lambda row: euros(row.net)),
        Column(_("Rests on"), lambda row: evidence_words(row.evidence)),
    ]
    return Listing(request, "ranking", records, columns, _("Customers by charges caused"), per_page=15)


def _directory(request: HttpRequest, actor: Actor) -> Listing:
    columns = [
        Column(_("Customer"), lambda row: parts.customer_link(row.pk, row.name), "name"),
        Column(_("NIF"), lambda row: Code(row.nif), "nif"),
        Column(_("Email"), "email", "email"),
    ]
    return Listing(request, "all", customers.customers(actor), columns, search=["name", "nif"], per_page=15)
