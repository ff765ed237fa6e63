"""AUC-7: every block ends with one cause, which gives its outcome, its rule and its reason."""

from enum import StrEnum

from market.foundation.text import Text
from market.rule_sets import RuleSet


class Outcome(StrEnum):
    AWARDED = "awarded"
    PARTLY_AWARDED = "partly_awarded"
    NOT_AWARDED = "not_awarded"
    REFUSED = "refused"
    REPLACED = "replaced"

    @property
    def label(self) -> Text:
        return _LABELS[self]


class Cause(StrEnum):
    # AUC-2
    TOO_SMALL = "too_small"
    OFF_STEP = "off_step"
    NEGATIVE_PRICE = "negative_price"
    NOT_CENTS = "not_cents"
    INDIVISIBLE_TOO_LARGE = "indivisible_too_large"
    TWIN = "twin"
    TOO_MANY_BLOCKS = "too_many_blocks"
    OVER_QUALIFIED = "over_qualified"
    FAULT_IN_OFFER = "fault_in_offer"
    REPLACED = "replaced"
    # AUC-6
    TAKEN = "taken"
    TAKEN_IN_MARGIN = "taken_in_margin"
    CUT_TO_REQUIREMENT = "cut_to_requirement"
    CUT_TO_BUDGET = "cut_to_budget"
    OVER_MARGIN = "over_margin"
    OVER_BUDGET = "over_budget"
    OVER_MAXIMUM = "over_maximum"
    COVERED = "covered"
    ENDED_IN_MARGIN = "ended_in_margin"
    NO_REQUIREMENT = "no_requirement"

    @property
    def outcome(self) -> Outcome:
        return _MEANINGS[self][0]

    @property
    def rule(self) -> str:
        if self.outcome in (Outcome.REFUSED, Outcome.REPLACED):
            return "AUC-2"
        return "AUC-4" if self is Cause.NO_REQUIREMENT else "AUC-6"

    def reason(self, rules: RuleSet) -> Text:
        """Those of AUC-6 tell of the maximum price and the budget: they are for the operator (AUC-3)."""
        return Text(
            _MEANINGS[self][1].template,
            smallest=rules.smallest_block_mw,
            step=rules.mw_step,
            largest=rules.largest_indivisible_mw,
            most=rules.most_blocks,
        )


_LABELS = {
    Outcome.AWARDED: Text("Awarded in full"),
    Outcome.PARTLY_AWARDED: Text("Awarded in part"),
    Outcome.NOT_AWARDED: Text("Not awarded"),
    Outcome.REFUSED: Text("Not valid"),
    Outcome.REPLACED: Text("Replaced by a later offer"),
}

_MEANINGS = {
    Cause.TOO_SMALL: (Outcome.REFUSED, Text("A block must be at least {smallest} MW.")),
    Cause.OFF_STEP: (Outcome.REFUSED, Text("A block must be a multiple of {step} MW.")),
    Cause.NEGATIVE_PRICE: (Outcome.REFUSED, Text("A block's price cannot be negative.")),
    Cause.NOT_CENTS: (Outcome.REFUSED, Text("A block's price has at most two decimals.")),
    Cause.INDIVISIBLE_TOO_LARGE: (Outcome.REFUSED, Text("An indivisible block cannot exceed {largest} MW.")),
    Cause.TWIN: (Outcome.REFUSED, Text("An earlier block has the same power, price and divisibility.")),
    Cause.TOO_MANY_BLOCKS: (Outcome.REFUSED, Text("The offer has more than {most} blocks.")),
    Cause.OVER_QUALIFIED: (Outcome.REFUSED, Text("The offer adds up to more than the unit's qualified power.")),
    Cause.FAULT_IN_OFFER: (Outcome.REFUSED, Text("A fault in another block refuses the whole offer.")),
    Cause.REPLACED: (Outcome.REPLACED, Text("The unit sent a later offer.")),
    Cause.TAKEN: (Outcome.AWARDED, Text("It fits within the requirement.")),
    Cause.TAKEN_IN_MARGIN: (Outcome.AWARDED, Text("Indivisible: it passes the requirement, but within the margin.")),
    Cause.CUT_TO_REQUIREMENT: (Outcome.PARTLY_AWARDED, Text("Cut to what was missing from the requirement.")),
    Cause.CUT_TO_BUDGET: (Outcome.PARTLY_AWARDED, Text("Cut to what the budget allows.")),
    Cause.OVER_MARGIN: (Outcome.NOT_AWARDED, Text("Indivisible: it would pass the requirement and its margin.")),
    Cause.OVER_BUDGET: (Outcome.NOT_AWARDED, Text("It would exceed the budget.")),
    Cause.OVER_MAXIMUM: (Outcome.NOT_AWARDED, Text("Its price is above the maximum.")),
    Cause.COVERED: (Outcome.NOT_AWARDED, Text("The requirement was already covered.")),
    Cause.ENDED_IN_MARGIN: (Outcome.NOT_AWARDED, Text("The allocation had ended within the margin.")),
    Cause.NO_REQUIREMENT: (Outcome.NOT_AWARDED, Text("Too little was offered to leave any requirement.")),
}
