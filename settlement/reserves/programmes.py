"""Stored programmes, as the net injection that RR-3 reasons in."""

from collections.abc import Sequence
from datetime import datetime
from decimal import Decimal

from market.register.models import PhysicalUnit
from market.reserves.models import Provider
from market.reserves.product import HOURS_A_QUARTER, ZERO, grouped
from settlement.metering import keys, queries
from settlement.reserves.measuring import net


def net_programmes(
    providers: Sequence[Provider], start: datetime, end: datetime, as_of: datetime
) -> dict[int, dict[datetime, Decimal]]:
    """MW by unit id and quarter: the unit's own programme, or else the sum of those of all its UFs."""
    plants = grouped(PhysicalUnit.objects.filter(unit__in=[p.pk for p in providers]), lambda uf: uf.unit_id)
    wanted = [keys.programme(p) for p in providers] + [keys.uf_programme(uf) for ufs in plants.values() for uf in ufs]
    loaded = queries.load_many(wanted, start, end, queries.current_pin(as_of))
    mwh = {key: series.by_period(15, "MWh") for key, series in loaded.items()}
    found = {}
    for provider in providers:
        parts = [mwh[keys.uf_programme(uf)] for uf in plants[provider.pk]]
        summed = {q: sum((part[q] for part in parts), ZERO) for q in parts[0] if all(q in part for part in parts)}
        own = summed | mwh[keys.programme(provider)]
        found[provider.pk] = {q: net(provider.kind, energy) / HOURS_A_QUARTER for q, energy in own.items()}
    return found
