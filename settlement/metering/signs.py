"""DAT-1: a month's sign is that of its samples' sum (SET-2), so samples sent now could turn its past into exports."""

from collections import defaultdict
from collections.abc import Callable, Collection, Mapping
from datetime import date

import numpy as np
from django.db.models import F, QuerySet

from market.delivery import queries as delivery
from market.foundation.prepared import prepared
from market.foundation.time import clock
from market.foundation.time.local import HOUR, floor, month_span
from settlement.metering import keys, queries
from settlement.metering.keys import Key
from settlement.metering.models import SignMargin
from settlement.metering.series import Series, joined

IDLE_WATTS = 100_000  # the least that a UF may contract (REG-3): a month that never reached it has no sign to keep

# Each gives, by unit id, the sign declared for a month. A service adds its own from its `tasks.py`.
DECLARED: list[Callable[[Collection[int], date], Mapping[int, int]]] = []


def reversed_by(added: Mapping[Key, Series], units: Mapping[Key, int]) -> set[int]:
    """The units whose past hours these samples would give the other sign. The others' are taken as stored."""
    months: dict[tuple[int, date], dict[Key, list[Series]]] = defaultdict(lambda: defaultdict(list))
    for key, series in added.items():
        for day, part in series.valid().by_day() if key in units else ():
            months[units[key], day.replace(day=1)][key].append(part)
    return {
        unit
        for (unit, month), own in months.items()
        if _reverses(unit, month, {key: joined(parts) for key, parts in own.items()})
    }


def forget(company_id: int | None) -> None:
    """After telemetry has come to count, or ceased to, by the operator's decision."""
    SignMargin.objects.filter(**({"unit__company": company_id} if company_id else {})).delete()


@prepared
def _margin(unit: int, month: date) -> QuerySet[SignMargin, float]:
    return SignMargin.objects.filter(unit=unit, month=month).values_list("watts", flat=True)


def _reverses(unit: int, month: date, added: Mapping[Key, Series]) -> bool:
    """The month is added up only when the samples of the other sign since the last time could outweigh it."""
    watts = np.concatenate([series.values for series in added.values()])
    if not watts.any():
        return False
    if margin := next(iter(_margin(unit, month)), 0):
        against = float(watts[watts * margin < 0].sum(dtype=float))
        if abs(against) < abs(margin):
            if against:
                SignMargin.objects.filter(unit=unit, month=month).update(watts=F("watts") + against)
            return False
    members = delivery.physical_units_by_unit([unit], *month_span(month))[unit]
    if not members or any(declared([unit], month).get(unit) for declared in DECLARED):
        return False
    stored = queries.load_many({keys.telemetry(uf) for uf, *_ in members}, *month_span(month))
    before = more = 0.0
    has_a_past = False
    for uf, start, end in members:
        old, new = stored[keys.telemetry(uf)].valid().between(start, end), added.get(keys.telemetry(uf))
        before += old.values.sum(dtype=float)
        more += new.between(start, end).values.sum(dtype=float) if new else 0
        has_a_past |= bool((np.abs(old.between(start, floor(clock.now(), HOUR)).values) >= IDLE_WATTS).any())
    if has_a_past and more and np.sign(before) != np.sign(before + more):
        return True
    SignMargin.objects.update_or_create(unit_id=unit, month=month, defaults={"watts": before + more})
    return False
