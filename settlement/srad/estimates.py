"""OUT-3 and OUT-4: what an outage would cost, worked out by the settlement's own rules."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import timedelta
from decimal import Decimal
from fractions import Fraction

from market.auctions import queries as auction_queries
from market.auctions import results
from market.auctions.models import Auction, Offer
from market.auctions.rules import review
from market.delivery import queries as delivery
from market.foundation.numbers import cents, plain, quantity
from market.foundation.text import Text
from market.foundation.time.local import HOUR, floor
from market.outages.regimes import Cost, Draft
from market.register.models import Unit
from market.sealing.fields import Locked
from settlement.srad import history, inputs, queries, stored
from settlement.srad.rules import allowance, settle
from settlement.srad.rules.availability import Basis, Hour, bases_by_standing
from settlement.srad.rules.cycles import Cycles, whole_hours
from settlement.srad.rules.facts import ZERO, Facts, Standing
from settlement.srad.rules.sign import consumption_sign

RECENT = timedelta(days=7)
_SECOND = timedelta(seconds=1)


@dataclass(frozen=True)
class _Habit:
    """The unit's recent service hours that had no gap, activation or outage."""

    cycles: Cycles
    factors: list[Fraction]

    def added_shortfall(self, award_mw: Decimal, lost_mw: Decimal) -> Fraction:
        """max(0, award − max(0, value − lost)) is max(0, award + lost − value) − max(0, lost − value)."""
        during, floored, usual = (self._mean_short_of(mw) for mw in (award_mw + lost_mw, lost_mw, award_mw))
        return max(Fraction(0), during - floored - usual)

    def _mean_short_of(self, mw: Decimal) -> Fraction:
        return Fraction(sum(self.cycles.shortfalls(mw, self.factors))) / len(self.factors)


def outage_cost(draft: Draft) -> Cost:
    unit = draft.physical_unit.unit
    auctions = dict.fromkeys(holding.auction for holding in delivery.awards(unit, draft.start, draft.end))
    costs = [cost for auction in auctions if (cost := _in_delivery(draft, unit, auction))]
    costs += [cost for offer in _pending_offers(draft) if (cost := _if_it_wins(draft, offer))]
    if not costs:
        notes = [Text("It touches no service hour in which the unit holds an award.")]
        if draft.shown_to and draft.shown_to.blind_to_offers:
            notes.append(Text("This token cannot read offers, so the cost if one wins is left out."))
        return Cost(cents(0), notes)
    return replace(
        costs[0],
        amount=sum((cost.amount or ZERO for cost in costs), ZERO),
        notes=[note for cost in costs for note in cost.notes],
        if_offer_wins=costs[-1].if_offer_wins,
    )


def _pending_offers(draft: Draft) -> list[Offer]:
    if draft.shown_to is None or draft.shown_to.blind_to_offers:
        return []
    own = auction_queries.own_offers(draft.shown_to).filter(unit=draft.physical_unit.unit)
    return [offer for offer in auction_queries.undecided(own) if not isinstance(offer.blocks, Locked)]


def _if_it_wins(draft: Draft, offer: Offer) -> Cost | None:
    auction = offer.auction
    stake = review.stake(offer.bid.blocks, auction.rule_set, results.last_price())
    award, span = Standing(auction.calendar.span[0], stake.mw), (floor(draft.start, HOUR), draft.end)
    facts = Facts(offer.unit.code, auction.rule_set, auction.calendar, stake.price, *span, (award,))
    if not facts.awarded_hours:
        return None
    cost = _whole_hours(draft, facts) if facts.rules.outages_exempt else _by_telemetry(draft, facts, None, ZERO)
    note = Text(
        "If your offer of {mw} MW wins at {price} €, this costs {amount} €; if not, nothing in that delivery.",
        mw=Decimal(plain(stake.mw)),
        price=cents(stake.price),
        amount=cost.amount,
    )
    return replace(cost, notes=[note, *cost.notes], if_offer_wins=True)


def _in_delivery(draft: Draft, unit: Unit, auction: Auction) -> Cost | None:
    whole = inputs.outline(unit, auction)
    facts = whole and replace(whole, start=floor(draft.start, HOUR), end=draft.end)
    if facts is None or not facts.awarded_hours:
        return None
    if facts.rules.outages_exempt:
        return _whole_hours(draft, facts)
    forecast = queries.allowance(unit, auction)
    facts = replace(facts, unmet_before_mwh=forecast.expected_by(facts.start) if forecast else ZERO)
    usual_mw = quantity(forecast.rate_mw) if forecast else ZERO
    return _by_telemetry(draft, facts, _habit(unit, auction, facts), usual_mw)


def _by_telemetry(draft: Draft, facts: Facts, habit: _Habit | None, usual_mw: Decimal) -> Cost:
    """`usual_mw` is the shortfall forecast for each hour: it uses up the allowance, but is not the outage's cost."""
    likely, worst = list(_hours(draft, facts, habit)), list(_hours(draft, facts, None))
    if habit:
        note = Text(
            "Estimated from the last week of telemetry, less {mw} MW, in {hours}. "
            "If the unit consumes no more than its award, it costs {most} € (SET-3).",
            mw=Decimal(plain(draft.mw)),
            hours=_service_hours(len(likely)),
            most=_charge(facts, worst, usual_mw),
        )
    else:
        note = Text(
            "With no recent telemetry, every MW lost counts as a shortfall in {hours} (SET-3).",
            hours=_service_hours(len(likely)),
        )
    left = max(ZERO, (allowance.limit(facts, likely[0].start) or ZERO) - facts.unmet_before_mwh)
    after = left - sum(hour.shortfall_mw + usual_mw for hour in likely)
    k, notes = facts.rules.shortfall_factor, [note]
    if not left:
        notes.append(Text("The allowance is expected to be used up by then, so it is charged {k} times over.", k=k))
    elif after < 0:
        notes.append(Text("The allowance would run out in it, and the rest is charged {k} times over.", k=k))
    return Cost(_charge(facts, likely, usual_mw), notes, left, max(ZERO, after))


def _service_hours(count: int) -> Text:
    return Text("1 service hour") if count == 1 else Text("{count} service hours", count=count)


def _whole_hours(draft: Draft, facts: Facts) -> Cost:
    awards = {hour: facts.standing_at(hour).award_mw for hour in facts.awarded_hours}
    if draft.planned:
        lost = sum((cents(mw * facts.price) for mw in awards.values()), ZERO)
        return Cost(lost, [Text("The pay of {hours} is lost (OUT-3).", hours=_service_hours(len(awards)))])
    charge = _charge(facts, [Hour(hour, mw, Basis.UNPLANNED, mw) for hour, mw in awards.items()])
    return Cost(
        charge, [Text("The whole award counts as short in {hours} (OUT-3).", hours=_service_hours(len(awards)))]
    )


def _hours(draft: Draft, facts: Facts, habit: _Habit | None) -> Iterator[Hour]:
    awards = {standing.award_mw for standing in facts.standings}
    short = {mw: habit.added_shortfall(mw, draft.mw) if habit else Fraction(min(mw, draft.mw)) for mw in awards}
    for hour in facts.awarded_hours:
        award = facts.standing_at(hour).award_mw
        seconds = (min(draft.end, hour + HOUR) - max(draft.start, hour)) // _SECOND
        yield Hour(hour, award, Basis.TELEMETRY, quantity(short[award] * seconds / 3600))


def _charge(facts: Facts, hours: list[Hour], usual_mw: Decimal = ZERO) -> Decimal:
    in_all = [hour._replace(shortfall_mw=hour.shortfall_mw + usual_mw) for hour in hours]
    tallies = zip(allowance.tallies(facts, in_all), hours, strict=True)
    return cents(-sum(settle.charge_for(facts, tally._replace(hour=hour)) for tally, hour in tallies))


def _habit(unit: Unit, auction: Auction, facts: Facts) -> _Habit | None:
    first, last = auction.calendar.span
    until = history.data_until(unit, replace(facts, start=first, end=last))
    part = inputs.part(unit, auction, until - RECENT, until)
    runs = list(bases_by_standing(part.facts)) if part else []
    if part is None or not runs:
        return None
    standing, bases = runs[-1]
    usual = [hour for hour, basis in bases.items() if basis is Basis.TELEMETRY]
    readings, names = stored.load([part], None), [uf.name for uf in standing.members]
    hours, cycles = whole_hours(readings.telemetry, names, usual, consumption_sign(part.facts, readings))
    return _Habit(cycles, [part.facts.losses.factor(standing.toll, hour) for hour in hours]) if hours else None
