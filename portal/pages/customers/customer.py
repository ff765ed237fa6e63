"""One customer: its curve against its part, its shares and its terms."""

from datetime import date
from decimal import Decimal
from typing import Any

from django.http import HttpRequest, HttpResponseBase
from django.utils.translation import gettext as _

from market.customers import queries as customers
from market.customers.models import Contract, Customer
from market.foundation.access import Actor, Permission, get_or_not_found
from market.foundation.numbers import plain
from market.foundation.text import show
from market.foundation.time import clock
from market.foundation.time.local import HOUR, local_day
from portal.pages.customers import logins, parts, reports
from portal.web.blocks import Answer, Block, Facts, Fold, Note
from portal.web.charts import Chart, Line
from portal.web.listing import Column, Listing
from portal.web.months import asked_month, month_links
from portal.web.screens import page, screen
from portal.web.values import Code, Link, Month, euros, megawatts, month_name, percent, sentence, whole_euros
from settlement.shares import consumption, pdf, queries
from settlement.shares.models import Share
from settlement.shares.rules.causes import Evidence
from settlement.srad.rules.settle import CHARGES


@page(Permission.VIEW)
def detail(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    customer = get_or_not_found(customers.customers(actor), pk=pk)
    standing = queries.standing_shares(actor).filter(customer=customer)
    costliest = standing.order_by("caused", "-sharing__month").first()
    month = asked_month(request, costliest.sharing.month if costliest else clock.today())
    shares = standing.filter(sharing__month=month)
    sites = [site for share in shares for site in share.sites]
    contact = [(_("NIF"), Code(customer.nif)), (_("Email"), customer.email), (_("IBAN"), customer.iban)]
    blocks: list[Block | None] = [
        _answer(queries.ranking(shares), month),
        *map(_curve, shares),
        _unmeasured(sites),
        _sites(request, sites) if sites else None,
        _issued(request, customer),
        reports.listing(request, customer.reports.select_related("installation")),
        logins.listing(request, actor, customer),
        Fold([Facts(contact), _terms(request, customer), parts.how_to_change(actor)], _("Details and terms")),
        parts.method(),
    ]
    return screen(request, customer.name, blocks, trail=parts.trail(), actions=month_links(month))


def _answer(records: list[queries.Record], month: date) -> Answer:
    if not records:
        return Answer(sentence(_("It has no share of {month}."), month=month_name(month)))
    own = records[0]
    said = sentence(
        _("In {month} it earned {pay} and caused {caused} in charges."),
        month=month_name(month),
        pay=whole_euros(own.pay),
        caused=whole_euros(-own.caused),
    )
    details = [
        sentence(_("In activations it shed {share} of its part."), share=percent(own.response))
        if own.response is not None
        else "",
        sentence(_("Charges are pooled, so it bears {amount}."), amount=whole_euros(-own.charges))
        if own.charges != own.caused
        else "",
    ]
    return Answer(said, details, figures=[(_("Your fee"), euros(own.fee)), (_("Net for the customer"), euros(own.net))])


def _curve(share: Share) -> Chart | None:
    if not (hours := consumption.by_hour(share)):
        return None
    starts = {hour.start for hour in hours}
    steps: dict[Any, consumption.Hour | None] = {hour.start: hour for hour in hours}
    steps |= {start + HOUR: None for start in starts if start + HOUR not in starts}
    ordered = sorted(steps.items())
    taken = [(at, hour.mean_mw if hour else None) for at, hour in ordered]
    lines = [
        Line(_("Consumption"), taken, "area"),
        Line(
            _("Short of its part"),
            [(at, hour.short_mw if hour else None) for at, hour in ordered],
            "area",
            "red",
            base=[mw for _at, mw in taken],
        ),
        Line(
            _("Its part of the award"), [(at, hour.part_mw if hour else None) for at, hour in ordered], "step", "grey"
        ),
    ]
    title = _("Consumption against its part, in the service hours of %(unit)s") % {"unit": share.sharing.unit.code}
    return Chart(title, lines, _("Time"), "MW", places=3)


def _unmeasured(sites: list[dict[str, Any]]) -> Note | None:
    if not (names := [site["name"] for site in sites if Evidence.WEIGHT in site["evidence"]]):
        return None
    words = _("Where meter curves are lacking, charges rest on weight alone: %(sites)s. Upload them to be fair to it.")
    return Note(words % {"sites": ", ".join(dict.fromkeys(names))}, "warning")


def _sites(request: HttpRequest, sites: list[dict[str, Any]]) -> Listing:
    def total(site: dict[str, Any], charges: bool) -> object:
        return euros(sum(Decimal(own) for concept, own in site["amounts"].items() if (concept in CHARGES) == charges))

    columns = [
        Column(_("Installation"), lambda site: site["name"]),
        Column(_("Pay"), lambda site: total(site, False)),
        Column(_("Charges"), lambda site: total(site, True)),
        Column(_("Your fee"), pdf.fee_words),
        Column(_("Rests on"), lambda site: pdf.evidence_words(site["evidence"])),
    ]
    return Listing(request, "sites", sites, columns, _("Its sites"))


def _issued(request: HttpRequest, customer: Customer) -> Listing:
    columns = [
        Column(_("Month"), lambda row: Link(Month(row.sharing.month), parts.url("version", row.sharing_id))),
        Column(_("Settlement"), "sharing.stage"),
        Column(_("Date of issue"), lambda row: local_day(row.issued_at)),
        Column(_("Net for the customer"), lambda row: euros(row.net)),
        Column(_("Difference"), lambda row: euros(row.difference)),
        Column(_("Statement"), lambda row: Link("PDF", parts.url("paper", row.pk)), sorts=False),
    ]
    empty = _("Nothing has been issued to it yet.")
    return Listing(request, "issued", queries.issued_to(customer), columns, _("Statements issued"), empty, per_page=12)


def _terms(request: HttpRequest, customer: Customer) -> Listing:
    def fee(row: Contract) -> str:
        rates = ((row.fee_percent, "%"), (row.fee_per_mw_hour, "€/MW·h"))
        return next((f"{show(Decimal(plain(rate)))} {unit}" for rate, unit in rates if rate), "")

    columns = [
        Column(_("CUPS"), lambda row: Code(row.cups), "cups"),
        Column(_("Terms from"), lambda row: row.since or _("The start")),
        Column(_("Contract start"), "first_day"),
        Column(_("Contract end"), "last_day"),
        Column(_("Agreed power"), lambda row: megawatts(row.agreed_mw)),
        Column(_("Your fee"), fee),
        Column(_("Alerts"), lambda row: ", ".join([*row.alert_emails, *row.alert_phones])),
        Column(_("Who"), "stated_by"),
    ]
    return Listing(
        request, "terms", customer.contracts.order_by("-id"), columns, _("Terms, the latest first"), per_page=12
    )
