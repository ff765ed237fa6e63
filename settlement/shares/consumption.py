"""A customer's consumption beside its part of the award, by service hour."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from fractions import Fraction
from typing import Any

from market.foundation.numbers import quantity
from settlement.metering import keys
from settlement.metering import queries as metering
from settlement.runs.adjustments.rules import service_inputs
from settlement.shares.models import Share
from settlement.shares.rules.causes import Evidence
from settlement.shares.rules.curves import MISSING, Curves
from settlement.srad import stored
from settlement.srad.inputs import Part
from settlement.srad.rules.cycles import OLDEST, PER_HOUR, WATTS_PER_MW, Samples, read_cycles
from settlement.srad.settler import pinned_parts


@dataclass(frozen=True)
class Hour:
    start: datetime
    part_mw: Decimal
    mean_mw: Decimal | None  # at busbars; None where a meter lacks

    @property
    def short_mw(self) -> Decimal | None:
        return None if self.mean_mw is None else max(Decimal(0), self.part_mw - self.mean_mw)


def by_hour(share: Share) -> list[Hour]:
    """Of the customer's sites that have telemetry or a meter curve, together."""
    calculation = share.sharing.statement.calculation
    pinned = service_inputs(calculation.inputs) if calculation else None
    if pinned is None:
        return []
    parts: dict[datetime, Decimal] = defaultdict(Decimal)
    watts: dict[datetime, list[Fraction | None]] = defaultdict(list)
    for part in map(stored.with_sign_of_month, pinned_parts(pinned)):
        for site in (site for site in share.sites if site["evidence"] != [Evidence.WEIGHT]):
            for span in site["parts"]:
                start, end = (datetime.fromisoformat(span[edge]) for edge in ("start", "end"))
                if not (hours := [hour for hour in part.facts.awarded_hours if start <= hour < end]):
                    continue
                if Evidence.TELEMETRY in site["evidence"]:
                    means = _by_telemetry(part, span["physical_unit"], hours, pinned["series"])
                else:
                    means = _by_meter(part, site, hours, share.sharing.curves_pin)
                for hour, mean in zip(hours, means, strict=True):
                    parts[hour] += Decimal(span["mw"])
                    watts[hour].append(mean)
    return [
        Hour(hour, parts[hour], None if None in own else quantity(sum(filter(None, own), Fraction(0)) / WATTS_PER_MW))
        for hour, own in sorted(watts.items())
    ]


def _by_telemetry(part: Part, name: str, hours: list[datetime], pin: int) -> list[Fraction | None]:
    facts, samples = part.facts, {}
    if name in part.physical_units:
        series = metering.load(keys.telemetry(part.physical_units[name]), facts.start - OLDEST, facts.end, pin).valid()
        samples[name] = Samples(series.times, series.values)
    sums = read_cycles(samples, [name], hours, facts.consumption_sign).watts.sum(axis=1).tolist()
    factors = (facts.losses.factor(facts.standing_at(hour).toll, hour) for hour in hours)
    return [watts * factor / PER_HOUR for watts, factor in zip(sums, factors, strict=True)]


def _by_meter(part: Part, site: dict[str, Any], hours: list[datetime], pin: int) -> list[Fraction | None]:
    facts = part.facts
    meters = {cups: metering.load(keys.meter(cups), facts.start, facts.end, pin) for cups in site["cups"]}
    curves = Curves(facts, meters, {})
    if (curve := curves.of(site["cups"], site["toll"] or facts.standing_at(hours[0]).toll)) is None:
        return [None] * len(hours)
    quarters = (curve[place : place + 4].tolist() for place in map(curves.place, hours))
    return [None if MISSING in own else Fraction(sum(own), 4) for own in quarters]
