"""When a UF lacks power: by the outages as they stand, or as they stood at an earlier moment."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from datetime import datetime
from decimal import Decimal

from django.db.models import Q

from market.delivery.queries import physical_units_by_unit
from market.foundation.services import Service
from market.outages import rules
from market.outages.models import Plan, Stated, Unavailability, Version
from market.outages.rules import Interval
from market.register.models import PhysicalUnit

_COUNTING = (Plan.State.ACCEPTED, Unavailability.State.DECLARED)


@dataclass(frozen=True)
class Absence:
    """A stretch in which a UF lacks some MW. Those of one UF may overlap, and then add up."""

    unit_id: int
    physical_unit_id: int
    start: datetime
    end: datetime
    mw: Decimal
    planned: bool


class Record:
    """The accepted plans and the unavailabilities of some units that touch [start, end).

    `with_past` also reads their earlier versions, for `before`.
    """

    def __init__(self, unit_ids: Collection[int], start: datetime, end: datetime, with_past: bool = False) -> None:
        self.span = start, end
        touching = Q(start__lt=end, end__gt=start, state__in=_COUNTING)
        plans = Plan.objects.filter(physical_unit__unit__in=unit_ids).select_related("physical_unit__unit")
        declared = Unavailability.objects.filter(physical_unit__unit__in=unit_ids).select_related("physical_unit__unit")
        if with_past:
            once = Version.objects.filter(touching)
            plans = plans.filter(pk__in=once.values("plan")).prefetch_related("versions")
            declared = declared.filter(pk__in=once.values("unavailability")).prefetch_related("versions")
        else:
            plans, declared = plans.filter(touching), declared.filter(touching)
        self.rows: list[Plan | Unavailability] = [*declared, *plans.prefetch_related("unavailabilities")]
        self.in_the_up = times_in_the_up([row.physical_unit for row in self.rows])

    def standing(self, without: Collection[object] = ()) -> list[Absence]:
        rows = (row for row in self.rows if row.state in _COUNTING and row not in without)
        return self._in_the_up(_absence(row, row) for row in rows)

    def before(self, moment: datetime) -> list[Absence]:
        """By what had been sent and decided before that moment."""
        found = []
        for row in self.rows:
            version = next((one for one in row.versions.all() if one.at < moment), None)
            if version and version.state in _COUNTING:
                found.append(_absence(row, version, moment))
        return self._in_the_up(found)

    def _in_the_up(self, whole: Iterable[Absence]) -> list[Absence]:
        return [
            replace(one, start=start, end=end)
            for one in whole
            for start, end in rules.clipped(self.in_the_up[one.physical_unit_id], one.start, one.end)
            if start < self.span[1] and self.span[0] < end
        ]


def times_in_the_up(ufs: Collection[PhysicalUnit]) -> dict[int, list[Interval]]:
    """OUT-3: by UF, when its outages count. Only an SRAD unit has dated members; any other UF always counts."""
    dated = {uf.unit_id for uf in ufs if uf.unit.service == Service.SRAD}
    times = defaultdict(list, {uf.pk: [rules.ALWAYS] for uf in ufs if uf.unit_id not in dated})
    for members in physical_units_by_unit(dated, *rules.ALWAYS).values() if dated else ():
        for uf, start, end in members:
            times[uf.pk].append((start, end))
    return times


def _absence(row: Plan | Unavailability, stated: Stated, moment: datetime = rules.ALWAYS[1]) -> Absence:
    end, planned = stated.end, stated.reason == rules.MAINTENANCE
    if isinstance(row, Plan):
        first_b19 = min((b19.sent_at for b19 in row.unavailabilities.all() if b19.sent_at < moment), default=None)
        end, planned = rules.counts_whole_until(end, first_b19), True
    return Absence(row.physical_unit.unit_id, row.physical_unit_id, stated.start, end, stated.mw, planned)
