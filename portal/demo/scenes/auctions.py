"""The running delivery's auction, with a claim, and the next one's, open for offers now."""

from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal
from functools import partial

from market.auctions import bid_files
from market.auctions.models import Auction
from market.auctions.operations import calls, clearings, offers
from market.auctions.rules.call import Call, national_holidays
from market.auctions.rules.offers import Block
from market.claims import operations as claims
from market.claims import queries as claim_queries
from market.foundation.time.local import DAY, add_months, at_local
from market.foundation.time.service_calendar import ServiceCalendar, Window
from market.register.models import Unit
from market.rule_sets import rule_set
from portal.demo.timeline import Demo

# Of 80 MW required, 71 are cheaper than QUIM's indivisible 20, which would pass the margin. So BRIS sets the price.
_OFFERS = {
    "FORJ": [(20, "38.50", True), (15, "52.00", False), (5, "71.00", True)],
    "CEME": [(15, "47.25", False), (3, "83.00", True)],
    "LUZA": [(8, "41.00", True), (4, "58.40", True), (3, "96.00", True)],
    "BRIS": [(9, "55.00", True), (13, "65.00", True)],
    "QUIM": [(20, "62.00", False), (8, "74.50", True)],
}
_CLAIM = "Nuestro bloque de 20 MW a 62,00 €/MW no ha sido asignado, aunque el precio marginal es de 65,00 €/MW."
_NOTE = "Comprobado en el orden de mérito: con este bloque se llegaba a 91 MW, y el margen termina en 84 MW."
_REPLY = (
    "El bloque era indivisible y, asignado entero, superaba el requerimiento en más del 5 %. "
    "El apartado 7.4 del P.O. 7.5 obliga a retirarlo y a continuar con los siguientes."
)


def plan(demo: Demo) -> None:
    day, days = demo.auction_day, demo.working_days
    demo.at(at_local(days.shift(day, -21), 10), partial(_call, demo, demo.first_day, day, 80))
    for minute, code in enumerate(_OFFERS):
        demo.at(at_local(day, 10, 7 * minute), partial(_bid, demo, demo.first_day, code))
    demo.at(at_local(day, 11), lambda: None)  # the clearing's job falls due
    demo.at(at_local(day, 11, 35), partial(_claim, demo))
    demo.at(at_local(day, 12, 20), partial(_answer, demo))
    demo.at(at_local(day, 13, 40), lambda: clearings.finalise(actor=demo.operator, auction=_auction(demo.first_day)))

    following, day = demo.last_day + DAY, days.shift(demo.today, 5)
    demo.at(at_local(days.shift(day, -21), 10), partial(_call, demo, following, day, 90, demo.today - 2 * DAY))
    for hours, code in ((26, "CEME"), (3, "BRIS")):
        demo.at(demo.now - timedelta(hours=hours), partial(_bid, demo, following, code))
    workbook = bid_files.offer_workbook("FORJR01", _blocks("FORJ"), rule_set(_rules(following)))
    demo.files["oferta-FORJR01.xlsx"] = workbook


def _rules(first_day: date) -> str:
    return "srad-2027" if first_day.year >= 2027 else "srad-2026"


def _auction(first_day: date) -> Auction:
    return Auction.objects.get(first_day=first_day)


def _blocks(code: str) -> list[Block]:
    return [Block(Decimal(mw), Decimal(price), divisible) for mw, price, divisible in _OFFERS[code]]


def _call(demo: Demo, first: date, day: date, mw: int, opens_on: date | None = None) -> None:
    last = add_months(first, 6) - DAY
    windows = [Window(tuple(range(1, 13)), working=(7, 24), other=(21, 24))]
    if first == demo.first_day:  # from this month on every hour is a service hour, so that a visitor can always order
        past, ahead = (tuple(demo.month(offset).month for offset in offsets) for offsets in ((-3, -2, -1), (0, 1, 2)))
        windows = [replace(windows[0], months=past), Window(ahead, working=(0, 24), other=(0, 24))]
    call = Call(
        name=f"SRAD {first:%m/%Y}–{last:%m/%Y}",
        rules=_rules(first),
        calendar=ServiceCalendar(first, last, tuple(windows), national_holidays(first, last)),
        requirement_mw=Decimal(mw),
        activation_hours=20,
        auction_day=day,
        regulator_told_on=day - timedelta(days=75),
        max_price=Decimal(90),
        budget=Decimal(24_000_000),
    )
    auction = calls.draft_call(actor=demo.operator, call=call)
    if opens_on:  # earlier than the rules' one working day, so that a visitor has time to bid
        times = replace(auction.timetable, opens_at=at_local(opens_on))
        calls.set_timetable(actor=demo.operator, auction=auction, times=times)
    calls.publish_call(actor=demo.operator, auction=auction)


def _bid(demo: Demo, first_day: date, code: str) -> None:
    unit = Unit.objects.get(code=f"{code}R01")
    offers.submit_offer(actor=demo.actor(code), auction=_auction(first_day), unit=unit, blocks=_blocks(code))


def _claim(demo: Demo) -> None:
    reference = str(_auction(demo.first_day).pk)
    claims.file_claim(actor=demo.actor("QUIM"), kind=clearings.CLAIM_KIND, reference=reference, text=_CLAIM)


def _answer(demo: Demo) -> None:
    claim = claim_queries.about(clearings.CLAIM_KIND, _auction(demo.first_day).pk).get()
    claims.comment(actor=demo.operator, claim=claim, text=_NOTE, internal=True)
    claims.decide(actor=demo.operator, claim=claim, upheld=False, reply=_REPLY)
