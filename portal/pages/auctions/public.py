"""What anyone may read: the calls, and the results as AUC-9 releases them."""

from collections.abc import Iterator
from datetime import datetime
from decimal import Decimal

from django.http import HttpRequest, HttpResponseBase
from django.urls import reverse
from django.utils.translation import gettext as _

from market.auctions import queries, results
from market.auctions.models import Auction
from market.auctions.rules import embargo
from market.foundation.access import get_or_not_found
from market.foundation.numbers import plain
from market.foundation.text import show
from market.foundation.time.local import HOUR, iso, local_day
from portal.pages.auctions import parts
from portal.web.blocks import Block, Note
from portal.web.downloads import table_download
from portal.web.listing import Column, Listing
from portal.web.screens import screen
from portal.web.values import Digest, Link, Number, megawatts


def index(request: HttpRequest) -> HttpResponseBase:
    totals = results.all_public_totals()
    columns = [
        Column(_("Auction"), lambda row: Link(row.name, reverse("auctions:public", args=[row.pk])), "name"),
        Column(_("Delivery period"), parts.delivery, "first_day"),
        Column(_("Auction day"), "auction_day", "auction_day"),
        Column(_("Status"), parts.auction_badge),
        Column(_("Requirement"), lambda row: megawatts(row.requirement_mw), "requirement_mw"),
        Column(_("Total awarded"), lambda row: megawatts(totals[row.pk].awarded_mw if row.pk in totals else None)),
        Column(_("Marginal price"), lambda row: parts.price(totals[row.pk].price if row.pk in totals else None)),
    ]
    listing = Listing(request, "auctions", queries.called(), columns, empty=_("No auction has been called yet."))
    return screen(request, _("Calls and results"), [listing], lead=_("The SRAD auctions, past and coming."))


def detail(request: HttpRequest, pk: int) -> HttpResponseBase:
    auction = get_or_not_found(queries.called(), pk=pk)
    blocks = [
        parts.cancellation(auction),
        *_result(request, auction),
        *parts.amendments(auction),
        parts.call_facts(auction),
        parts.timetable_facts(auction),
        *parts.calendar_blocks(request, auction),
    ]
    trail = [(_("Calls and results"), reverse("auctions:public_index"))]
    lead = _("The call, and its result as it becomes public (AUC-9).")
    return screen(request, auction.name, blocks, badge=parts.auction_badge(auction), lead=lead, trail=trail)


def hours(request: HttpRequest, pk: int) -> HttpResponseBase:
    rows = ([hour, hour + HOUR, iso(hour)] for hour in get_or_not_found(queries.called(), pk=pk).calendar.hours)
    return table_download(f"srad-{pk}", "csv", [_("Start"), _("End"), "UTC"], rows)


def _result(request: HttpRequest, auction: Auction) -> Iterator[Block]:
    totals = results.public_totals(auction)
    if totals is None:
        return
    yield parts.total_figures(totals)
    title = _("Awards by participant")
    if (participants := results.public_participants(auction)) is None:
        yield _embargoed(title, embargo.participants_public_at(auction.last_day))
    else:
        columns = [
            Column(_("Company"), lambda row: row[0]),
            Column(_("Awarded (MW)"), lambda row: Number(Decimal(plain(row[1])))),
        ]
        yield Listing(request, "participants", participants, columns, title, _("Nothing was awarded."))
    title = _("Offers submitted")
    if (bids := results.public_bids(auction)) is None:
        yield _embargoed(title, embargo.bids_public_at(auction.last_day))
        return
    columns = [
        Column(_("Company"), "company"),
        Column(_("Unit"), "unit"),
        *parts.block_columns(lambda row: row.block),
        Column(_("Time of receipt"), "received_at"),
        Column(_("Hash"), lambda row: Digest(row.digest)),
    ]
    yield parts.curve(_("Supply curve"), (row.block for row in bids))
    yield Listing(request, "bids", bids, columns, title, _("No offer was sent."))


def _embargoed(title: str, until: datetime) -> Note:
    return Note(_("They will be published here on %(day)s.") % {"day": show(local_day(until))}, "neutral", title)
