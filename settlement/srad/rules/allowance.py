"""SET-3: the unmet energy that is charged at factor 1, and the factor after it."""

from bisect import bisect_left
from collections.abc import Iterable, Iterator
from datetime import datetime
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from market.foundation.numbers import quantity
from settlement.srad.rules.availability import Hour
from settlement.srad.rules.corrections import Corrected
from settlement.srad.rules.cycles import Whole
from settlement.srad.rules.facts import ZERO, Facts, Standing

ONE = Decimal(1)


class Tally(NamedTuple):
    hour: Hour
    unmet_mwh: Decimal  # since the start of delivery, this hour included
    limit_mwh: Decimal | None
    factor: Decimal


def tallies(facts: Facts, hours: Iterable[Hour]) -> Iterator[Tally]:
    unmet = facts.unmet_before_mwh
    moves = sorted(facts.moves, key=lambda move: move.at)
    limits = {standing.start: limit(facts, standing.start) for standing in facts.standings}
    for hour in hours:
        while moves and moves[0].at <= hour.start:
            unmet += moves.pop(0).mwh
        unmet += hour.shortfall_mw
        allowed = limits[facts.standing_at(hour.start).start]
        within = allowed is not None and unmet <= allowed
        yield Tally(hour, unmet, allowed, ONE if within else facts.rules.shortfall_factor)


def hours_within(limit_mwh: Decimal | None, shortfalls_kw: Whole) -> int:
    """How many of a whole delivery's hours `tallies` puts at factor 1, if the award never changes."""
    return 0 if limit_mwh is None else int(np.searchsorted(shortfalls_kw.cumsum(), int(limit_mwh * 1000), "right"))


def limit(facts: Facts, moment: datetime) -> Decimal | None:
    """A share of the award over the whole delivery, as the award stands at that moment.

    REG-7: the allowance accrued moves with the MW, so it is as if they had been held from the first hour.
    No later change reaches back to an earlier hour.
    """
    if facts.rules.allowance is None:
        return None
    if Corrected.ALLOWANCE_MOVES in facts.without:
        begun = [standing for standing in facts.standings if standing.start <= moment]
        return facts.rules.allowance * _commitment(facts.delivery_hours, begun)
    return facts.rules.allowance * facts.standing_at(moment).award_mw * len(facts.delivery_hours)


def share_moved(unmet_mwh: Decimal, moved_mw: Decimal, award_mw: Decimal) -> Decimal:
    """REG-7: the origin's unmet energy moves in proportion to the MW."""
    return quantity(Fraction(unmet_mwh) * Fraction(moved_mw) / Fraction(award_mw)) if award_mw else ZERO


def _commitment(hours: tuple[datetime, ...], standings: list[Standing]) -> Decimal:
    edges = [*(bisect_left(hours, standing.start) for standing in standings), len(hours)]
    return sum((standing.award_mw * (edges[n + 1] - edges[n]) for n, standing in enumerate(standings)), ZERO)
