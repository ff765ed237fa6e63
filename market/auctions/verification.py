"""The ledger's check on auctions: every final one is cleared again from its sealed offers."""

import json
from collections.abc import Iterator

from market.auctions import results
from market.auctions.models import Auction, Offer
from market.auctions.rules import receipt
from market.auctions.rules.clearing import clear
from market.foundation.errors import Problem
from market.foundation.models import AuditEntry
from market.foundation.text import Text


def problems() -> Iterator[Problem]:
    entries = AuditEntry.objects.filter(subject_type=Offer._meta.label_lower, action="offer.submit")
    logged = [(int(pk), json.loads(after)) for pk, after in entries.values_list("subject_id", "after")]
    for auction in Auction.objects.filter(state=Auction.State.FINAL):
        hashes = {pk: entry["hash"] for pk, entry in logged if entry["auction"] == auction.pk}
        for fault in (*_offer_faults(auction, hashes), *_result_faults(auction)):
            yield Problem(Text("Auction “{name}”: {fault}", name=auction.name, fault=fault))


def _offer_faults(auction: Auction, hashes: dict[int, str]) -> Iterator[Text]:
    for offer in auction.offers.select_related("unit"):
        logged = hashes.pop(offer.pk, None)
        if not receipt.digest(offer.receipt) == offer.digest == logged:
            yield Text("offer {offer} does not match the hash of its receipt.", offer=offer)
        if offer.received_at >= auction.closes_at:
            yield Text("offer {offer} was received after the close.", offer=offer)
    for digest in hashes.values():
        yield Text("the offer with hash {hash} is missing.", hash=digest)


def _result_faults(auction: Auction) -> Iterator[Text]:
    clearing = auction.clearings.last()
    if clearing is None:
        yield Text("it has no clearing.")
        return
    offers = {offer.unit.code: offer for offer in results.offers_in(auction, clearing.excluded)}
    again = clear([offer.bid for offer in offers.values()], clearing.terms)
    outcomes = results.as_outcomes(again, offers)
    kept = (clearing.requirement_mw, clearing.awarded_mw, clearing.price, clearing.hours, clearing.outcomes)
    if kept != (again.requirement_mw, again.awarded_mw, again.price, len(auction.calendar.hours), outcomes):
        yield Text("clearing its offers again gives another result.")
    awards = {code: (mw, price) for code, mw, price in auction.awards.values_list("unit__code", "mw", "price")}
    due = {code: (mw, again.price) for code, mw in again.awards.items()}
    for code in sorted(awards.keys() | due.keys()):
        if awards.get(code) != due.get(code):
            yield Text("the award of {unit} is not the one that its offers give.", unit=code)
