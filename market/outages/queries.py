from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cache
from typing import NamedTuple

from django.db.models import Exists, OuterRef, Q, QuerySet

from market.delivery.models import Ending, Membership
from market.delivery.queries import FOREVER, memberships
from market.foundation.access import Actor, scoped
from market.foundation.queries import services_on
from market.foundation.time import clock
from market.foundation.time.local import HOUR
from market.outages import regimes, rules
from market.outages.absence import Absence, Record, times_in_the_up
from market.outages.models import Plan, Unavailability
from market.outages.rules import Interval
from market.register.models import PhysicalUnit, Unit

_OWNER = "physical_unit__unit__company"


def plans(actor: Actor) -> QuerySet[Plan]:
    return scoped(actor, Plan.objects.select_related(_OWNER), _OWNER)


def unavailabilities(actor: Actor) -> QuerySet[Unavailability]:
    return scoped(actor, Unavailability.objects.select_related(_OWNER), _OWNER)


def in_service() -> QuerySet[PhysicalUnit]:
    """The UFs that can have outages: of a qualified unit, or of one whose exit is still to come, and in its UP."""
    now = clock.now()
    with_an_up = Exists(Membership.objects.filter(unit=OuterRef("unit")))
    in_the_up = Exists(memberships(now, FOREVER).filter(physical_unit=OuterRef("pk")))
    leaving = Exists(Ending.objects.filter(unit=OuterRef("unit"), start__gt=now))
    return PhysicalUnit.objects.filter(
        Q(unit__state=Unit.State.QUALIFIED) | leaving, ~with_an_up | in_the_up, unit__service__in=services_on()
    )


def physical_units(actor: Actor) -> QuerySet[PhysicalUnit]:
    return scoped(actor, in_service().select_related("unit").order_by("unit__code", "name"), "unit__company")


def absences(
    units: Iterable[Unit | int],
    start: datetime,
    end: datetime,
    without: Collection[object] = (),
    as_of: datetime | None = None,
) -> list[Absence]:
    """Every absence that touches [start, end), cut only to the time in which its UF is in the UP.

    `without` holds plans or unavailabilities to leave out. `as_of` gives them as they stood just before that moment.
    """
    record = Record([unit if isinstance(unit, int) else unit.pk for unit in units], start, end, as_of is not None)
    return record.standing(without) if as_of is None else record.before(as_of)


class Counted(NamedTuple):
    """The times of a unit's outages that bear on its money: merged, in order, and cut to the span asked for."""

    planned: list[Interval]  # authorised maintenance
    unplanned: list[Interval]  # unavailabilities other than B19


def counted(
    unit_ids: Collection[int], start: datetime, end: datetime, orders: Collection[rules.Order] = ()
) -> dict[int, Counted]:
    """OUT-3, by unit. In the hours of its `orders`, only what it had declared before them counts."""
    record = Record(unit_ids, start, end, with_past=bool(orders))
    standing, before = record.standing(), cache(record.before)

    def times(unit_id: int, is_planned: bool) -> list[Interval]:
        def own(found: list[Absence]) -> list[Interval]:
            return [(one.start, one.end) for one in found if (one.unit_id, one.planned) == (unit_id, is_planned)]

        intervals = own(standing)
        for order in orders:
            if order.unit_id == unit_id:
                intervals = rules.as_known_to(order, intervals, lambda moment: own(before(moment)))
        return rules.clipped(intervals, start, end)

    return {pk: Counted(times(pk, True), times(pk, False)) for pk in unit_ids}


def planned(unit: Unit, start: datetime, end: datetime, orders: Collection[rules.Order] = ()) -> list[Interval]:
    return counted([unit.pk], start, end, orders)[unit.pk].planned


def unplanned(unit: Unit, start: datetime, end: datetime, orders: Collection[rules.Order] = ()) -> list[Interval]:
    return counted([unit.pk], start, end, orders)[unit.pk].unplanned


def in_the_up(draft: regimes.Draft) -> list[regimes.Draft]:
    """OUT-3: the parts of a draft that will count. Before the UP is registered, the whole of it is expected to."""
    uf = draft.physical_unit
    if not uf.unit.memberships.exists():
        return [draft]
    parts = rules.clipped(times_in_the_up([uf])[uf.pk], draft.start, draft.end)
    return [replace(draft, start=start, end=end) for start, end in parts]


@dataclass(frozen=True)
class CapUse:
    cap: regimes.Cap
    used: int
    after: int  # with the outages being considered

    @property
    def exceeded(self) -> bool:
        return self.after > self.cap.most_hours


def cap_use(unit: Unit, drafts: Iterable[regimes.Draft], without: Collection[object] = ()) -> list[CapUse]:
    """OUT-3: the hours used of each cap that the drafts touch, before and after them."""
    drafts = list(drafts)
    uses, counting = [], [part for draft in drafts for part in in_the_up(draft)]
    for cap in regimes.caps(unit, min(d.start for d in drafts), max(d.end for d in drafts)):
        if added := _hours_counted(cap, counting):
            record = Record([unit.pk], min(cap.hours), max(cap.hours) + HOUR)
            if not unit.memberships.exists():
                record.in_the_up = defaultdict(lambda: [rules.ALWAYS])
            used, kept = (_hours_counted(cap, record.standing(gone)) for gone in ((), without))
            uses.append(CapUse(cap, len(used), len(kept | added)))
    return uses


def _hours_counted(cap: regimes.Cap, outages: Iterable[Absence | regimes.Draft]) -> set[datetime]:
    counted = ((one.start, one.end) for one in outages if one.planned or cap.counts_unplanned)
    return rules.hours_touched(counted).intersection(cap.hours)
