import hashlib
from datetime import timedelta

import pytest
from django.db import DatabaseError, transaction

from market.auctions import queries
from market.auctions.models import Offer
from market.auctions.operations import offers
from market.foundation import audit
from market.foundation.access import Role
from market.foundation.errors import NotAllowed, NotFound, Refused
from market.foundation.models import AuditEntry
from market.foundation.time import clock
from market.foundation.time.local import at_local
from tests.builders import auctions, participants, register
from tests.builders.auctions import AUCTION_DAY

SECOND = timedelta(seconds=1)


def standing(auction):
    return list(queries.standing(auction.offers.all()))


def test_auc_1_offers_are_taken_from_the_opening_until_the_close_with_no_worker(bidders):
    auction = auctions.called_auction()
    for moment, words in (
        (auction.opens_at - SECOND, "open at"),
        (auction.closes_at, "closed at"),
        (auction.closes_at + SECOND, "closed at 28/11/2025 11:00"),
    ):
        clock.move_to(moment)
        with pytest.raises(Refused, match=words):
            bidders[0].bid(auction, (10, 40))
    assert not auction.clearings.exists()
    for moment in (auction.opens_at, auction.closes_at - SECOND):
        clock.move_to(moment)
        assert bidders[0].bid(auction, (10, 40)).received_at == moment


def test_an_offer_that_waits_for_the_lock_past_the_close_is_in_time(bidders, monkeypatch):
    auction, lock = auctions.open_auction(), audit.lock
    monkeypatch.setattr(audit, "lock", lambda row: (lock(row), clock.move_to(auction.closes_at)))
    assert bidders[0].bid(auction, (10, 40)).received_at == auction.opens_at + timedelta(hours=1)


def test_a_slow_clock_cannot_add_an_offer_to_a_cleared_auction(bidders):
    auction = auctions.open_auction()
    auctions.close(queries.called().get())
    clock.move_to(auction.closes_at - SECOND)
    with pytest.raises(Refused, match="closed"):
        bidders[0].bid(auction, (10, 40))


def test_auc_2_a_later_offer_replaces_and_a_refused_one_leaves_it_standing(bidders):
    auction = auctions.open_auction()
    bidders[0].bid(auction, (10, 40))
    second = bidders[0].bid(auction, (40, 41))
    with pytest.raises(Refused) as refusal:
        bidders[0].bid(auction, (30, 40), ("10.5", 50), (1, -1))
    assert [problem.field for problem in refusal.value.problems] == ["blocks.1.mw", "blocks.2.price", ""]
    assert "add up to 41.5 MW" in str(refusal.value)
    assert (standing(auction), second.version, Offer.objects.count()) == ([second], 2, 2)


def test_a_withdrawal_brings_no_earlier_version_back(bidders):
    auction = auctions.open_auction()
    first, second = bidders[0].bid(auction, (10, 40)), bidders[0].bid(auction, (20, 40))
    with pytest.raises(Refused, match="no longer stands"):
        offers.withdraw_offer(actor=bidders[0].actor, offer=first)
    offers.withdraw_offer(actor=bidders[0].actor, offer=second)
    assert auctions.close(auction).valid_mw == 0


def test_only_a_trader_of_the_units_company_bids(bidders, operator):
    auction, (own, other) = auctions.open_auction(), bidders
    viewer = participants.colleague(own.actor, Role.VIEWER)
    for actor, error in ((other.actor, NotFound), (viewer, NotAllowed), (operator, NotAllowed)):
        with pytest.raises(error):
            auctions.bid(actor, auction, own.unit, (10, 40))


def test_auc_1_a_unit_must_be_qualified_in_time(bidders):
    actor, auction = bidders[0].actor, auctions.called_auction()
    clock.move_to(auction.qualified_by)
    late, draft = register.qualified_unit(actor, 10), register.draft_unit(actor, 10)
    clock.move_to(auction.opens_at)
    for unit, words in ((late, "had to be qualified before"), (draft, "not qualified")):
        with pytest.raises(Refused, match=words):
            auctions.bid(actor, auction, unit, (5, 40))


def test_reg_3_an_aggregated_unit_cannot_bid_under_the_2022_rules(bidders):
    small = [register.entry(n, "0.6", kw=900, physical_unit="AG") for n in (1, 2)]
    unit = register.qualified_unit(bidders[0].actor, *small)
    with pytest.raises(Refused, match="does not meet this call"):
        auctions.bid(bidders[0].actor, auctions.open_auction(rules="srad-2022"), unit, (1, 40))


def test_a_long_register_is_checked_only_when_its_offer_is_sent(bidders, monkeypatch):
    small = [register.entry(n, "0.6", kw=900, physical_unit="AG") for n in (1, 2)]
    unit, auction = register.qualified_unit(bidders[0].actor, *small), auctions.open_auction(rules="srad-2022")
    assert queries.why_no_offer(auction, unit)
    monkeypatch.setattr(queries, "CHECKED_AHEAD", 1)
    assert queries.why_no_offer(auction, unit) == []
    with pytest.raises(Refused, match="does not meet this call"):
        auctions.bid(bidders[0].actor, auction, unit, (1, 40))


def test_auc_2_in_2022_blocks_are_sorted_and_a_faulty_one_drops_alone(bidders):
    auction = auctions.open_auction(rules="srad-2022")
    offer = bidders[0].bid(auction, (12, 50), ("2.5", 45), (12, 40))
    assert [block.price for block in offer.bid.blocks] == [40, 45, 50]
    assert auctions.close(auction).valid_mw == 24


def test_auc_2_in_2022_an_offer_is_replaced_only_after_its_annulment(bidders, operator):
    auction, bidder = auctions.open_auction(rules="srad-2022"), bidders[0]
    offer = bidder.bid(auction, (10, 40))
    with pytest.raises(Refused, match="has not asked"):
        offers.annul_offer(actor=operator, auction=auction, offer_id=offer.pk)
    offers.withdraw_offer(actor=bidder.actor, offer=offer)
    with pytest.raises(Refused, match="only after the operator annuls"):
        bidder.bid(auction, (20, 40))
    six_on_the_eve = at_local(AUCTION_DAY - timedelta(days=1), 18)
    clock.move_to(six_on_the_eve)
    with pytest.raises(Refused, match="could be annulled until"):
        offers.annul_offer(actor=operator, auction=auction, offer_id=offer.pk)
    clock.move_to(six_on_the_eve - SECOND)
    offers.annul_offer(actor=operator, auction=auction, offer_id=offer.pk)
    clock.move_to(auction.closes_at - SECOND)
    assert [bidder.bid(auction, (20, 40))] == standing(auction)


def test_the_receipt_hashes_to_what_the_audit_chain_holds_and_is_salted(bidders):
    auction = auctions.open_auction()
    offer = Offer.objects.get(pk=bidders[0].bid(auction, (10, "40.50", False)).pk)
    assert b"block: 10 MW, 40.5 EUR/MW, indivisible\n" in offer.receipt
    assert hashlib.sha256(offer.receipt).hexdigest() in AuditEntry.objects.get(action="offer.submit").after
    assert offer.salt.encode() in offer.receipt
    assert bidders[0].bid(auction, (10, "40.50", False)).salt != offer.salt


def test_the_database_refuses_to_change_or_delete_an_offer(bidders):
    bidders[0].bid(auctions.open_auction(), (10, 40))
    for change in (lambda: Offer.objects.update(blocks=[]), Offer.objects.all().delete):
        with pytest.raises(DatabaseError, match="append-only"), transaction.atomic():
            change()
