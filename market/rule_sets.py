"""The SRAD rule sets, oldest first. A new resolution is one more call of `amend`, after the last."""

from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from decimal import Decimal
from enum import Enum
from typing import Any

from market.foundation.errors import Refused
from market.foundation.numbers import plain, rounded
from market.foundation.text import Text
from market.foundation.time.local import HOUR, floor

REGISTRATION_DAYS = 8
_MINUTE = timedelta(minutes=1)


@dataclass(frozen=True)
class Schedule:
    """AUC-1: an auction's terms, in working days except the regulator's."""

    before_delivery: int
    call: int
    qualified: int
    regulator_days: int | None
    same_day: bool  # offers close, and results are given, on the auction day
    claims: timedelta


_SAME_DAY = Schedule(before_delivery=14, call=20, qualified=4, regulator_days=30, same_day=True, claims=90 * _MINUTE)


class Grounds(Enum):
    """REG-9: the text whose grounds for disqualification apply."""

    DECREE = "annex II §10"
    PROCEDURE = "P.O. 7.5 §10"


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
    margin_over: Decimal = Decimal("0.05")  # AUC-6, where no margin is given; an auction held here states its own
    margin_under: Decimal = Decimal("0.05")
    shortfall_factor: Decimal = Decimal("1.5")
    energy_penalty_factor: Decimal = Decimal(2)
    # As in 2026, unless an entry says otherwise
    first_year: int = 2026  # of the deliveries that it is meant for
    schedule: Schedule = _SAME_DAY
    registration_days: int | None = REGISTRATION_DAYS  # REG-5: working days before delivery, or else its first day
    grounds: Grounds = Grounds.PROCEDURE
    fallback_price_factor: Decimal | None = Decimal("1.15")  # SET-5; None where there is no fallback price

    @property
    def notice_minutes(self) -> Decimal:
        """For a sentence: 15, or 12.5."""
        return Decimal(plain(rounded(Decimal(self.notice.seconds) / 60, 1)))

    def activation_span(self, ordered_at: datetime) -> tuple[datetime, datetime]:
        """ACT-1 and ACT-2: when an order takes effect, and until when."""
        ordered_at = floor(ordered_at, timedelta(seconds=1))
        start = ordered_at + self.notice
        if ordered_at.second and start.second:
            start = floor(start, _MINUTE) + _MINUTE
        return start, floor(start, HOUR) + HOUR * (1 + self.hours_held)


_FIRST = RuleSet(
    name="srad-2022-meter",
    first_year=2022,
    aggregation=False,
    registration_days=None,  # its auction may be held 7 working days before delivery
    grounds=Grounds.DECREE,
    schedule=Schedule(before_delivery=7, call=10, qualified=3, regulator_days=None, same_day=False, claims=HOUR),
    mw_step=Decimal(1),
    most_blocks=10,
    divisible_first=False,
    fault_refuses_offer=False,
    offer_replaceable=False,
    over_maximum_counts=False,
    notice=timedelta(minutes=15),
    hours_held=2,
    hourly_meters=True,
    allowance=None,
    activation_shortfall_factor=Decimal("1.5"),
    outages_exempt=True,
    fallback_price_factor=None,
)
RULE_SETS = {_FIRST.name: _FIRST}
DEFAULT_RULE_SET = "srad-2026"


def amend(name: str, first_year: int, **changes: Any) -> RuleSet:
    """Add a rule set that is the newest one with these changes. A name that is taken is an error."""
    if name in RULE_SETS:
        raise ValueError(f"The rule set {name} exists, and an auction may have used it.")
    RULE_SETS[name] = replace(next(reversed(RULE_SETS.values())), name=name, first_year=first_year, **changes)
    return RULE_SETS[name]


amend("srad-2022", 2022, hourly_meters=False)
amend(
    "srad-2024",
    2024,
    allowance=Decimal("0.10"),
    activation_shortfall_factor=Decimal(1),
    outages_exempt=False,
    fallback_price_factor=Decimal("1.15"),
)
amend(
    "srad-2026",
    2026,
    aggregation=True,
    registration_days=REGISTRATION_DAYS,
    grounds=Grounds.PROCEDURE,
    schedule=_SAME_DAY,
    most_blocks=50,
    divisible_first=True,
    fault_refuses_offer=True,
    offer_replaceable=True,
    over_maximum_counts=True,
    notice=timedelta(minutes=12, seconds=30),
    hours_held=1,
)
amend("srad-2027", 2027, mw_step=Decimal("0.1"))


def rule_set_of_year(year: int) -> RuleSet:
    """The newest that is meant for a delivery in that year; before them all, the first."""
    return next((rules for rules in reversed(RULE_SETS.values()) if rules.first_year <= year), _FIRST)


def rule_set(name: str) -> RuleSet:
    if name not in RULE_SETS:
        known = ", ".join(RULE_SETS)
        raise Refused(Text("There is no rule set “{name}”. Use one of: {known}.", name=name, known=known))
    return RULE_SETS[name]
