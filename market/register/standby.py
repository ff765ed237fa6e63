"""REG-2: an RR site may be qualified for SRAD and bid. It leaves RR when a winner puts it in its UP."""

from collections.abc import Mapping
from datetime import datetime

from django.db.models import F, Min, Q, QuerySet

from market.foundation import audit
from market.foundation.access import SYSTEM
from market.foundation.text import Text
from market.foundation.time import clock
from market.foundation.time.local import local_day
from market.participants import notices
from market.register import supplies
from market.register.models import SupplyPoint, Unit


def in_reserves(unit: Unit) -> QuerySet[SupplyPoint]:
    """The spans of RR units that still hold a supply which this SRAD unit lists."""
    return unit.standby_supplies.filter(Q(held_until=None) | Q(held_until__gt=clock.now()))


def follow_up(unit: Unit, joins_at: Mapping[str, datetime]) -> None:
    """Each supply leaves RR at the moment given, and stays in RR if none is. This runs inside an operation."""
    moved = [point for point in in_reserves(unit) if point.held_until != joins_at.get(point.cups)]
    for point in moved:
        supplies.spans(clock.now()).filter(unit=unit, cups=point.cups).update(held_until=F("held_from"))
        point.held_until = joins_at.get(point.cups)
        point.save(update_fields=["held_until"])
        if point.held_until:
            SupplyPoint.objects.create(unit=unit, cups=point.cups, held_from=point.held_until)
    for provider in {point.unit for point in moved}:
        _set_last_hour(provider)


def _set_last_hour(provider: Unit) -> None:
    """Its qualification rests on a test of all its sites, so the first to leave ends it."""
    leaves_at = provider.supply_points.exclude(standby_for=None).aggregate(first=Min("held_until"))["first"]
    if leaves_at == provider.leaves_at:
        return
    audit.update(SYSTEM, "unit.change", provider, company_id=provider.company_id, leaves_at=leaves_at)
    if leaves_at:
        subject = Text(
            "{unit} leaves RR on {day}, when a site of its own joins SRAD (REG-2)",
            unit=provider,
            day=local_day(leaves_at),
        )
    else:
        subject = Text("{unit} stays in RR: none of its sites is to join SRAD (REG-2)", unit=provider)
    notices.tell_company(provider.company_id, subject, path=f"/reserves/units/{provider.pk}/")
    notices.tell_operator(subject, path=f"/admin/reserves/provider/{provider.pk}/change/")
