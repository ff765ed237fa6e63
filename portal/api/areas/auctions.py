"""AUC-3: every offer here comes through `own_offers`, and only a token with the scope `bids` reads one."""

from collections.abc import Callable
from decimal import Decimal
from functools import partial
from typing import Annotated, Any

from django.db.models import Exists, OuterRef, QuerySet
from django.http import HttpResponse

from market.auctions import bid_files, queries, results
from market.auctions.models import Auction, Award, Offer
from market.auctions.operations import offers
from market.auctions.rules.offers import Block, judge
from market.auctions.rules.reception import MOST_JUDGED
from market.credentials.scopes import Scope
from market.foundation.access import Actor
from market.foundation.tables.sources import Source
from market.foundation.text import Text
from market.register.models import Unit
from portal.api.areas.public import BlockShape, CallShape, TotalsShape
from portal.api.errors import ProblemShape
from portal.api.routes import XLSX, Area, Download, Page, among
from portal.api.shapes import at_most, shape
from portal.web.downloads import download

area = Area("auctions", "SRAD calls, sealed offers and awards (AUC-1 to AUC-8).", Scope.BIDS, readers=[Scope.BIDS])
_UNSEALED = (Scope.READ, Scope.BIDS, Scope.REGISTER)

OwnUnit = Annotated[Unit, among(queries.own_units)]
Blocks = Annotated[list[Block], at_most(MOST_JUDGED, Block)]


def _offers(actor: Actor) -> QuerySet[Any]:
    return queries.own_offers(actor).annotate(stands=Exists(queries.standing(Offer.objects.filter(pk=OuterRef("pk")))))


def _standing(offer: Any) -> queries.Standing:
    alone = queries.with_standing([offer])[0][1]
    return queries.Standing.REPLACED if alone is queries.Standing.STANDS and not offer.stands else alone


def _warnings(offer: Offer) -> list[Text]:
    rules = offer.auction.rule_set
    faults = enumerate(judge(offer.bid.blocks, offer.qualified_mw, rules).faults, 1)
    return [Text("{name}: {fault}", name=number, fault=fault.reason(rules)) for number, fault in faults if fault]


OfferShape = shape(
    "Offer",
    Offer,
    "id auction unit unit_code=unit.code version received_at sent_by hash=digest annulment_asked_at",
    standing=(queries.Standing, _standing),
    blocks=([BlockShape], lambda offer: offer.bid.blocks),
    warnings=(list[str], _warnings),
)
AwardShape = shape("Award", Award, "id auction unit unit_code=unit.code mw price")
OwnBlockShape = shape(
    "ClearedBlock", results.OwnBlock, "offer unit=offer.unit position outcome awarded_mw reason", block=BlockShape
)
ResultShape = shape(
    "OwnResult",
    results.OwnResult,
    "number cleared_at claims_until awarded_mw amount",
    totals=TotalsShape,
    blocks=[OwnBlockShape],
)
EligibilityShape = shape("Eligibility", unit=int, unit_code=str, most_mw=Decimal, obstacles=list[str])
ReadOfferShape = shape("OfferFile", blocks=[BlockShape], warnings=[ProblemShape])

calls = area.resource("auctions/", lambda actor: queries.called(), CallShape, "The calls.", "state", scopes=_UNSEALED)
sent = area.resource("offers/", _offers, OfferShape, "Every version of the company's offers.", "auction unit")
area.resource("awards/", queries.awards, AwardShape, "The company's final awards.", "auction unit", scopes=_UNSEALED)


@calls.get("units/", Page(EligibilityShape))
def list_eligibility(actor: Actor, auction: Auction) -> list[dict[str, Any]]:
    """How much each unit may offer, and what would refuse any offer of it now."""
    most, obstacles = partial(queries.biddable_mw, auction), partial(queries.why_no_offer, auction)
    return [
        {"unit": unit.pk, "unit_code": unit.code, "most_mw": most(unit), "obstacles": obstacles(unit)}
        for unit in queries.own_units(actor)
    ]


@calls.post("offers/", sent, status=201, staged=True)
def submit_offer(actor: Actor, auction: Auction, *, unit: OwnUnit, blocks: Blocks) -> Callable[[], Offer]:
    """Send a unit's offer (AUC-2).

    Prices are in €/MW for each service hour. A refused offer leaves the earlier one standing.
    """
    return offers.prepare_offer(actor=actor, auction=auction, unit=unit, blocks=blocks)


@calls.post("offer-file/", ReadOfferShape, slow=True)
def read_offer_file(actor: Actor, auction: Auction, *, unit: OwnUnit, file: Source) -> dict[str, Any]:
    """Read a spreadsheet into blocks, to check and then send. It sends nothing."""
    blocks, warnings = bid_files.read_offer(file, unit.code, queries.biddable_mw(auction, unit), auction.rule_set)
    return {"blocks": blocks, "warnings": warnings}


@calls.get("offer-file/", XLSX)
def download_offer_workbook(actor: Actor, auction: Auction, *, unit: OwnUnit) -> HttpResponse:
    """The workbook of an offer, with the unit's last blocks."""
    content = bid_files.offer_workbook(unit.code, queries.last_blocks(actor, auction, unit), auction.rule_set)
    return download(f"offer-{unit.code}.xlsx", content)


@calls.get("results/", Page(ResultShape))
def list_own_results(actor: Actor, auction: Auction) -> list[results.OwnResult]:
    """What became of the company's blocks in each clearing. The last is the result."""
    return [] if auction.state == Auction.State.CANCELLED else results.own(actor, auction)


@sent.get("receipt/", Download("text/plain"))
def download_receipt(actor: Actor, offer: Offer) -> HttpResponse:
    """The receipt, whose SHA-256 is the offer's `hash`."""
    return download(f"{offer.unit.code}-{offer.auction_id}-v{offer.version}.txt", offer.receipt)


@sent.post("withdraw/")
def withdraw_offer(actor: Actor, offer: Offer) -> None:
    """Withdraw an offer or, where the call's rules forbid that, ask the operator to annul it."""
    offers.withdraw_offer(actor=actor, offer=offer)
