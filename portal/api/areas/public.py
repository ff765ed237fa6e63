"""Open data. Each embargo is kept by the query that the public pages also use."""

from datetime import date, datetime
from decimal import Decimal
from typing import Any

from django.db.models import QuerySet

from market.auctions import queries, results
from market.auctions.models import Amendment, Auction
from market.auctions.rules import embargo
from market.auctions.rules.offers import Block
from market.foundation.access import Actor
from market.foundation.errors import Refused
from market.foundation.text import Text
from market.foundation.time import clock
from market.foundation.time.local import HOUR
from market.reserves import published
from portal.api.routes import Area, Page
from portal.api.shapes import Month, shape
from settlement.disclosure import public as disclosure
from settlement.runs.models import CalendarMonth, CalendarRound

area = Area("public", "Open data, with no token. What is under embargo is left out, or refused with a 409.", None)

BlockShape = shape("Block", Block, "mw price divisible")
TotalsShape = shape("Totals", results.Totals, "awarded_mw price hours amount")
# AUC-3: never `max_price` or `budget`.
CallShape = shape(
    "Auction",
    Auction,
    "id name state is_open rules first_day last_day requirement_mw activation_hours auction_day qualified_by "
    "opens_at closes_at provisional_by called_at final_at cancellation_reason",
    claims_until=(datetime, lambda auction: (results.latest(auction) or auction).claims_until),
    final_by=(datetime, lambda auction: (results.latest(auction) or auction).final_by),
    amendments=[shape("Amendment", Amendment, "at changes reason")],
    calendar=(Any, lambda auction: auction.delivery),
    result=(TotalsShape | None, results.public_totals),
    participants_public_at=(datetime, lambda auction: embargo.participants_public_at(auction.last_day)),
    bids_public_at=(datetime, lambda auction: embargo.bids_public_at(auction.last_day)),
)
BidShape = shape("PublishedBid", results.PublicBlock, "company unit received_at hash=digest", block=BlockShape)
SpanShape = shape("Span", start=(datetime, lambda span: span[0]), end=(datetime, lambda span: span[1]))
WinnerShape = shape("Winner", company=(str, lambda row: row[0]), mw=(Decimal, lambda row: row[1]))

calls = area.resource("public/auctions/", lambda actor: queries.called(), CallShape, "Calls and results.", "state")


def _released(rows: list[Any] | None, since: datetime) -> list[Any]:
    if rows is None:
        raise Refused(
            Text("This is published once the result is final, and not before {moment} (AUC-9).", moment=since)
        )
    return rows


@calls.get("hours/", Page(SpanShape))
def list_service_hours(actor: Actor, auction: Auction) -> list[tuple[datetime, datetime]]:
    """Every service hour of the delivery (TIME-2)."""
    return [(hour, hour + HOUR) for hour in auction.calendar.hours]


@calls.get("participants/", Page(WinnerShape))
def list_winners(actor: Actor, auction: Auction) -> list[tuple[str, Decimal]]:
    """The awards by participant, from `participants_public_at` (AUC-9)."""
    return _released(results.public_participants(auction), embargo.participants_public_at(auction.last_day))


@calls.get("bids/", Page(BidShape))
def list_published_bids(actor: Actor, auction: Auction) -> list[results.PublicBlock]:
    """Every block offered, from `bids_public_at` (AUC-9)."""
    return _released(results.public_bids(auction), embargo.bids_public_at(auction.last_day))


_ENERGY = shape("Energy", disclosure.Total, "energy_mwh price provisional")


def _part(kind: type, index: int) -> tuple[type, Any]:
    return kind, lambda total: total.key[index]


ActivationsShape = shape(
    "PublishedActivations",
    disclosure.Results,
    "more_participants_at more_units_at",
    orders=[shape("PublishedOrder", disclosure.Order, "start end mw")],
    quarters=[shape("EnergyByQuarter", extends=_ENERGY, start=(datetime, lambda total: total.key))],
    days=[shape("EnergyByDay", extends=_ENERGY, day=(date, lambda total: total.key))],
    participants=[shape("EnergyByParticipant", extends=_ENERGY, day=_part(date, 0), company=_part(str, 1))],
    units=[shape("EnergyByUnit", extends=_ENERGY, start=_part(datetime, 0), company=_part(str, 1), unit=_part(str, 2))],
)


@area.get("public/activations/", ActivationsShape)
def read_published_activations(actor: Actor, *, month: Month | None = None) -> disclosure.Results:
    """A month's SRAD activations, as ACT-5 releases them. By default, the last month that had one."""
    return disclosure.results(month or (disclosure.latest_day() or clock.today()).replace(day=1))


_RESERVE_SHARE = shape("ReserveShare", published.Share, "company up_mwh down_mwh")
_RESERVE_UNIT = shape("ReserveUnitShare", published.Share, "start company unit up_mwh down_mwh")
ReservesShape = shape(
    "PublishedReserves",
    published.DayResults,
    "day participants_public_at units_public_at",
    quarters=[
        shape(
            "ReserveResult", published.QuarterResult, "start direction need_mw offered_mw met_mw price up_mwh down_mwh"
        )
    ],
    exchanges=[shape("ReserveExchange", published.Exchange, "start border exported_mw")],
    participants=([_RESERVE_SHARE], lambda found: found.participants or []),
    units=([_RESERVE_UNIT], lambda found: found.units or []),
)


@area.get("public/reserves/", ReservesShape)
def read_published_reserves(actor: Actor, *, day: date | None = None) -> published.DayResults:
    """A day's RR results. By default, the last day that had a gate. Participants and units wait for their dates."""
    return published.results(day or published.latest_day())


_DEADLINES = shape("SettlementDeadlines", CalendarMonth, "month data_until advance_by claims_until close_by")


@area.get("public/settlement-calendar/", Page(_DEADLINES, "since=month:gte"))
def list_settlement_deadlines(actor: Actor) -> QuerySet[CalendarMonth]:
    """The published deadlines of each month's settlement (RUN-1)."""
    return CalendarMonth.objects.all()


_ROUNDS = shape("SettlementRound", CalendarRound, "month round data_until advance_by close_by invoice_on pay_on")


@area.get("public/settlement-rounds/", Page(_ROUNDS, "month round since=month:gte"))
def list_settlement_rounds(actor: Actor) -> QuerySet[CalendarRound]:
    """The published rounds of SRAD and RR (RUN-4). A month that has none follows the monthly calendar."""
    return CalendarRound.objects.all()
