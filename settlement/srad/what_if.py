"""A bidder's own past curve, laid over a call's calendar."""

from dataclasses import dataclass, replace
from datetime import datetime
from decimal import Decimal
from fractions import Fraction

from market.auctions import queries as auctions
from market.auctions.models import Auction
from market.delivery import queries as delivery
from market.foundation.access import Actor, Permission, require
from market.foundation.errors import Refused
from market.foundation.numbers import cents, nearest
from market.foundation.text import Text
from market.foundation.time import clock
from market.register import queries as register
from market.register.models import Unit
from settlement.metering import keys
from settlement.metering import queries as metering
from settlement.metering.models import Upload
from settlement.metering.series import Kind
from settlement.srad import inputs, past_curve
from settlement.srad.past_curve import LOOK_BACK, PastCurve
from settlement.srad.rules import what_if as rules
from settlement.srad.rules.advice import Advice, advise
from settlement.srad.rules.cycles import PER_HOUR, Cycles
from settlement.srad.rules.facts import ZERO, Facts, Standing

MOST_ACTIVATION_HOURS = 100
_KW = Decimal("0.001")  # in MW


@dataclass(frozen=True)
class WhatIf:
    outcomes: list[rules.Outcome]
    service_hours: int
    toll: str
    past_hours: list[datetime]
    source: Kind = Kind.TELEMETRY
    activations: int = 0
    past_mw: tuple[tuple[Decimal, Decimal], ...] = ()  # each past hour's mean and lowest power, at the meters
    advice: Advice = Advice(None, None, None, None)  # noqa: RUF009 (it is frozen)
    counts_unaccepted: bool = False  # uploads that await the operator were read too

    @property
    def best(self) -> rules.Outcome:
        return rules.best(self.outcomes)


def what_if(
    *,
    actor: Actor,
    unit: Unit,
    auction: Auction,
    price: Decimal,
    least: Decimal | None,
    most: Decimal | None,
    energy_price: Decimal | None = None,
    activation_hours: int | None = None,
) -> WhatIf:
    """By default, from the smallest block to what the unit may offer.

    Activations count only with an `energy_price`. Their hours are the call's estimate, unless others are given.
    The company's uploads that await the operator count here, since no money rests on it.
    """
    require(actor, Permission.VIEW, unit.company_id)
    if price < 0:
        raise Refused(Text("The price cannot be negative."), field="price")
    terms, hours = auction.rule_set, _activation_hours(auction, energy_price, activation_hours)
    allowed = _most(unit, auction)
    least, most = max(least or ZERO, terms.smallest_block_mw), allowed if most is None else most
    if not rules.offers(least, most, terms.mw_step):
        raise Refused(Text("No offer that the call allows lies in this range (AUC-2)."), field="most")
    facts = _facts(unit, auction, price, least, hours)
    past, rows = _stand_ins(unit, facts)
    cycles = Cycles(past.cycles.watts[rows], past.cycles.silent[rows])
    compared = rules.compare(facts, cycles, least, most, energy_price or ZERO)
    advice = advise(facts, cycles, allowed, energy_price or ZERO, compared)
    return replace(_answer(facts, past, rows, compared), advice=advice, counts_unaccepted=bool(_unaccepted(unit)))


def past_used(*, actor: Actor, unit: Unit, auction: Auction) -> WhatIf:
    """The past hours on which `what_if` rests, with no outcome."""
    require(actor, Permission.VIEW, unit.company_id)
    facts = _facts(unit, auction, ZERO, ZERO, 0)
    return _answer(facts, *_stand_ins(unit, facts), [])


def _facts(unit: Unit, auction: Auction, price: Decimal, mw: Decimal, activation_hours: int) -> Facts:
    terms, calendar, (start, end) = auction.rule_set, auction.calendar, auction.calendar.span
    standing = Standing(start, mw, delivery.tolls(unit, start, end)[0][2])
    orders = rules.orders(terms, calendar, activation_hours)
    return Facts(unit.code, terms, calendar, price, start, end, (standing,), orders=orders, losses=inputs.losses())


def _answer(facts: Facts, past: PastCurve, rows: list[int], outcomes: list[rules.Outcome]) -> WhatIf:
    used, toll = sorted(set(rows)), facts.standings[0].toll
    watts = past.cycles.watts[used]
    kws = nearest(watts.sum(axis=1), PER_HOUR * 1000).tolist(), nearest(watts.min(axis=1), 1000).tolist()
    past_mw = tuple((mean * _KW, lowest * _KW) for mean, lowest in zip(*kws, strict=True))
    return WhatIf(outcomes, len(rows), toll, [past.hours[n] for n in used], past.kind, len(facts.orders), past_mw)


def recent_energy_price() -> Decimal | None:
    """The mean scheduled tertiary price on record for the last weeks, as a first guess at PMRADS."""
    prices = metering.load(keys.SCHEDULED_PRICE, clock.now() - LOOK_BACK, clock.now()).valid().resampled(15)
    return cents(Fraction(int(prices.values.sum()), len(prices) * 10**prices.kind.places)) if prices else None


def _most(unit: Unit, auction: Auction) -> Decimal:
    """Before it is qualified, the power that the unit has listed."""
    return auctions.biddable_mw(auction, unit) or register.totals(unit)[2] or auction.rule_set.smallest_block_mw


def _activation_hours(auction: Auction, energy_price: Decimal | None, asked: int | None) -> int:
    if asked is None:
        return 0 if energy_price is None else min(auction.activation_hours, MOST_ACTIVATION_HOURS)
    if not 0 <= asked <= MOST_ACTIVATION_HOURS:
        raise Refused(Text("Give from 0 to {most} hours.", most=MOST_ACTIVATION_HOURS), field="activation_hours")
    if asked and energy_price is None:
        raise Refused(Text("To include activations, give the price of their energy."), field="energy_price")
    return asked


def _unaccepted(unit: Unit) -> list[int]:
    return list(Upload.objects.filter(company=unit.company_id, state=Upload.State.PENDING).values_list("pk", flat=True))


def _stand_ins(unit: Unit, facts: Facts) -> tuple[PastCurve, list[int]]:
    """The first curve that has a stand-in for every service hour."""
    lacking = facts.service_hours
    with metering.supposing(added=_unaccepted(unit)):
        for curve in past_curve.curves(unit):
            rows = rules.stand_ins(curve.hours, facts)
            if None not in rows:
                return curve, [row for row in rows if row is not None]
            unmatched = tuple(hour for hour, row in zip(facts.service_hours, rows, strict=True) if row is None)
            lacking = min(lacking, unmatched, key=len)
    none = Text("The unit has no whole hour of telemetry or meter readings.")
    some = Text(
        "The unit has no whole hour of data on the same weekday and at the same time as {hour}.", hour=lacking[0]
    )
    remedy = Text("Send at least a full week, for all its installations.")
    raise Refused(
        Text("{first} {second}", first=none if lacking == facts.service_hours else some, second=remedy), field="unit"
    )
