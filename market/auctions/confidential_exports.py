"""What the operator hands over: the regulator's workbook and the auditor's bundle. Both are confidential."""

import csv
import io
import json
import zipfile
from collections.abc import Iterator, Sequence

from openpyxl import Workbook

from market.auctions import queries, report, results
from market.auctions.models import Auction, Clearing, Offer
from market.auctions.rules.clearing import Result
from market.auctions.rules.timetable import LABELS
from market.foundation.access import Actor, Permission, require
from market.foundation.errors import Refused
from market.foundation.numbers import plain
from market.foundation.tables.writer import add_sheet, book_bytes
from market.foundation.text import Text
from market.foundation.time.local import iso

_UNIT, _COMPANY, _RECEIVED = Text("Unit"), Text("Company"), Text("Time of receipt")
_BLOCK = (Text("Block"), Text("Power (MW)"), Text("Price (€/MW)"), Text("Divisible"))
_AWARDED = Text("Awarded (MW)")


def regulator_workbook(actor: Actor, auction: Auction) -> bytes:
    """AUC-1: the result as it stands, provisional or final, the earlier ones, and every offer sent."""
    clearing = _last(actor, auction)
    result, offers = results.stored(actor, clearing), list(results.opened_offers(actor, auction))
    companies = {offer.unit.code: offer.unit.company for offer in offers}
    book = Workbook(write_only=True)
    add_sheet(book, str(Text("Result")), [Text("Auction"), auction.name], _facts(auction, clearing))
    add_sheet(
        book,
        str(Text("Awards")),
        [_UNIT, _COMPANY, Text("NIF"), _AWARDED, Text("Marginal price (€/MW)")],
        ([code, companies[code].name, companies[code].nif, mw, result.price] for code, mw in result.awards.items()),
    )
    headers = [_UNIT, _RECEIVED, *_BLOCK, _AWARDED, Text("Outcome"), Text("Reason"), Text("Rule")]
    add_sheet(book, str(Text("Merit order")), headers, _merit_rows(auction, result))
    headers = [_UNIT, _COMPANY, Text("Version"), _RECEIVED, Text("Status"), *_BLOCK, Text("Hash")]
    add_sheet(book, str(Text("All offers")), headers, _offer_rows(offers, clearing))
    add_sheet(
        book,
        str(Text("Clearings")),
        [Text("Clearing"), Text("When"), _AWARDED, Text("Marginal price (€/MW)"), Text("Reason")],
        ([c.number, c.cleared_at, c.awarded_mw, c.price, c.reason] for c in auction.clearings.defer("outcomes")),
    )
    return book_bytes(book)


def audit_bundle(actor: Actor, auction: Auction) -> bytes:
    """A zip on which `clear_auction` gives the stored result, with no database."""
    clearing = _last(actor, auction)
    offers = list(results.offers_in(auction, clearing.excluded))
    options = {"rules": auction.rules, "requirement": plain(clearing.published_mw)}
    if clearing.max_price is not None:
        options["max_price"] = f"{clearing.max_price:f}"
    if clearing.budget is not None:
        options |= {"budget": f"{clearing.budget:f}", "hours": str(clearing.hours)}
    options["margin"] = plain(clearing.margin)
    if clearing.margin_on_rounded:
        options["margin_on"] = "rounded"
    arguments = " ".join(f"--{name.replace('_', '-')} {value}" for name, value in options.items())
    read_me = Text(
        "Confidential. Clearing {number} of “{name}”.\n\nThis command gives the figures of expected.json:\n\n"
        "    {command}\n\nThe SHA-256 of each file under receipts/ is the hash that its bidder was given.\n",
        number=clearing.number,
        name=auction.name,
        command=f"demanda clear_auction bids.csv {arguments} --json",
    )
    output = io.BytesIO()
    with zipfile.ZipFile(output, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("README.txt", str(read_me))
        archive.writestr("bids.csv", _bids_csv(offers))
        archive.writestr("options.json", json.dumps(options, indent=1))
        archive.writestr("expected.json", json.dumps(report.summary(results.stored(actor, clearing)), indent=1))
        for offer in results.opened_offers(actor, auction):
            archive.writestr(f"receipts/{offer.unit.code}-v{offer.version}.txt", offer.receipt)
    return output.getvalue()


def _last(actor: Actor, auction: Auction) -> Clearing:
    require(actor, Permission.OVERSEE)
    clearing = auction.clearings.last()
    if clearing is None:
        raise Refused(Text("Offers are sealed until the auction is cleared (AUC-3)."))
    return clearing


def _facts(auction: Auction, clearing: Clearing) -> list[Sequence[object]]:
    return [
        (Text("Status"), auction.get_state_display()),
        (Text("Rule set"), auction.rules),
        (Text("First day of delivery"), auction.first_day),
        (Text("Last day of delivery"), auction.last_day),
        (Text("Service hours"), clearing.hours),
        (LABELS["closes_at"], auction.closes_at),
        (Text("Published requirement (MW)"), clearing.published_mw),
        (Text("Valid offers (MW)"), clearing.valid_mw),
        (Text("Requirement applied (MW)"), clearing.requirement_mw),
        (Text("Maximum price (€/MW)"), clearing.max_price),
        (Text("Budget (€)"), clearing.budget),
        (Text("Margin (%)"), clearing.margin),
        (_AWARDED, clearing.awarded_mw),
        (Text("Marginal price (€/MW)"), clearing.price),
        (Text("Cost of the delivery (€)"), results.pay(clearing.awarded_mw, clearing.price, clearing.hours)),
        *((Text("Amended on {time}", time=one.at), f"{one.changes} {one.reason}") for one in auction.amendments.all()),
        *((Text("Departure from AUC-1"), warning) for warning in queries.warnings(auction)),
        *((Text("Warning"), warning) for warning in queries.missing_limits(clearing)),
    ]


def _yes_no(flag: bool) -> Text:
    return Text("Yes") if flag else Text("No")


def _merit_rows(auction: Auction, result: Result) -> Iterator[Sequence[object]]:
    for line in result.lines:
        block = line.position, line.block.mw, line.block.price, _yes_no(line.block.divisible)
        outcome = line.awarded_mw, line.cause.outcome.label, line.cause.reason(auction.rule_set), line.cause.rule
        yield line.bid.unit, line.bid.received, *block, *outcome


def _offer_rows(offers: list[Offer], clearing: Clearing) -> Iterator[Sequence[object]]:
    for offer, standing in queries.with_standing(offers):
        status = Text("Left out by the operator") if offer.pk in clearing.excluded else standing.label
        sent = offer.unit.code, offer.unit.company.name, offer.version, offer.received_at, status
        for position, block in enumerate(offer.bid.blocks, 1):
            yield *sent, position, block.mw, block.price, _yes_no(block.divisible), offer.digest


def _bids_csv(offers: list[Offer]) -> str:
    output = io.StringIO()
    writer = csv.writer(output)
    writer.writerow(["unit", "mw", "price", "divisible", "received", "qualified_mw"])
    for offer in offers:
        sent = iso(offer.received_at), _unmistakable(plain(offer.qualified_mw))
        for mw, price, divisible in offer.blocks:
            block = _unmistakable(mw), _unmistakable(price), "yes" if divisible else "no"
            writer.writerow([offer.unit.code, *block, *sent])
    return output.getvalue()


def _unmistakable(number: str) -> str:
    """`12.345` could be read as thousands; `12.3450` cannot."""
    return f"{number}0" if len(number.partition(".")[2]) == 3 else number
