"""Which offer to recommend. Each limit is searched for at the rules' own step, whatever range is compared."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cache

from settlement.srad.rules import what_if
from settlement.srad.rules.breach_limits import FAILURES_APART
from settlement.srad.rules.cycles import WATTS_PER_MW, Cycles
from settlement.srad.rules.facts import ZERO, Facts
from settlement.srad.rules.trend import WARN_SHARE
from settlement.srad.rules.what_if import Outcome


@dataclass(frozen=True)
class Advice:
    """Each is None where even the smallest block is too much."""

    recommended: Outcome | None
    never_short_mw: Decimal | None
    within_allowance_mw: Decimal | None
    free_of_grounds_mw: Decimal | None


def risks_disqualification(outcome: Outcome) -> bool:
    return outcome.lasting_shortfall or outcome.failed_activations > FAILURES_APART


def is_safe(outcome: Outcome) -> bool:
    """It keeps a fifth of the allowance in hand. With no allowance, any shortfall is charged at the high factor."""
    return outcome.unmet_mwh <= WARN_SHARE * (outcome.allowance_mwh or ZERO) and not risks_disqualification(outcome)


def advise(
    facts: Facts, cycles: Cycles, most: Decimal, energy_price: Decimal = ZERO, known: Sequence[Outcome] = ()
) -> Advice:
    """Recommends the largest safe offer up to `most`, which of the safe ones earns the most.

    `known` outcomes only shorten the search.
    """
    step, least = facts.rules.mw_step, facts.rules.smallest_block_mw
    found = {outcome.mw: outcome for outcome in known}
    settler = cache(lambda: what_if.settler(facts, cycles, energy_price))
    far_too_much = max(least, Decimal(2 * int(cycles.watts.max(initial=0))) / WATTS_PER_MW)

    def largest(holds: Callable[[Outcome], bool], ceiling: Decimal = far_too_much) -> Decimal | None:
        """What fails at one offer fails at every larger one."""
        tried = [(int(mw / step), holds(outcome)) for mw, outcome in found.items() if mw <= ceiling]
        good = max((steps for steps, held in tried if held), default=int(least / step) - 1)
        bad = min((steps for steps, held in tried if not held), default=int(ceiling / step) + 1)
        while bad - good > 1:
            middle = (good + bad) // 2
            (found[middle * step],) = settler()([middle * step])
            good, bad = (middle, bad) if holds(found[middle * step]) else (good, middle)
        return good * step if good * step >= least else None

    safe = largest(is_safe, most)
    return Advice(
        None if safe is None else found[safe],
        largest(lambda outcome: not outcome.unmet_mwh),
        None if facts.rules.allowance is None else largest(lambda outcome: not outcome.runs_out_on),
        largest(lambda outcome: not risks_disqualification(outcome)),
    )
