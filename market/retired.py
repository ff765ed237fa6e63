"""What release 0.1 offered and the market no longer uses. `market/moved.py` leads old imports here."""

from decimal import Decimal

from market.auctions.rules.clearing import exact_requirement
from market.foundation.numbers import floor_to
from market.rule_sets import RuleSet, Schedule


def schedule(rules: RuleSet) -> Schedule:
    return rules.schedule


def requirement(published_mw: Decimal, valid_mw: Decimal, rules: RuleSet) -> Decimal:
    """AUC-4's R."""
    return floor_to(exact_requirement(published_mw, valid_mw, rules), rules.mw_step)
