"""ReserveBid_MarketDocument: versions 7.1 to 7.6 are read, and 7.4 is written."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from decimal import Decimal

from market.foundation.errors import Problem, Refused
from market.foundation.text import Text
from market.foundation.time.local import DAY, QUARTER, floor, periods
from market.iec62325.curves import Stretch, curve_type, stretches
from market.iec62325.header import (
    DOWN,
    NO,
    REPLACEMENT_RESERVE,
    SPANISH_CODE,
    UP,
    YES,
    Header,
    identifier,
    read_header,
)
from market.iec62325.reading import Node, open_document
from market.iec62325.writing import Element

VERSIONS = tuple(f"7:{minor}" for minor in range(1, 7))
MANUAL_RESTORATION = "A47"  # mFRR, as a process
OFFER, NEED = "B74", "B75"
AVAILABLE, UNAVAILABLE = "A06", "A11"
MOST_BLOCKS = 50_000

PART_REFUSED = Text("Another part of the same bid was refused (RR-2).")
_GROUPS = {  # in the schema's order
    "linked": "linkedBidsIdentification",
    "multipart": "multipartBidIdentification",
    "exclusive": "exclusiveBidsIdentification",
}
_NOT_OFFERED = {
    "Linked_BidTimeSeries": Text("conditionally linked bids"),
    "inclusiveBidsIdentification": Text("inclusive bids"),
    "maximum_ConstraintDuration.duration": Text("bids with a maximum duration"),
    "minimum_ConstraintDuration.duration": Text("bids with a minimum duration"),
    "stepIncrementQuantity": Text("bids divisible in steps"),
}


@dataclass(frozen=True)
class Block:
    """One quarter of a bid's series."""

    id: str
    resource: str
    start: datetime
    upward: bool
    mw: Decimal
    price: Decimal | None  # only an inelastic need has none
    min_mw: Decimal = Decimal(0)
    exclusive: str = ""
    multipart: str = ""
    linked: str = ""
    rest_minutes: int = 0
    business: str = OFFER
    status: str = AVAILABLE
    line: int | None = None


@dataclass(frozen=True)
class BidDocument:
    header: Header
    process: str
    blocks: list[Block]
    refused: list[tuple[str, Problem]]  # series that could not be taken, by mRID


def read_bids(content: bytes, file: str) -> BidDocument:
    """A fault of the document raises `Refused`; that of one series refuses it alone."""
    root = open_document(content, file, "ReserveBid_MarketDocument", VERSIONS)
    stated = root.find("process.processType")
    process = stated.code((REPLACEMENT_RESERVE, MANUAL_RESTORATION)) if stated else REPLACEMENT_RESERVE
    document = BidDocument(read_header(root), process, [], [])
    span = root.one("reserveBid_Period.timeInterval").interval
    seen = set()
    for series in root.all("Bid_TimeSeries"):
        name = identifier(series.one("mRID"))
        if name in seen:
            raise series.refusal(Text("More than one bid has the id “{id}”.", id=name))
        seen.add(name)
        try:
            _refuse_other_products(series, process)
            document.blocks.extend(list(_blocks(series, name, span)))
        except Refused as refusal:
            document.refused.append((name, refusal.problems[0]))
        if len(document.blocks) > MOST_BLOCKS:
            raise root.refusal(Text("One file may hold {most} bids at most.", most=MOST_BLOCKS))
    return _without_broken_groups(document, root)


def _without_broken_groups(document: BidDocument, root: Node) -> BidDocument:
    """A complex bid that lost a part is no longer what its sender meant."""
    refused = {name for name, _ in document.refused}
    broken = {
        (kind, group)
        for series in root.all("Bid_TimeSeries")
        if series.one("mRID").text in refused
        for kind, element in _GROUPS.items()
        for node in series.all(element)
        if (group := (node.element.text or "").strip())
    }
    kept = []
    for block in document.blocks:
        if not any((kind, getattr(block, kind)) in broken for kind in _GROUPS):
            kept.append(block)
        elif block.id not in refused:
            refused.add(block.id)
            document.refused.append((block.id, Problem(PART_REFUSED, file=root.file, row=block.line)))
    return BidDocument(document.header, document.process, kept, document.refused)


def _refuse_other_products(series: Node, process: str) -> None:
    kinds = [words for element, words in _NOT_OFFERED.items() if series.all(element)]
    if process == MANUAL_RESTORATION and series.all(_GROUPS["linked"]):
        kinds.append(Text("technically linked bids"))  # what that element means in mFRR
    if series.optional("standard_MarketProduct.marketProductType") == "A06":
        kinds.append(Text("bids for direct activation only"))
    if series.optional("businessType") == NEED:
        kinds.append(Text("needs in place of bids"))
    if (status := series.find("status")) and status.optional("value") != AVAILABLE:
        kinds.append(Text("bids whose status is not “available” (A06)"))
    if kinds:
        raise series.refusal(Text("This service does not take {kind} (RR-2).", kind=kinds[0]))
    series.one("quantity_Measurement_Unit.name", "quantity_Measure_Unit.name").code(["MAW"])
    if currency := series.find("currency_Unit.name"):
        currency.code(["EUR"])
    if energy := series.find("energyPrice_Measurement_Unit.name", "energyPrice_Measure_Unit.name"):
        energy.code(["MWH"])


def _blocks(series: Node, name: str, span: tuple[datetime, datetime]) -> Iterator[Block]:
    resource = series.one("registeredResource.mRID", "RegisteredResource")
    divisible = series.one("divisible").code((YES, NO)) == YES
    groups = {kind: identifier(node) if (node := series.find(tag)) else "" for kind, tag in _GROUPS.items()}
    rest = series.find("resting_ConstraintDuration.duration")
    for period in series.all("Period") or [series.one("Period")]:
        step = period.one("resolution").duration
        for stretch in stretches(period, curve_type(series)):
            _check_times(stretch, step, span)
            mw, least = stretch.point.one("quantity.quantity").number, stretch.point.find("minimum_Quantity.quantity")
            price = stretch.point.find("energy_Price.amount") or stretch.point.find("price.amount")
            for start in periods(stretch.start, stretch.end, QUARTER):
                yield Block(
                    id=name,
                    resource=(resource.find("mRID") or resource).text,
                    start=start,
                    upward=series.one("flowDirection.direction").code((UP, DOWN)) == UP,
                    mw=mw,
                    price=(price or stretch.point.one("energy_Price.amount")).number,
                    min_mw=mw if not divisible else least.number if least else Decimal(0),
                    exclusive=groups["exclusive"],
                    multipart=groups["multipart"],
                    linked=groups["linked"] or _own_link(series, name, start - (start - stretch.start) % step, step),
                    rest_minutes=-(-rest.duration // timedelta(minutes=1)) if rest else 0,
                    line=series.line,
                )


def _own_link(series: Node, name: str, begins: datetime, step: timedelta) -> str:
    """A block bid, and a point that lasts several quarters, are taken in one proportion."""
    if series.optional("blockBid") == YES:
        return name
    return f"{name[:48]}@{begins:%d%H%M}" if step > QUARTER else ""


def _check_times(stretch: Stretch, step: timedelta, span: tuple[datetime, datetime]) -> None:
    if step % QUARTER or any(floor(moment, QUARTER) != moment for moment in (stretch.start, stretch.end)):
        raise stretch.point.refusal(Text("Bids are made for whole quarter-hours (RR-1)."))
    if stretch.start < span[0] or stretch.end > span[1]:
        raise stretch.point.refusal(Text("This point lies outside the document's reserveBid_Period."))
    if stretch.end - stretch.start > 2 * DAY:
        raise stretch.point.refusal(Text("This point lasts longer than gates stay open (RR-1)."))


def write_bids(header: Header, start: datetime, end: datetime, blocks: Iterable[Block]) -> bytes:
    document = Element.root("ReserveBid_MarketDocument", "451-7:reservebiddocument:7:4")
    document.identity(header, "A37", REPLACEMENT_RESERVE)
    document.parties(header)
    document.put("createdDateTime", header.created)
    document.interval("reserveBid_Period.timeInterval", start, end)
    document.spain("domain.mRID")
    for block in blocks:
        _write_series(document.child("Bid_TimeSeries"), block)
    return document.as_bytes()


def _write_series(series: Element, block: Block) -> None:
    divisible = block.min_mw != block.mw
    series.put("mRID", block.id)
    series.put("businessType", block.business)
    series.spain("acquiring_Domain.mRID", "connecting_Domain.mRID")
    series.put("quantity_Measurement_Unit.name", "MAW")
    series.put("currency_Unit.name", "EUR")
    series.put("divisible", YES if divisible else NO)
    for kind, element in _GROUPS.items():
        series.put(element, getattr(block, kind))
    series.child("status").put("value", block.status)
    series.put("registeredResource.mRID", block.resource, codingScheme=SPANISH_CODE)
    series.put("flowDirection.direction", UP if block.upward else DOWN)
    series.put("energyPrice_Measurement_Unit.name", "MWH")
    series.put("resting_ConstraintDuration.duration", f"PT{block.rest_minutes}M" if block.rest_minutes else None)
    point = series.single_point("Period", block.start, block.start + QUARTER)
    point.put("quantity.quantity", block.mw)
    point.put("minimum_Quantity.quantity", block.min_mw if divisible else None)
    point.put("energy_Price.amount", block.price)
