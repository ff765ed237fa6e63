"""What a call for a season, and an application to it, must state."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal

from market.foundation.errors import Problem
from market.foundation.text import Text
from market.interruptibility.rules.terms import SMALL, Delivery, terms_named

# Beyond these a figure is a slip, such as kW for MW.
MOST_BLOCKS, MOST_MW, MOST_PRICE, MOST_K = 1000, 2000, 1_000_000, 100


@dataclass(frozen=True)
class Call:
    name: str
    rules: str
    first_day: date
    last_day: date
    bids_until: datetime
    large_blocks: int
    small_blocks: int
    large_start_price: Decimal
    small_start_price: Decimal
    tertiary_price: Decimal
    ka: Decimal
    kb: Decimal
    kc: Decimal | None = None
    budget: Decimal | None = None


@dataclass(frozen=True)
class Application:
    site: str
    cups: str
    zone: str
    pmax_mw: Decimal
    large_blocks: int
    small_blocks: int
    meets_requirements: bool  # the applicant's declaration of art. 6
    offered_mw: int | None = None  # by default, all its blocks
    business_group: str = ""  # by default, the company alone
    linked_generation: bool = False


def out_of_range(source: object, limits: Mapping[str, int]) -> Iterator[Problem]:
    for name, most in limits.items():
        value = getattr(source, name)
        if value is not None and not 0 <= value <= most:
            yield Problem(Text("Give a figure from 0 to {most}.", most=Decimal(most)), field=name)


def call_problems(call: Call) -> Iterator[Problem]:
    terms, delivery = terms_named(call.rules), Delivery(call.first_day, call.last_day)
    limits = dict.fromkeys(("large_blocks", "small_blocks"), MOST_BLOCKS) | dict.fromkeys(("ka", "kb", "kc"), MOST_K)
    limits |= dict.fromkeys(("large_start_price", "small_start_price", "tertiary_price"), MOST_PRICE)
    yield from out_of_range(call, {**limits, "budget": 10**11})
    if not call.large_blocks + call.small_blocks:
        yield Problem(Text("Call at least one block."), field="small_blocks")
    if call.bids_until > delivery.span[0]:
        yield Problem(Text("Bids close before the delivery starts."), field="bids_until")
    if ("C" in terms.notices) != (call.kc is not None):
        yield Problem(Text("Give kc under the 2016 rules, and only under those."), field="kc")


def offered_mw(large: int, large_blocks: int, small_blocks: int) -> tuple[int, int]:
    """The least and the most that a provider with these blocks can offer in all."""
    by_product = large * large_blocks, SMALL * small_blocks
    return max(by_product), sum(by_product)


def application_problems(application: Application, large: int) -> Iterator[Problem]:
    limits = {"pmax_mw": MOST_MW, "large_blocks": MOST_MW // large, "small_blocks": MOST_MW // SMALL}
    yield from out_of_range(application, limits)
    least, most = offered_mw(large, application.large_blocks, application.small_blocks)
    if not most:
        yield Problem(Text("Ask for at least one block."), field="small_blocks")
    elif application.offered_mw is not None and not least <= application.offered_mw <= most:
        message = Text("With these blocks the total is from {least} to {most} MW.", least=least, most=most)
        yield Problem(message, field="offered_mw")
    if not application.meets_requirements:
        yield Problem(Text("Only a supply that meets these requirements can apply."), field="meets_requirements")
