"""Auctions for tests. The default delivery is the first half of 2026, with its 2,279 hours."""

from dataclasses import asdict, dataclass
from datetime import date, timedelta
from decimal import Decimal

from market.auctions.models import Auction, Award
from market.auctions.operations import calls, clearings, offers
from market.auctions.rules import timetable
from market.auctions.rules.call import Call
from market.auctions.rules.offers import Block
from market.foundation import jobs
from market.foundation.access import SYSTEM, Actor
from market.foundation.audit import operation
from market.foundation.time import clock
from market.foundation.time.service_calendar import ServiceCalendar, Window
from market.foundation.time.working_days import WorkingDays
from market.register.models import Unit
from market.rule_sets import rule_set
from tests.builders import participants, register

ALL_YEAR = tuple(range(1, 13))
FIRST_HALF_2026 = ServiceCalendar(
    date(2026, 1, 1),
    date(2026, 6, 30),
    (Window(ALL_YEAR, working=(7, 24), other=(21, 24)),),
    frozenset({date(2026, 1, 1), date(2026, 1, 6), date(2026, 4, 2), date(2026, 4, 3), date(2026, 5, 1)}),
)
AUCTION_DAY = date(2025, 11, 28)


def block(mw, price, divisible=True):
    return Block(Decimal(str(mw)), Decimal(str(price)), divisible)


def call(**changes):
    values = {
        "name": "SRAD 2026 H1",
        "rules": "srad-2026",
        "calendar": FIRST_HALF_2026,
        "requirement_mw": Decimal(50),
        "activation_hours": 20,
        "auction_day": AUCTION_DAY,
        "regulator_told_on": date(2025, 8, 1),
    }
    return Call(**(values | changes))


def called_auction(**changes):
    auction = calls.draft_call(actor=SYSTEM, call=call(**changes))
    calls.publish_call(actor=SYSTEM, auction=auction)
    return auction


def open_auction(**changes):
    """Qualify the units first. The clock moves to one hour after offers open."""
    auction = called_auction(**changes)
    clock.move_to(auction.opens_at + timedelta(hours=1))
    return auction


def bid(actor, auction, unit, *blocks):
    """Each block is (MW, price), or (MW, price, False) if it is indivisible."""
    return offers.submit_offer(actor=actor, auction=auction, unit=unit, blocks=[block(*one) for one in blocks])


def close(auction):
    """Move the clock to the clearing, and let its job run. Returns the clearing."""
    clock.move_to(auction.clears_at)
    jobs.run_pending()
    auction.refresh_from_db()
    return auction.clearings.last()


def finalise(auction):
    clock.move_to(auction.clearings.last().claims_until)
    clearings.finalise(actor=SYSTEM, auction=auction)


@operation
def final_auction(awards, price="65.00", rules="srad-2026", calendar=FIRST_HALF_2026):
    """A final auction in which each unit of `awards` ({unit: MW}) won that much. The clock does not move.

    It skips the timetable and qualification, but its offers do clear to these awards.
    """
    awards, days = {unit: Decimal(str(mw)) for unit, mw in awards.items()}, WorkingDays()
    day = days.shift(calendar.first_day, -16)
    times = timetable.proposed(rule_set(rules), day, days)
    auction = Auction.objects.create(
        name=f"SRAD {calendar.first_day:%m/%Y}",
        rules=rules,
        first_day=calendar.first_day,
        last_day=calendar.last_day,
        delivery=calendar.as_json(),
        requirement_mw=sum(awards.values()),
        activation_hours=20,
        auction_day=day,
        called_at=times.opens_at - timedelta(days=35),
        **asdict(times),
    )
    for unit, mw in awards.items():
        won = block(mw, price)
        offers.seal(SYSTEM, auction, unit, [won, block(mw, won.price + 10)], 2 * mw, times.opens_at)
        Award.objects.create(auction=auction, unit=unit, mw=mw, price=won.price)
    clearings.store_clearing(auction, times.clears_at, [], "")
    auction.state, auction.final_at = Auction.State.FINAL, times.claims_until
    auction.save()
    return auction


@dataclass
class Bidder:
    actor: Actor
    unit: Unit

    def bid(self, auction, *blocks):
        return bid(self.actor, auction, self.unit, *blocks)


def bidders():
    """Two companies, each with a unit qualified for 40 MW."""
    actors = [participants.company(code) for code in ("FORJ", "CEME")]
    return [Bidder(actor, register.qualified_unit(actor, 40)) for actor in actors]


def provisional_auction(first, second, **changes):
    """Of 50 MW, the first bidder wins 30 and the second 20, at 57.31; the second's 88.88 is never reached."""
    auction = open_auction(**changes)
    first.bid(auction, (30, "43.21"))
    second.bid(auction, (27, "57.31"), (13, "88.88"))
    close(auction)
    return auction
