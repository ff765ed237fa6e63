"""RR-2 and RR-4 as a mixed-integer programme."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import pairwise

from market.reserves.clearing.solver import Programme, Terms
from market.reserves.product import LEAST_MW, Bid, Need, grouped, named_groups

_SLACK_MW = 2e-6  # on the first stage's optimum: well over the solver's tolerance, and well under a kW
_BAND_RELUCTANCE = 0.001  # €/MWh: under a cent, so that it only breaks ties against using the band


class Model:
    """Bids linked in time share one column, which holds the MW taken of the largest of them."""

    def __init__(self, bids: Sequence[Bid], needs: Sequence[Need], barred: set[str], deadline: float) -> None:
        self._bids, self._needs = bids, needs
        self._programme = Programme(deadline)
        self._column: dict[str, int] = {}
        self._size: dict[int, float] = {}
        self._switch: dict[int, int] = {}
        for together in grouped(bids, lambda bid: (bid.linked, "" if bid.linked else bid.id)).values():
            self._add(together, usable=not any(bid.id in barred for bid in together))
        for group in named_groups(bids, "exclusive"):
            self._programme.require(_summed((self._taken(bid), 1) for bid in group), most=1)
        for group in named_groups(bids, "multipart"):
            self._better_parts_first(group)
        for group in named_groups(bids, "unit"):
            self._rest(group)

    def solve(self) -> dict[str, float]:
        """MW by bid: the most of the need that can be covered, and then the least cost of covering that."""
        by_quarter = grouped(self._bids, lambda bid: bid.quarter)
        costs = _summed((self._column[bid.id], self._ratio(bid) * float(bid.cost)) for bid in self._bids)
        covered = []
        for quarter, bids in sorted(by_quarter.items()):
            need = self._needs[quarter - 1]
            within = self._programme.amount(float(need.mw))
            band = self._programme.amount(float(need.tolerance_mw))
            self._programme.require({**self._power(bids), within: -1, band: -1}, 0, 0)
            # The band is there to fit a bid: energy beyond the need never counts as a gain.
            costs[band] = max(0.0, -min(float(bid.cost) for bid in bids)) + _BAND_RELUCTANCE
            covered.append(within)
        values = self._programme.minimise(dict.fromkeys(covered, -1))
        self._hold_cover(covered, [values[column] for column in covered], sorted(by_quarter))
        values = self._programme.minimise(costs)
        return {bid.id: values[self._column[bid.id]] * self._ratio(bid) for bid in self._bids}

    def _hold_cover(self, covered: list[int], most: list[float], quarters: list[int]) -> None:
        needed = [float(self._needs[quarter - 1].mw) for quarter in quarters]
        if sum(needed) - sum(most) > _SLACK_MW:
            self._programme.require(dict.fromkeys(covered, 1), least=sum(most) - _SLACK_MW)
            return
        for column, mw in zip(covered, needed, strict=True):
            self._programme.require({column: 1}, least=mw)

    def _add(self, together: list[Bid], usable: bool) -> None:
        size = float(max(bid.mw for bid in together))
        column = self._programme.amount(size if usable else 0)
        self._size[column] = size
        self._column.update(dict.fromkeys((bid.id for bid in together), column))
        if least_share := max(bid.min_mw / bid.mw for bid in together):
            self._programme.require({column: 1, self._taken(together[0]): -size * float(least_share)}, least=0)

    def _ratio(self, bid: Bid) -> float:
        return float(bid.mw) / self._size[self._column[bid.id]]

    def _power(self, bids: Iterable[Bid]) -> Terms:
        return _summed((self._column[bid.id], self._ratio(bid)) for bid in bids)

    def _taken(self, bid: Bid) -> int:
        """A switch that is on if any of the bid is taken."""
        column = self._column[bid.id]
        if column not in self._switch:
            self._switch[column] = self._programme.switch()
            self._programme.require({column: 1, self._switch[column]: -self._size[column]}, most=0)
        return self._switch[column]

    def _any_taken(self, bids: Iterable[Bid]) -> int:
        switch = self._programme.switch()
        for column in dict.fromkeys(self._column[bid.id] for bid in bids):
            self._programme.require({column: 1, switch: -self._size[column]}, most=0)
        return switch

    def _better_parts_first(self, parts: list[Bid]) -> None:
        levels = [level for _, level in sorted(grouped(parts, lambda bid: bid.cost).items())]
        for better, worse in pairwise(levels):
            reached = self._any_taken(worse)
            for column in dict.fromkeys(self._column[bid.id] for bid in better):
                self._programme.require({column: 1, reached: -self._size[column]}, least=0)

    def _rest(self, unit_bids: list[Bid]) -> None:
        """RR-1: a bid starts no new activation within its rest time of the unit's last one."""
        by_quarter = grouped(unit_bids, lambda bid: bid.quarter)
        for bid in unit_bids:
            too_near = [other for other in unit_bids if 0 < (bid.quarter - other.quarter - 1) * 15 < bid.rest_minutes]
            if too_near:
                carries_on = self._programme.switch()
                before = self._power(by_quarter.get(bid.quarter - 1, []))
                self._programme.require({**before, carries_on: -float(LEAST_MW)}, least=0)
                self._programme.require({self._taken(bid): 1, self._any_taken(too_near): 1, carries_on: -1}, most=1)


def _summed(terms: Iterable[tuple[int, float]]) -> dict[int, float]:
    sums: dict[int, float] = defaultdict(float)
    for column, value in terms:
        sums[column] += value
    return dict(sums)
