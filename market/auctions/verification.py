"""The ledger's check on auctions: every final one is cleared again from its sealed offers."""

import json
from collections.abc import Iterator
from decimal import Decimal

from market.auctions import results
from market.auctions.models import Auction, Clearing, Offer
from market.auctions.rules import receipt
from market.auctions.rules.call import USUAL_MARGIN
from market.auctions.rules.clearing import clear
from market.foundation.errors import Corrected, Problem
from market.foundation.models import AuditEntry
from market.foundation.numbers import plain
from market.foundation.text import Text
from market.sealing import seals

ADOPTED = "auction.import_awards"
_ZERO = Decimal(0)


def problems() -> Iterator[Problem]:
    """Each difference, and a `Corrected` for a sound result that a corrected rule would change."""
    entries = AuditEntry.objects.filter(subject_type=Offer._meta.label_lower, action="offer.submit")
    logged = [(int(pk), json.loads(after)) for pk, after in entries.values_list("subject_id", "after")]
    for auction in Auction.objects.filter(state=Auction.State.FINAL):
        if auction.settled_from:
            yield from _adopted_problems(auction)
            continue
        hashes = {pk: entry["hash"] for pk, entry in logged if entry["auction"] == auction.pk}
        try:
            faults = [*_offer_faults(auction, hashes), *_result_faults(auction)]
        except seals.Unreadable:
            faults = [Text("an offer cannot be decrypted: it or its key has been altered.")]
        for fault in faults:
            yield Problem(Text("Auction “{name}”: {fault}", name=auction.name, fault=fault))
        if not faults and (difference := correction(auction.clearings.latest("number"))):
            yield Corrected(Text("Auction “{name}”: {fault}", name=auction.name, fault=difference))


def correction(clearing: Clearing) -> Text | None:
    """What today's AUC-6 would change in a clearing of version 0.1, if anything."""
    today = results.corrected(clearing)
    if today is None:
        return None
    then = clear([offer.bid for offer in results.offers_in(clearing.auction, clearing.excluded)], clearing.terms)
    moved = (
        f"{code} {plain(then.awards.get(code, _ZERO))} → {plain(today.awards.get(code, _ZERO))} MW"
        for code in sorted(then.awards.keys() | today.awards.keys())
        if then.awards.get(code) != today.awards.get(code)
    )
    before, after = (results.pay(result.awarded_mw, result.price, clearing.hours) for result in (then, today))
    return Text(
        "AUC-6 was corrected: the margin surrounds the exact requirement. {mw} MW were awarded at {price} €/MW, "
        "and it now gives {new_mw} MW at {new_price} €/MW ({units}), a difference of {euros} € over the delivery.",
        mw=Decimal(plain(then.awarded_mw)),
        price=then.price or _ZERO,
        new_mw=Decimal(plain(today.awarded_mw)),
        new_price=today.price or _ZERO,
        units=", ".join(moved),
        euros=after - before,
    )


def adopted_terms(auction: Auction) -> dict[str, object]:
    """What the audit log keeps of an adopted delivery, which has no offers to clear again."""
    awards = auction.awards.values_list("unit__code", "mw", "price")
    return {
        "rules": auction.rules,
        "delivery": auction.calendar.as_json(),
        "settled_from": str(auction.settled_from),
        "awards": {code: [plain(mw), plain(price)] for code, mw, price in awards},
    }


def _adopted_problems(auction: Auction) -> Iterator[Problem]:
    logged = AuditEntry.objects.filter(action=ADOPTED, subject_id=str(auction.pk)).values_list("after", flat=True)
    if [json.loads(after) for after in logged] != [adopted_terms(auction)]:
        fault = Text("its terms or awards are not those that were imported.")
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
    if not _has_logged_margin(clearing):
        yield Text("its margin is not the one in the audit log.")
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


def _has_logged_margin(clearing: Clearing) -> bool:
    """Version 0.1 logged none, so a later clearing cannot be passed off as one of its."""
    entries = AuditEntry.objects.filter(action="auction.clear", subject_id=str(clearing.pk))
    logged = json.loads(entries.values_list("after", flat=True).first() or "{}").get("margin")
    if logged is None:
        return clearing.margin == USUAL_MARGIN
    return clearing.margin == Decimal(logged) and not clearing.margin_on_rounded
