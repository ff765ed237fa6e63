"""The SRAD rule sets. A new resolution is one new entry here."""

from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from decimal import Decimal

from market.foundation.errors import Refused
from market.foundation.text import Text
from market.foundation.time.local import HOUR, floor

_MINUTE = timedelta(minutes=1)


@dataclass(frozen=True)
class RuleSet:
    name: str
    # Register
    aggregation: bool  # REG-3; without it each CUPS needs 1 MW
    # Auction
    mw_step: Decimal
    most_blocks: int
    divisible_first: bool  # AUC-5: divisible then smaller, or else indivisible then larger
    fault_refuses_offer: bool  # AUC-2; otherwise a faulty block drops alone
    offer_replaceable: bool  # AUC-2; otherwise only after the operator annuls it
    over_maximum_counts: bool  # AUC-4: do blocks over the maximum price count as competition?
    # Activation
    notice: timedelta
    hours_held: int
    # Settlement
    hourly_meters: bool  # SET-2: availability from the meter, not from telemetry
    allowance: Decimal | None  # SET-3: the share of the commitment that may be unmet at factor 1
    activation_shortfall_factor: Decimal  # SET-6
    outages_exempt: bool  # OUT-3 against OUT-4
    # The same in every text at hand
    smallest_block_mw: Decimal = Decimal(1)
    largest_indivisible_mw: Decimal = Decimal(50)
    competition_ratio: Decimal = Decimal("1.2")
    margin_over: Decimal = Decimal("0.05")
    margin_under: Decimal = Decimal("0.05")
    shortfall_factor: Decimal = Decimal("1.5")
    energy_penalty_factor: Decimal = Decimal(2)

    def activation_span(self, ordered_at: datetime) -> tuple[datetime, datetime]:
        """ACT-1 and ACT-2: when an order takes effect, and until when."""
        ordered_at = floor(ordered_at, timedelta(seconds=1))
        start = ordered_at + self.notice
        if ordered_at.second and start.second:
            start = floor(start, _MINUTE) + _MINUTE
        return start, floor(start, HOUR) + HOUR * (1 + self.hours_held)


_2022 = RuleSet(
    name="srad-2022",
    aggregation=False,
    mw_step=Decimal(1),
    most_blocks=10,
    divisible_first=False,
    fault_refuses_offer=False,
    offer_replaceable=False,
    over_maximum_counts=False,
    notice=timedelta(minutes=15),
    hours_held=2,
    hourly_meters=False,
    allowance=None,
    activation_shortfall_factor=Decimal("1.5"),
    outages_exempt=True,
)
_2026 = RuleSet(
    name="srad-2026",
    aggregation=True,
    mw_step=Decimal(1),
    most_blocks=50,
    divisible_first=True,
    fault_refuses_offer=True,
    offer_replaceable=True,
    over_maximum_counts=True,
    notice=timedelta(minutes=12, seconds=30),
    hours_held=1,
    hourly_meters=False,
    allowance=Decimal("0.10"),
    activation_shortfall_factor=Decimal(1),
    outages_exempt=False,
)

RULE_SETS = {
    rules.name: rules
    for rules in (
        replace(_2022, name="srad-2022-meter", hourly_meters=True),
        _2022,
        _2026,
        replace(_2026, name="srad-2027", mw_step=Decimal("0.1")),
    )
}
DEFAULT_RULE_SET = _2026.name


def rule_set(name: str) -> RuleSet:
    if name not in RULE_SETS:
        known = ", ".join(RULE_SETS)
        raise Refused(Text("There is no rule set “{name}”. Use one of: {known}.", name=name, known=known))
    return RULE_SETS[name]
