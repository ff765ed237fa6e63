"""Pieces that the bidder's, the public's and the operator's pages share. None reads a confidential term."""

from collections.abc import Callable, Iterable
from decimal import Decimal
from operator import itemgetter
from typing import Any

from django.http import HttpRequest
from django.urls import reverse
from django.utils.dates import MONTHS
from django.utils.translation import gettext as _
from django.utils.translation import pgettext

from market.auctions import queries, report, results
from market.auctions.models import Auction
from market.auctions.rules.causes import Outcome
from market.auctions.rules.offers import Block as OfferBlock
from market.auctions.rules.timetable import LABELS
from market.foundation.text import Text, show
from market.foundation.time import clock
from market.foundation.time.service_calendar import Window
from market.register.models import Unit
from portal.web.blocks import Action, Block, Facts, Figures, Note
from portal.web.charts import Chart, Line
from portal.web.listing import Column, Listing
from portal.web.screens import Trail
from portal.web.values import Badge, Month, Number, Tone, euros, megawatts, state_badge

_STATE_TONES: dict[str, Tone] = {"provisional": "warning", "final": "good", "cancelled": "bad"}
_OUTCOME_TONES: dict[Outcome, Tone] = {Outcome.AWARDED: "good", Outcome.PARTLY_AWARDED: "info", Outcome.REFUSED: "bad"}


def auction_badge(auction: Auction) -> Badge:
    if auction.is_open:
        return Badge(_("Open for offers"), "info")
    if auction.state == Auction.State.CALLED and not auction.takes_offers:
        return Badge(_("Closed, awaiting the result"), "warning")
    return state_badge(auction, _STATE_TONES)


def outcome_badge(outcome: Outcome) -> Badge:
    return Badge(outcome.label, _OUTCOME_TONES.get(outcome, "neutral"))


def standing_badge(standing: queries.Standing) -> Badge:
    return Badge(standing.label, "good" if standing is queries.Standing.STANDS else "neutral")


def price(value: Decimal | None) -> Number:
    return Number(None if value is None else report.as_price(value), unit="€/MW")


def delivery(auction: Auction) -> str:
    return f"{show(auction.first_day)} – {show(auction.last_day)}"


def what_if(auction: Auction, unit: Unit) -> Action:
    return Action(_("What to offer"), f"{reverse('srad:what_if')}?auction={auction.pk}&unit={unit.pk}")


def block_columns(block_of: Callable[[Any], OfferBlock]) -> list[Column]:
    return [
        Column(_("Power (MW)"), lambda row: Number(block_of(row).mw.normalize())),
        Column(_("Price (€/MW)"), lambda row: Number(report.as_price(block_of(row).price))),
        Column(_("Divisible"), lambda row: block_of(row).divisible),
    ]


def steps(blocks: Iterable[OfferBlock]) -> list[tuple[Decimal, Decimal]]:
    """Price against running power, as the points of a step line."""
    points: list[tuple[Decimal, Decimal]] = []
    total = Decimal(0)
    for block in sorted((block for block in blocks if block.mw > 0), key=lambda block: block.price):
        if not points or points[-1][1] != block.price:
            points.append((total, block.price))
        total += block.mw
    return [*points, (total, points[-1][1])] if points else []


def curve(title: str, blocks: Iterable[OfferBlock]) -> Chart:
    return Chart(title, [Line(_("Price"), steps(blocks), "step")], _("Running total (MW)"), "€/MW")


def total_figures(totals: results.Totals) -> Figures:
    return Figures(
        [
            (_("Total awarded"), megawatts(totals.awarded_mw)),
            (_("Marginal price, for each service hour"), price(totals.price)),
            (_("Service hours"), Number(totals.hours)),
            (_("Total for the delivery"), euros(totals.amount)),
        ]
    )


def cancellation(auction: Auction) -> Note | None:
    if auction.state != Auction.State.CANCELLED:
        return None
    return Note(auction.cancellation_reason, "bad", _("This auction has been cancelled."))


def amendments(auction: Auction) -> list[Note]:
    return [
        Note(
            Text("{effect}\n\nReason: {reason}", effect=one.changes, reason=one.reason),
            title=Text("Amended on {time}", time=one.at.replace(second=0, microsecond=0)),
        )
        for one in auction.amendments.all()
    ]


def call_facts(auction: Auction) -> Facts:
    rows = [
        (_("Delivery period"), delivery(auction)),
        (_("Requirement"), megawatts(auction.requirement_mw)),
        (_("Service hours"), Number(len(auction.calendar.hours))),
        (_("Estimated hours of activation (not binding)"), Number(auction.activation_hours)),
        (_("Auction day"), auction.auction_day),
        (_("Rule set"), auction.rules),
        (_("Call published"), auction.called_at and auction.called_at.replace(second=0)),
    ]
    return Facts(rows, _("The call"))


def timetable_facts(auction: Auction) -> Facts:
    times = {step: getattr(auction, step) for step in LABELS}
    if clearing := results.latest(auction):
        times |= {"claims_until": clearing.claims_until, "final_by": clearing.final_by}
    rows: list[tuple[object, Any]] = [(LABELS[step], moment) for step, moment in times.items()]
    if not auction.rule_set.offer_replaceable:
        rows.append((_("Offers can be annulled until"), queries.annulments_until(auction)))
    rows.sort(key=itemgetter(1))
    return Facts(rows, _("Timetable (AUC-1)"))


def calendar_blocks(request: HttpRequest, auction: Auction) -> list[Block]:
    calendar = auction.calendar
    rows: list[tuple[object, object]] = [(_months(window), _spans(window)) for window in calendar.windows]
    rows.append((_("Holidays"), ", ".join(map(show, sorted(calendar.holidays)))))
    if calendar.excluded_days:
        rows.append((_("Days left out"), ", ".join(map(show, sorted(calendar.excluded_days)))))
    hours = [Action(_("Download every service hour"), reverse("auctions:public_hours", args=[auction.pk]))]
    by_month = Listing(
        request,
        "hours",
        [(Month(month), count) for month, count in queries.hours_by_month(auction).items()],
        [Column(_("Month"), lambda row: row[0]), Column(_("Service hours"), lambda row: Number(row[1]))],
        _("Service hours by month"),
        totals=[_("Total"), Number(len(calendar.hours))],
    )
    return [Facts(rows, _("Service calendar (TIME-2)"), hours if auction.called_at else []), by_month]


def is_claimable(auction: Auction, result: results.OwnResult) -> bool:
    return auction.state == Auction.State.PROVISIONAL and clock.now() < result.claims_until


def _months(window: Window) -> str:
    return _("Every month") if len(set(window.months)) == 12 else ", ".join(str(MONTHS[n]) for n in window.months)


def _spans(window: Window) -> str:
    days = ((pgettext("service calendar", "Working days"), window.working), (_("Weekends and holidays"), window.other))
    return "; ".join(f"{label}: {span[0]:02}:00–{span[1]:02}:00" for label, span in days if span)


def trail(auction: Auction) -> Trail:
    return [
        (_("SRAD auctions"), reverse("auctions:index")),
        (auction.name, reverse("auctions:detail", args=[auction.pk])),
    ]
