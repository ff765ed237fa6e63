from dataclasses import replace
from datetime import date
from decimal import Decimal

import pytest

from market.auctions.models import Auction
from market.auctions.operations import calls
from market.auctions.rules.call import fitting_rule_set
from market.auctions.rules.copying import free_delivery
from market.foundation import jobs
from market.foundation.errors import Refused
from market.foundation.models import Mail
from market.foundation.time import clock
from market.foundation.time.local import at_local
from market.foundation.time.service_calendar import Window
from market.rule_sets import RULE_SETS
from tests.builders import auctions
from tests.builders.auctions import FIRST_HALF_2026

LIMITS = {"max_price": Decimal("77.77"), "budget": Decimal(5_900_001)}
NEXT_YEAR = replace(FIRST_HALF_2026, first_day=date(2027, 1, 1), last_day=date(2027, 6, 30), holidays=frozenset())


def send(client, auction, task, **typed):
    address = f"/admin/auctions/auction/{auction.pk}/{task}/"
    shown = {name: value for name, value in client.get(address).context["form"].initial.items() if value is not None}
    return client.post(address, shown | typed, follow=True)


@pytest.mark.parametrize(
    ("first_day", "name"),
    [
        (date(2022, 11, 1), "srad-2022-meter"),
        (date(2023, 4, 1), "srad-2022"),
        (date(2025, 1, 1), "srad-2024"),
        (date(2026, 7, 1), "srad-2026"),
        (date(2027, 7, 1), "srad-2027"),
        (date(2099, 1, 1), list(RULE_SETS)[-1]),
    ],
)
def test_the_rule_set_that_fits_a_delivery(first_day, name):
    assert fitting_rule_set(first_day).name == name


def test_a_call_with_the_wrong_year_is_amended_in_public_and_cleared_on_its_new_day(operator, client_of, client):
    first, _ = auctions.bidders()
    auction = auctions.called_auction(calendar=NEXT_YEAR, rules="srad-2027", auction_day=date(2026, 11, 27), **LIMITS)
    right = {"first_day": "2026-01-01", "last_day": "2026-06-30", "auction_day": "2025-11-28", "max_price": "88.88"}
    send(client_of(operator), auction, "amend", reason="The year was mistyped", **right)

    auction.refresh_from_db()
    assert (auction.rules, auction.closes_at) == ("srad-2026", at_local(date(2025, 11, 28), 11))
    client.cookies["django_language"] = "en"
    public = [client.get(path).text for path in (f"/public/auctions/{auction.pk}/", "/api/v1/public/auctions/")]
    for told in (Mail.objects.filter(to=first.actor.name).first().body, *public):
        assert "01/01/2026" in told and "01/01/2027" in told and "The year was mistyped" in told
        assert "88.88" not in told and "88,88" not in told
    clock.move_to(auction.opens_at)
    first.bid(auction, (12, 40))
    assert auctions.close(auction).awarded_mw == 10


def test_what_cannot_be_amended(operator):
    auction, _ = auctions.called_auction(), auctions.called_auction(calendar=NEXT_YEAR)
    closed_at = auction.closes_at

    def amend(**changes):
        calls.amend_call(actor=operator, auction=auction, call=auctions.call(**changes), reason="A mistake")

    for changes, words in (
        (LIMITS, "Nothing that is public"),
        ({"auction_day": date(2025, 10, 3)}, "Units qualified before: 30/09/2025 00:00 is past"),
        ({"calendar": NEXT_YEAR}, "overlaps"),
    ):
        with pytest.raises(Refused, match=words):
            amend(**changes)
    amend(auction_day=date(2025, 12, 5))
    clock.move_to(closed_at)
    jobs.run_pending()
    assert not auction.clearings.exists() and auction.amendments.count() == 1
    clock.move_to(auction.opens_at)
    with pytest.raises(Refused, match="publish a copy"):
        amend(requirement_mw=Decimal(60))


def test_a_cancelled_call_is_copied_and_published_again(operator, client_of):
    auction, client = auctions.open_auction(margin=Decimal(7), **LIMITS), client_of(operator)
    calls.cancel_auction(actor=operator, auction=auction, reason="Wrong day")
    send(client, auction, "copy", auction_day="2025-12-05")
    copy = Auction.objects.get(state=Auction.State.DRAFT)
    same = ("rules", "delivery", "requirement_mw", "max_price", "budget", "margin")
    assert [getattr(copy, name) for name in same] == [getattr(auction, name) for name in same]
    calls.publish_call(actor=operator, auction=copy)
    assert copy.closes_at == at_local(date(2025, 12, 5), 11)


def test_the_copy_of_a_live_call_is_for_the_next_delivery_with_that_one_s_holidays(operator, client_of):
    auction = auctions.open_auction(**LIMITS)
    assert "the next free one is proposed" in send(client_of(operator), auction, "copy").text  # it asks for a name

    send(client_of(operator), auction, "copy", name="Second half")

    copy = Auction.objects.get(state=Auction.State.DRAFT)
    assert (copy.first_day, copy.last_day) == (date(2026, 7, 1), date(2026, 12, 31))
    assert {date(2026, 10, 12), date(2026, 12, 25)} <= copy.calendar.holidays and copy.regulator_told_on is None
    calls.publish_call(actor=operator, auction=copy)


def test_a_delivery_whose_windows_cover_only_its_own_months_is_copied_to_another_year():
    spring = replace(FIRST_HALF_2026, windows=(Window((1, 2, 3, 4, 5, 6), (7, 24), None),))
    taken = [(date(2027, 6, 30), date(2027, 12, 31))]
    assert free_delivery(spring, taken, date(2025, 12, 31)) == (date(2026, 1, 1), date(2026, 6, 30))
    assert free_delivery(spring, taken, date(2026, 1, 1)) == (date(2028, 1, 1), date(2028, 6, 30))
