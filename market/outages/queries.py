from collections.abc import Collection, Iterable
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal

from django.db.models import Exists, OuterRef, Q, QuerySet

from market.delivery.models import Ending, Membership
from market.delivery.queries import FOREVER, memberships
from market.foundation.access import Actor, scoped
from market.foundation.queries import services_on
from market.foundation.time import clock
from market.foundation.time.local import HOUR
from market.outages import regimes, rules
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


@dataclass(frozen=True)
class Absence:
    """A stretch in which a UF lacks some MW. Those of one UF may overlap, and then add up."""

    unit_id: int
    physical_unit_id: int
    start: datetime
    end: datetime
    mw: Decimal
    planned: bool


def absences(
    units: Iterable[Unit | int], start: datetime, end: datetime, without: Collection[object] = ()
) -> list[Absence]:
    """Every absence that touches [start, end), uncut. `without` holds plans or unavailabilities to leave out."""
    touching = {"physical_unit__unit__in": list(units), "start__lt": end, "end__gt": start}
    accepted = Plan.objects.filter(state=Plan.State.ACCEPTED, **touching).select_related("physical_unit")
    declared = Unavailability.objects.filter(state=Unavailability.State.DECLARED, **touching)
    found = [_absence(row, row.end) for row in declared.select_related("physical_unit") if row not in without]
    for plan in accepted.prefetch_related("unavailabilities"):
        if plan not in without:
            first_b19 = min((row.sent_at for row in plan.unavailabilities.all()), default=None)
            found.append(_absence(plan, rules.counts_whole_until(plan.end, first_b19)))
    return [one for one in found if max(one.start, start) < min(one.end, end)]


def _absence(row: Plan | Unavailability, end: datetime) -> Absence:
    planned = isinstance(row, Plan) or row.reason == rules.MAINTENANCE
    return Absence(row.physical_unit.unit_id, row.physical_unit_id, row.start, end, row.mw, planned)


def planned(unit: Unit, start: datetime, end: datetime) -> list[Interval]:
    """The authorised maintenance of any of the unit's UFs: merged, in order, cut to [start, end)."""
    return rules.clipped(((a.start, a.end) for a in absences([unit], start, end) if a.planned), start, end)


def unplanned(unit: Unit, start: datetime, end: datetime) -> list[Interval]:
    """Likewise, its unavailabilities other than B19."""
    return rules.clipped(((a.start, a.end) for a in absences([unit], start, end) if not a.planned), start, end)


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
    uses = []
    for cap in regimes.caps(unit, min(d.start for d in drafts), max(d.end for d in drafts)):
        if not cap.hours:
            continue
        span = min(cap.hours), max(cap.hours) + HOUR
        if added := _hours_counted(cap, drafts):
            used, kept = (_hours_counted(cap, absences([unit], *span, gone)) for gone in ((), without))
            uses.append(CapUse(cap, len(used), len(kept | added)))
    return uses


def _hours_counted(cap: regimes.Cap, outages: Iterable[Absence | regimes.Draft]) -> set[datetime]:
    counted = ((one.start, one.end) for one in outages if one.planned or cap.counts_unplanned)
    return rules.hours_touched(counted).intersection(cap.hours)
