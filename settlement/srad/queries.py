"""What the settlement's rules say of a unit now, for pages and for other features."""

from datetime import datetime
from decimal import Decimal

from django.db.models import QuerySet

from market.activations import queries as activations
from market.activations.models import Activation
from market.auctions.models import Auction
from market.delivery import queries as delivery
from market.foundation.access import Actor, scoped
from market.foundation.time import clock
from market.foundation.time.local import HOUR, QUARTER, floor
from market.register.models import Unit
from settlement.srad import history, inputs, stored
from settlement.srad.inputs import Part
from settlement.srad.models import Outlook
from settlement.srad.rules import activation as activation_rules
from settlement.srad.rules.prices import market_price
from settlement.srad.rules.readings import Gaps, Lack, Readings
from settlement.srad.rules.trace import Curve as Curve
from settlement.srad.rules.trace import trace
from settlement.srad.rules.trend import Allowance


def outlooks(actor: Actor) -> QuerySet[Outlook]:
    return scoped(actor, Outlook.objects.select_related("unit__company", "auction"), "unit__company")


def deliveries(unit: Unit) -> list[Auction]:
    """Those in which the unit held or will hold an award, in order."""
    since = Auction.objects.filter(state=Auction.State.FINAL).order_by("first_day").first()
    return list(dict.fromkeys(h.auction for h in delivery.awards(unit, since.calendar.span[0]))) if since else []


def allowance(unit: Unit, auction: Auction) -> Allowance | None:
    """SET-3. None under rules with no allowance, or where the unit has no award."""
    past = history.history(unit, auction) if auction.rule_set.allowance is not None else None
    return past.allowance() if past else None


def shortfalls(unit: Unit, start: datetime, end: datetime) -> dict[datetime, Decimal]:
    """The PNODISP of every service hour with an award, as far as there are data."""
    auctions = dict.fromkeys(holding.auction for holding in delivery.awards(unit, start, end))
    pasts = [past for auction in auctions if (past := history.history(unit, auction))]
    return {hour: mw for past in pasts for hour, mw in past.shortfalls.items() if start <= hour < end}


def failed_activations(unit: Unit, start: datetime, end: datetime) -> list[Activation]:
    """Those that ended with energy not delivered (SET-7), or with a programme below the award (SET-6).

    One whose programme or measurements have yet to arrive is not judged, nor is a voided one (ACT-6).
    """
    ended = [one for one in activations.touching(unit, start, end) if one.end <= clock.now() and not one.voided]
    return [one for one in ended if any(_failed(unit, part) for part in parts_of(one))]


def activation_quarters(
    activation: Activation,
) -> list[tuple[datetime, Decimal | None, Decimal | None, Decimal | None]]:
    """SET-5, by quarter: its start, the programme's MW, ERADS and PMRADS. What is not known yet is None."""
    rows = []
    for part in parts_of(activation):
        readings = stored.load([part], None)
        for quarter in activation_rules.quarters(part.facts, readings, Gaps()):
            known = quarter.programme_mwh is None or quarter.start in readings.programme_mwh
            programme = quarter.programme_mwh * 4 if known and quarter.programme_mwh is not None else None
            priced = quarter.fallback or market_price(readings, quarter.start) is not None
            rows.append(
                (quarter.start, programme, quarter.energy_mwh if known else None, quarter.price if priced else None)
            )
    return rows


def consumption(unit: Unit, start: datetime, end: datetime) -> Curve:
    """SET-2: each cycle's MW at busbars, or None where some UF has no value."""
    parts = map(stored.with_sign_of_month, inputs.parts(unit, floor(start, HOUR), end))
    points = {at: mw for part in parts for at, mw in curve(part, stored.load([part], None), silent_as_gap=True)}
    return [(at, mw) for at, mw in sorted(points.items()) if start <= at < end]


def consumption_around(activation: Activation) -> Curve:
    """From half an hour before its order to a quarter after its end, or to now."""
    return consumption(activation.unit, activation.ordered_at - 2 * QUARTER, min(clock.now(), activation.end + QUARTER))


def curve(part: Part, readings: Readings, *, silent_as_gap: bool = False) -> Curve:
    return trace(part.facts, readings).curve(silent_as_gap=silent_as_gap)


def parts_of(activation: Activation) -> list[Part]:
    parts = inputs.parts(activation.unit, *activation.hours)
    return [part for part in parts if activation.ordered_at in part.facts.orders]


def _failed(unit: Unit, part: Part) -> bool:
    facts, readings, gaps = stored.with_sign_of_month(part).facts, stored.load([part], None), Gaps()
    quarters = list(activation_rules.quarters(facts, readings, gaps))
    checks = list(activation_rules.checks(facts, readings, gaps, quarters))
    if gaps.has(Lack.PROGRAMME) or gaps.has(Lack.METER):
        return False
    awaited = any(check.silent_cycles for check in checks) and history.data_until(unit, facts) < facts.end
    return not awaited and (any(check.failed_mwh for check in checks) or any(q.unactivated_mwh for q in quarters))
