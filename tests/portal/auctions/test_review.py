"""The step between writing an offer and sending it. The last marginal price is 65.00."""

from datetime import date, timedelta
from decimal import Decimal

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from market.auctions.models import Offer
from market.auctions.rules import review
from market.foundation.time import clock
from market.foundation.time.local import at_local
from market.foundation.time.service_calendar import ServiceCalendar, Window
from market.outages import previews
from market.outages.rules import Terms
from market.rule_sets import rule_set
from tests.builders import api, auctions


@pytest.fixture
def bidding(db, client_of):
    own, other = auctions.bidders()
    last_year = ServiceCalendar(date(2025, 11, 1), date(2025, 12, 31), (Window((11, 12), None, (21, 24)),))
    auctions.final_auction({other.unit: 5}, calendar=last_year)
    auction = auctions.open_auction()
    client, address = client_of(own.actor), f"/auctions/{auction.pk}/units/{own.unit.pk}/bid/"

    def post(price, **more):
        return client.post(address, {"mw_1": "10", "price_1": price, "kind_1": "divisible", **more}, follow=True)

    return auction, own, post


def sent(own):
    return [offer.blocks[0][1] for offer in Offer.objects.filter(unit=own.unit)]


def test_an_offer_is_reviewed_and_a_tenfold_price_confirmed(bidding):
    _, own, post = bidding
    assert "1,481,350" in post("60", step="review").text  # 10 MW x 65 x 2,279 hours
    assert 'value="60.00"' in post("60", step="edit").text
    assert "Is a decimal mark missing?" in post("6500").text
    assert "Is a decimal mark missing?" in post("650").text
    assert sent(own) == []
    post("649,99")
    post("6500", price_meant="on")
    assert sent(own) == ["649.99", "6500"]


def test_in_the_last_minutes_no_step_delays_an_offer(bidding, client_of):
    auction, own, _ = bidding
    clock.move_to(auction.closes_at - timedelta(minutes=5))
    typed = {"mw_1": "10", "price_1": "6500", "kind_1": "divisible", "step": "review"}
    page = client_of(own.actor).post(f"/auctions/{auction.pk}/units/{own.unit.pk}/bid/", typed, follow=True).text
    assert sent(own) == ["6500"] and "Is a decimal mark missing?" in page


def test_a_pending_offer_prices_maintenance_for_its_bidder_alone(bidding, operator):
    auction, own, _ = bidding
    own.bid(auction, (6, 40), (4, 70))
    uf, day = own.unit.physical_units.first(), date(2026, 1, 13)
    terms = Terms(at_local(day, 8), at_local(day, 14), Decimal(12), "Z01")
    cost = previews.of_plan(own.actor, uf, terms).cost
    assert (cost.amount, cost.if_offer_wins) == (10 * 6 * 70, True)  # all of it wins only at 70 or more
    assert [previews.cost(uf, terms, who).amount for who in (operator, None)] == [0, 0]
    sheet = f"UF,Start,End,MW,Reason\n{uf.name},2026-01-13 08:00,2026-01-13 14:00,12,Z01\n".encode()
    plan = {"physical_unit": uf.pk, "start": terms.start, "end": terms.end, "mw": "12", "reason": "Z01"}
    for scopes, expected in ((("outages", "bids"), ("4200.00", True)), (("outages", "read"), ("0.00", False))):
        caller = api.caller(own.actor, *scopes)  # the cost would give the sealed price away
        (line,) = caller.upload("outage-file/", file=SimpleUploadedFile("o.csv", sheet)).json()["lines"]
        assert (line["cost"]["amount"], line["cost"]["if_offer_wins"]) == expected
        assert caller.post("plans/preview/", plan).json()["cost"] == line["cost"]


def test_the_stake_leaves_out_blocks_that_will_drop():
    blocks = [auctions.block(10, 40), auctions.block("1.5", 900), auctions.block(5, 70)]
    assert review.stake(blocks, rule_set("srad-2022"), Decimal(65)) == review.Stake(15, 70, 10)
    assert not review.is_slip(blocks[1], None) and not review.is_slip(blocks[1], Decimal(0))
