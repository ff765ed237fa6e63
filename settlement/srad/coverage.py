"""The series that an SRAD unit's month needs, hour by hour (SET-2, SET-8, SET-9)."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime

from market.activations.models import Activation
from market.delivery import queries as delivery
from market.foundation.time.local import HOUR, local_day
from market.outages.rules import Interval
from market.register.models import Unit
from settlement.metering import keys
from settlement.metering.coverage import Need, activation_needs, active_quarters
from settlement.metering.extents import common
from settlement.metering.keys import Key
from settlement.metering.series import Kind


def needs(unit: Unit, start: datetime, end: datetime) -> Iterator[Need]:
    service: list[Interval] = []
    by_meter: list[Interval] = []
    for holding in delivery.awards(unit, start, end) if start < end else ():
        for hour in holding.auction.calendar.hours_between(holding.start, holding.end):
            hourly = holding.auction.rule_set_on(local_day(hour)).hourly_meters
            (by_meter if hourly else service).append((hour, hour + HOUR))
    rows = Activation.objects.filter(unit=unit, start__lt=end, end__gt=start)
    active = active_quarters(list(rows.values_list("start", "end")), start, end)
    supplies: dict[int, dict[Key, list[Interval]]] = defaultdict(lambda: defaultdict(list))
    names, present = {}, defaultdict(list)
    for member in delivery.members(unit, start, end) if active or by_meter else ():
        for cups in member.cups:
            supplies[member.physical_unit_id][keys.meter(cups)].append((member.start, member.end))
    for uf, first, last in delivery.physical_units(unit, start, end):
        names[uf.pk] = uf.name
        present[uf.pk].append((first, last))
    for pk, name in sorted(names.items(), key=lambda pair: pair[1]):
        watched = common([*service, *(active if service else [])], present[pk])
        yield Need(Kind.TELEMETRY, name, watched, [keys.telemetry(pk)])
        read = common([*by_meter, *active], present[pk])
        yield Need(Kind.METER, name, read, [keys.uf_meter(pk)], bool(by_meter), supplies[pk], 60 if by_meter else 15)
    yield from activation_needs(unit.pk, unit.code, active)
