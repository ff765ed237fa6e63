"""ACT-5: what anyone may read of a month's activations at this instant. Nothing here takes an actor."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from decimal import Decimal
from fractions import Fraction
from itertools import groupby
from typing import Generic, TypeVar

from market.activations.models import Activation
from market.auctions.rules import embargo
from market.foundation.numbers import cents
from market.foundation.time import clock
from market.foundation.time.local import QUARTER, at_local, local_day, month_span
from settlement.disclosure.energy import Redispatch, redispatches

K = TypeVar("K", bound=Hashable)

# The terms are those of an auction's results, counted from the day of programming.
by_participant_at, by_unit_at = embargo.participants_public_at, embargo.bids_public_at


@dataclass(frozen=True)
class Order:
    start: datetime
    end: datetime
    mw: Decimal
    ended_early: bool = False
    voided: bool = False


@dataclass(frozen=True)
class Total(Generic[K]):
    key: K
    energy_mwh: Decimal
    price: Decimal | None  # the mean, weighted by energy; None while any is missing
    provisional: bool


@dataclass(frozen=True)
class Results:
    orders: list[Order]
    quarters: list[Total[datetime]]
    days: list[Total[date]]
    participants: list[Total[tuple[date, str]]]
    units: list[Total[tuple[datetime, str, str]]]  # quarter, participant and UP
    more_participants_at: datetime | None  # when the next embargo ends
    more_units_at: datetime | None


def latest_day() -> date | None:
    return Activation.objects.filter(start__lte=clock.now()).values_list("day", flat=True).first()


def results(month: date) -> Results:
    now, (start, end) = clock.now(), month_span(month)
    begun = Activation.objects.filter(start__lte=now, start__lt=end, end__gt=start).select_related("unit__company")
    activations = list(begun.order_by("start", "dispatch", "end", "voided"))
    ended = [one for one in redispatches(activations) if start <= one.start < end and one.start + QUARTER <= now]

    def released(moment_of: Callable[[date], datetime]) -> list[Redispatch]:
        return [one for one in ended if moment_of(local_day(one.start)) <= now]

    def next_release(moment_of: Callable[[date], datetime]) -> datetime | None:
        return min((at for one in ended if (at := moment_of(local_day(one.start))) > now), default=None)

    return Results(
        orders=[
            _order(list(run)) for _, run in groupby(activations, lambda one: (one.dispatch_id, one.end, one.voided))
        ],
        quarters=totals(ended, lambda one: one.start),
        days=totals(released(lambda day: at_local(day, 24)), lambda one: local_day(one.start)),
        participants=totals(released(by_participant_at), lambda one: (local_day(one.start), _company(one))),
        units=totals(released(by_unit_at), lambda one: (one.start, _company(one), one.activation.unit.code)),
        more_participants_at=next_release(by_participant_at),
        more_units_at=next_release(by_unit_at),
    )


def first_unpriced_quarter() -> datetime | None:
    """Of the last three days, the first that has ended and cannot be published with its price."""
    now = clock.now()
    recent = redispatches(list(Activation.objects.filter(start__lte=now, end__gt=now - timedelta(days=3))))
    return min((one.start for one in recent if one.price is None and one.start + QUARTER <= now), default=None)


def totals(rows: Iterable[Redispatch], key: Callable[[Redispatch], K]) -> list[Total[K]]:
    groups = defaultdict(list)
    for row in sorted(rows, key=lambda row: (row.start, row.activation.unit.code)):
        groups[key(row)].append(row)
    return [
        Total(name, sum((row.energy_mwh for row in run), Decimal(0)), _price(run), any(r.provisional for r in run))
        for name, run in groups.items()
    ]


def _price(rows: Sequence[Redispatch]) -> Decimal | None:
    priced = [(Fraction(row.energy_mwh), row.price) for row in rows if row.price is not None]
    if len(priced) < len(rows):
        return None
    energy = sum(mwh for mwh, _ in priced)
    return cents(sum(mwh * Fraction(price) for mwh, price in priced) / Fraction(energy) if energy else priced[0][1])


def _order(activations: Sequence[Activation]) -> Order:
    first, mw = activations[0], sum((one.mw for one in activations), Decimal(0))
    return Order(first.start, first.end, mw, first.ended_early, first.voided)


def _company(row: Redispatch) -> str:
    return row.activation.unit.company.name
