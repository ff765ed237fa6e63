"""Applies the tests of REG-9 to the data loaded, for the delivery in force."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

from django.db.models import Max

from market.activations import queries as activations
from market.auctions.models import Auction
from market.delivery import queries as delivery
from market.foundation.queries import working_days
from market.foundation.time import clock
from market.foundation.time.local import DAY, at_local, day_span, days, local_day
from market.register.models import Unit
from market.rule_sets import Grounds
from settlement.disqualification import rules
from settlement.disqualification.models import Proceeding
from settlement.metering import keys
from settlement.metering import queries as metering
from settlement.srad import queries as srad

Ground = Proceeding.Ground


@dataclass(frozen=True)
class Watch:
    """One unit in one delivery, to be judged up to and including `last`."""

    unit: Unit
    auction: Auction
    heard: set[date]
    last: date

    @property
    def is_2022(self) -> bool:
        return self.auction.rule_set.grounds is Grounds.DECREE


def watches() -> list[Watch]:
    """A day that no unit has data for yet is a late upload, and no ground."""
    held = delivery.holdings_at(clock.now())
    heard = [_days_heard(holding.unit, holding.auction) for holding in held]
    loaded = max((day for own in heard for day in own), default=None)
    if loaded is None:
        return []
    last = min(loaded, clock.today() - DAY)
    return [Watch(holding.unit, holding.auction, own, last) for holding, own in zip(held, heard, strict=True)]


def evidence(watch: Watch) -> Iterator[tuple[str, rules.Evidence]]:
    """On each ground that has no proceeding open, over the days that no earlier one covered."""
    tests = {Ground.LINKS: _links, Ground.AVAILABILITY: _availability, Ground.ACTIVATIONS: _activations}
    for ground, test in tests.items():
        earlier = watch.unit.proceedings.filter(ground=ground)
        if earlier.filter(decided_at=None).exists():
            continue
        covered = earlier.aggregate(day=Max("last_day"))["day"]
        first = max(watch.auction.first_day, covered + DAY if covered else date.min)
        if first <= watch.last and (found := test(watch, first)):
            yield ground, found


def _days_heard(unit: Unit, auction: Auction) -> set[date]:
    physical_units = [uf for uf, _, _ in delivery.physical_units(unit, *auction.calendar.span)]
    series = [keys.telemetry(uf) for uf in physical_units]
    if auction.rule_set.hourly_meters:
        series += [keys.uf_meter(uf) for uf in physical_units]
        series += [keys.meter(c) for member in delivery.members(unit, *auction.calendar.span) for c in member.cups]
    return set().union(*metering.days_heard(series, auction.first_day, auction.last_day).values())


def _links(watch: Watch, first: date) -> rules.Evidence | None:
    """A UP that is not registered has no link to lose."""
    held = delivery.awards(watch.unit, *day_span(first, watch.last))
    spans = [(max(h.start, h.registered_from), h.end) for h in held if h.registered_from]
    silent = {day for start, end in spans for day in days(local_day(start), local_day(end) - DAY)} - watch.heard
    return rules.links_down_2022(silent, working_days()) if watch.is_2022 else rules.links_down(silent)


def _availability(watch: Watch, first: date) -> rules.Evidence | None:
    shortfalls = srad.shortfalls(watch.unit, *day_span(first, watch.last))
    hours = [(hour, mw > 0) for hour, mw in sorted(shortfalls.items())]
    if watch.is_2022:
        return rules.unavailable_2022(hours, first, watch.last)
    return rules.unavailable(hours, len(watch.auction.calendar.hours))


def _activations(watch: Watch, first: date) -> rules.Evidence | None:
    span = at_local(first), clock.now()
    failed = {activation.pk for activation in srad.failed_activations(watch.unit, *span)}
    counted = [one for one in activations.touching(watch.unit, *span) if one.day >= first and not one.voided]
    ordered = [(one.day, one.pk in failed) for one in counted]
    return rules.failed_activations_2022(ordered) if watch.is_2022 else rules.failed_activations(ordered)
