"""RR bids, their receipts, and the orders that they win."""

from collections.abc import Callable
from datetime import datetime
from decimal import Decimal
from functools import partial
from typing import Annotated, Any, NotRequired, TypedDict

from django.db.models import QuerySet
from django.http import HttpResponse, HttpResponseBase
from rest_framework.serializers import IntegerField

from market.credentials.scopes import Scope
from market.foundation.access import Actor
from market.foundation.errors import Refused
from market.foundation.tables.sources import Source
from market.foundation.text import StoredText, Text
from market.reserves import documents, queries
from market.reserves.models import (
    Activation,
    BidRow,
    Offer,
    Order,
    Quarter,
    Submission,
    Validation,
)
from market.reserves.models.gates import Gate
from market.reserves.offers import Proposal
from market.reserves.operations import bidding
from market.reserves.product import Direction
from portal.api.areas.reserves_units import (
    UNSEALED,
    area,
)
from portal.api.files import table_bytes
from portal.api.routes import ANY_FILE, XLSX, XML, Page
from portal.api.shapes import shape
from portal.files import reserves as downloads
from portal.web.downloads import download


class ReserveBid(TypedDict):
    reference: str
    unit: str
    start: datetime
    direction: Direction
    mw: Decimal
    price: Decimal
    min_mw: NotRequired[Decimal]
    exclusive: NotRequired[str]
    multipart: NotRequired[str]
    linked: NotRequired[str]
    rest_minutes: NotRequired[Annotated[int, partial(IntegerField, min_value=0, max_value=10_000)]]


def _findings(submission: Submission) -> list[dict[str, Any]]:
    return [{**one, "reason": StoredText(one["reason"])} for one in submission.findings]


HourShape = shape(
    "ReserveHour",
    hour=(datetime, lambda pair: pair[0]),
    opens_at=(datetime, lambda pair: pair[1].opens_at),
    closes_at=(datetime, lambda pair: pair[1].closes_at),
    results_by=(datetime, lambda pair: pair[1].results_by),
)
ReceiptShape = shape(
    "ReserveReceipt",
    Submission,
    "id channel sent_by received_at file_name document_id revision accepted refused",
    findings=([shape("ReserveFinding", reference=str, reason=Text)], _findings),
    remarks=(list[str], lambda submission: [StoredText(remark) for remark in submission.remarks]),
)
OfferShape = shape(
    "ReserveOffer", Offer, "id unit=provider hour=gate.hour gate_state=gate.state receipt=submission replaced"
)
WholeOffer = shape(
    "ReserveOfferInFull",
    extends=OfferShape,
    prices=(
        [shape("ReservePrice", Quarter, "start price")],
        lambda offer: offer.gate.quarters.all() if offer.gate.state == Gate.State.CLEARED else [],
    ),
)
BidShape = shape(
    "ReserveBidRow",
    BidRow,
    "reference start direction mw price min_mw exclusive multipart linked rest_minutes",
    validation=(
        shape("ReserveValidation", Validation, "outcome available_mw reason") | None,
        lambda bid: getattr(bid, "validation", None),
    ),
    activations=[shape("ReserveAward", Activation, "mw border marginal_price price")],
)
# With no price: a control centre reads this, and a price could be a bid's.
OrderShape = shape(
    "ReserveOrder",
    Order,
    "id unit=provider hour=gate.hour issued_at alert acknowledged_at=alert.acknowledged_at",
    revision=(
        int,
        lambda order: max((cut.revision for a in order.activations.all() for cut in a.cuts.all()), default=1),
    ),
    activations=[
        shape(
            "ReserveActivation",
            Activation,
            "start=bid.start reference=bid.reference direction=bid.direction allocated_mw=mw border "
            "programme_mw=bid.validation.programme_mw",
            mw=(Decimal, lambda activation: activation.ordered_mw),
        )
    ],
)


@area.get("reserves/hours/", Page(HourShape), scopes=UNSEALED)
def list_reserve_hours(actor: Actor) -> list[Any]:
    """The hours of delivery up to the end of tomorrow, with their gates (RR-1)."""
    return list(queries.coming_hours().items())


receipts = area.resource(
    "reserves/receipts/", queries.submissions, ReceiptShape, "Every sending of bids.", "document_id"
)


@area.post("reserves/bids/", receipts, status=201, staged=True)
def send_reserve_bids(actor: Actor, *, bids: list[ReserveBid], hours: int = 1) -> Callable[[], Submission]:
    """Send bids, all or none. They replace the earlier ones of each unit and hour.

    Each is one quarter, `unit` is a code, and those that share a `reference` are one block. With `hours`, they are made
    again for each hour that follows. A problem's `row` is its bid's number, from 1.
    """
    stated: list[dict[str, Any]] = [{**bid, "direction": Direction(bid["direction"])} for bid in bids]
    proposals = [Proposal(**bid, row=number) for number, bid in enumerate(stated, 1)]
    return bidding.prepare_bids(actor=actor, proposals=proposals, hours=hours)


@area.post("reserves/documents/", XML, raw=True, staged=True)
def send_reserve_document(actor: Actor, *, file: Source) -> Callable[[], HttpResponse]:
    """Send a ReserveBid document as the body, and get its Acknowledgement.

    The answer is a 200 whatever became of the bids: the acknowledgement says which were refused, and why.
    """
    store = bidding.prepare_file(actor=actor, name=file.name, content=file.read())
    return lambda: _acknowledged(store())


def _acknowledged(submission: Submission) -> HttpResponse:
    response = download(f"acknowledgement-{submission}.xml", documents.acknowledgement(submission))
    response["Location"] = receipts.url(submission)
    return response


@area.post("reserves/bid-file/", receipts, status=201, staged=True)
def send_reserve_file(actor: Actor, *, file: Source) -> Callable[[], Submission]:
    """Send a spreadsheet or a ReserveBid document.

    Each bid is accepted or refused on its own, so read the receipt's `refused` and `findings`.
    """
    return bidding.prepare_file(actor=actor, name=file.name, content=table_bytes(file))


@area.get("reserves/bid-file/", XLSX)
def download_reserve_workbook(actor: Actor) -> HttpResponseBase:
    """The workbook of bids, holding those of the hours still open."""
    return downloads.template(actor)


@receipts.get("acknowledgement/", XML)
def download_reserve_acknowledgement(actor: Actor, submission: Submission) -> HttpResponseBase:
    """Its Acknowledgement document."""
    return downloads.acknowledgement(actor, submission.pk)


@receipts.get("file/", ANY_FILE)
def download_reserve_file(actor: Actor, submission: Submission) -> HttpResponseBase:
    """The file as it was sent, if the bids came in one."""
    return downloads.original(actor, submission.pk)


offers = area.resource(
    "reserves/offers/",
    queries.offer_versions,
    OfferShape,
    "A unit's bids for an hour, in every version.",
    "unit=provider replaced receipt=submission since=gate.hour:gte until=gate.hour:lt",
    WholeOffer,
)


@offers.get("bids/", Page(BidShape))
def list_reserve_bids(actor: Actor, offer: Offer) -> QuerySet[BidRow]:
    """The bids, with their validation (RR-3) and what was activated (RR-4)."""
    return queries.bids(actor).filter(offer=offer).prefetch_related("activations")


@offers.post("withdraw/", receipts, status=201)
def withdraw_reserve_bids(actor: Actor, offer: Offer) -> Submission:
    """Leave the unit with no bids for this hour."""
    if offer.replaced:
        raise Refused(Text("This offer no longer stands."))
    return bidding.withdraw_bids(actor=actor, provider=offer.provider, hour=offer.gate.hour)


orders = area.resource(
    "reserves/orders/",
    lambda actor: queries.orders(actor).prefetch_related("activations__bid__validation", "activations__cuts"),
    OrderShape,
    "What each unit must deliver. Acknowledge its `alert`.",
    "unit=provider since=gate.hour:gte until=gate.hour:lt",
    scopes=(Scope.READ, Scope.ALERTS, Scope.BIDS),
)


@orders.get("document/", XML, scopes=(Scope.READ, Scope.ALERTS, Scope.BIDS))
def download_reserve_order(actor: Actor, order: Order) -> HttpResponse:
    """As an IEC 62325 Activation document."""
    return download(f"activation-{order.pk}.xml", documents.activation_document(order))
