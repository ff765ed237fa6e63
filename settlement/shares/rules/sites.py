"""SHR-1: the sites of a unit, and each one's part of the award as they come and go."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from settlement.srad.rules.cycles import WATTS_PER_MW
from settlement.srad.rules.facts import Facts, Standing


class Site(NamedTuple):
    """An installation under one customer and fee: what gets an amount of its own."""

    name: str
    supplies: tuple[str, ...] = ()
    customer_id: int | None = None
    fee_percent: Decimal | None = None
    fee_per_mw_hour: Decimal | None = None


class Stay(NamedTuple):
    """A span in which a site is in the UP with one weight."""

    site: Site
    start: datetime
    end: datetime
    physical_unit: str
    weight_mw: Decimal
    toll: str = ""  # empty: the UP's


def weights_of(stays: Sequence[Stay]) -> list[int]:
    """In watts. If all are 0, the sites count alike."""
    watts = [int(stay.weight_mw * WATTS_PER_MW) for stay in stays]
    return watts if any(watts) else [1] * len(watts)


@dataclass(frozen=True, eq=False)
class Period:
    """A span in which neither the award nor any weight changes."""

    facts: Facts
    start: datetime
    end: datetime
    stays: Sequence[Stay]

    @property
    def standing(self) -> Standing:
        return self.facts.standing_at(self.start)

    @cached_property
    def weights(self) -> list[int]:
        return weights_of(self.stays)

    @cached_property
    def mw_per_weight(self) -> Fraction:
        return Fraction(self.standing.award_mw) / sum(self.weights)

    @cached_property
    def by_physical_unit(self) -> dict[str, list[int]]:
        """The places in `stays` of each UF's sites."""
        found = defaultdict(list)
        for place, stay in enumerate(self.stays):
            found[stay.physical_unit].append(place)
        return found


def periods_of(facts: Facts, stays: Sequence[Stay]) -> Iterator[Period]:
    """Where the UP has no site, as when an activation outlasts the delivery, its last ones stand in."""
    edges = {edge for stay in stays for edge in (stay.start, stay.end)} | {one.start for one in facts.standings}
    inside = sorted(edge for edge in edges if facts.start < edge < facts.end)
    for start, end in pairwise([facts.start, *inside, facts.end]):
        present = [stay for stay in stays if stay.start <= start < stay.end]
        if not present and (left := max((stay.end for stay in stays if stay.end <= start), default=None)):
            present = [stay for stay in stays if stay.end == left]
        if present:
            yield Period(facts, start, end, present)
