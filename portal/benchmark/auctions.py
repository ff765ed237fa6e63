"""How long it takes to read, clear and store 5,000 sealed blocks."""

import random
from datetime import date
from decimal import Decimal

from market.auctions.models import Auction
from market.auctions.operations import calls, clearings, offers
from market.auctions.rules.call import Call
from market.auctions.rules.offers import Block
from market.foundation.access import SYSTEM
from market.foundation.audit import operation
from market.foundation.time import clock
from market.foundation.time.service_calendar import ServiceCalendar, Window
from market.participants.models import Company
from market.register.models import Unit
from portal.benchmark.timing import seconds

UNITS, BLOCKS = 100, 50
_CALENDAR = ServiceCalendar(date(2090, 1, 1), date(2090, 6, 30), (Window(tuple(range(1, 7)), (7, 24), (21, 24)),))


def measure() -> dict[str, float]:
    auction = _closed_auction()
    with clock.stopped_at(auction.clears_at):
        taken = seconds(lambda: clearings.clear_if_due(actor=SYSTEM, auction=auction))
    if not auction.clearings.get().awarded_mw:
        raise RuntimeError("The benchmark's auction awarded nothing.")
    return {"auction_clearing_seconds": taken}


@operation
def _closed_auction() -> Auction:
    chance = random.Random(0)
    call = Call("Benchmark", "srad-2027", _CALENDAR, Decimal(7000), 20, max_price=Decimal(150), budget=Decimal(10**9))
    auction = calls.draft_call(actor=SYSTEM, call=call)
    Auction.objects.filter(pk=auction.pk).update(state=Auction.State.CALLED)
    company = Company.objects.create(name="Benchmark", nif="benchmark", code="----")
    for number in range(UNITS):
        unit = Unit.objects.create(company=company, code=f"----{number:03}")
        blocks = [
            Block(Decimal(chance.randint(10, 50)) / 10, Decimal(cents) / 100, chance.random() < 0.7)
            for cents in chance.sample(range(20_000), BLOCKS)
        ]
        offers.seal(SYSTEM, auction, unit, blocks, Decimal(250), auction.opens_at)
    return auction
