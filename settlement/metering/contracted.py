"""The most that the register says a series' site can take or give."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from decimal import Decimal

from django.db.models import QuerySet, Sum, Value
from django.db.models.functions import Coalesce, Greatest

from market.foundation.services import Service
from market.register.entries import POWER_FIELDS
from market.register.models import LISTED, QUALIFIED, Installation
from market.reserves.models import PhysicalLimit
from settlement.metering.keys import Key
from settlement.metering.owners import Owners

_KW = Greatest(*(Coalesce(period, Value(Decimal(0))) for period in POWER_FIELDS))


def megawatts(keys: Sequence[Key], owners: Owners) -> dict[Key, Decimal]:
    """Contracted power in its highest period, or an RR unit's physical limit. A key with neither is left out."""
    holders = {key: owners.holder_of(key) for key in keys if key.sort in ("uf", "unit")}
    known: dict[tuple[int, str], Decimal] = defaultdict(Decimal)
    for service in {holder.service for holder in holders.values()}:
        for unit, uf, mw in _of_ufs(service, {one.unit_id for one in holders.values() if one.service == service}):
            known[unit, uf.casefold()] = max(known[unit, uf.casefold()], mw)  # a UF outlives a change of case
            known[unit, ""] += mw
    found = {key: known[holder.unit_id, holder.uf_name.casefold()] for key, holder in holders.items()}
    if supplies := {key.name: key for key in keys if key.sort == "cups"}:
        for codes, kw in _installations(owners).annotate(kw=_KW).values_list("cups", "kw"):
            for key in filter(None, map(supplies.get, codes.split())):
                found[key] = max(found.get(key, Decimal(0)), kw / 1000)
    return {key: mw for key, mw in found.items() if mw}


def _installations(owners: Owners) -> QuerySet[Installation]:
    rows = Installation.objects.filter(LISTED | QUALIFIED).order_by()
    return rows if owners.actor.is_staff else rows.filter(unit__company=owners.actor.own_company_id)


def _of_ufs(service: str, units: set[int]) -> Iterator[tuple[int, str, Decimal]]:
    if service == Service.RESERVES:
        limits = PhysicalLimit.objects.filter(physical_unit__unit__in=units)
        for unit, uf, *mw in limits.values_list(
            "physical_unit__unit", "physical_unit__name", "generation_mw", "consumption_mw"
        ):
            yield unit, uf, max(mw)
    elif service == Service.SRAD:
        rows = Installation.objects.filter(LISTED | QUALIFIED, unit__in=units).order_by()
        sums = {"listed": Sum(_KW, filter=LISTED), "qualified": Sum(_KW, filter=QUALIFIED)}
        for unit, uf, *kw in rows.values_list("unit", "physical_unit").annotate(**sums):
            yield unit, uf, max(one or Decimal(0) for one in kw) / 1000
