"""RR-1, RR-2: the standard product. What a bid and a need are, and what makes their figures wrong."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import dataclass
from decimal import Decimal
from enum import StrEnum
from typing import TypeVar

from market.foundation.numbers import cents, quantity
from market.foundation.text import Text

T = TypeVar("T")
K = TypeVar("K", bound=Hashable)

ZERO = Decimal(0)
HOURS_A_QUARTER = Decimal("0.25")
LEAST_MW = Decimal(1)
# P.O. 3.3 sets only "technical limits". These are the product's own.
MOST_MW = Decimal(100_000)
MOST_PRICE = Decimal(1_000_000)
MOST_REST_MINUTES = 24 * 60


class Direction(StrEnum):
    UP = "up"
    DOWN = "down"

    @property
    def sign(self) -> int:
        """Of the change in net injection, and so of the payment to the provider (NUM-2)."""
        return 1 if self is Direction.UP else -1

    @property
    def label(self) -> Text:
        return Text("Upward") if self is Direction.UP else Text("Downward")


class Kind(StrEnum):
    FULLY_DIVISIBLE = "fully_divisible"
    DIVISIBLE = "divisible"
    INDIVISIBLE = "indivisible"
    EXCLUSIVE = "exclusive"
    MULTIPART = "multipart"
    LINKED = "linked"

    @property
    def label(self) -> Text:
        return _KIND_LABELS[self]


_KIND_LABELS = {
    Kind.FULLY_DIVISIBLE: Text("Fully divisible"),
    Kind.DIVISIBLE: Text("Divisible above a minimum"),
    Kind.INDIVISIBLE: Text("Indivisible bid"),
    Kind.EXCLUSIVE: Text("Exclusive"),
    Kind.MULTIPART: Text("Multi-part"),
    Kind.LINKED: Text("Linked in time"),
}


@dataclass(frozen=True)
class Bid:
    """Power offered in one quarter. Bids that share a group's name form a complex bid."""

    id: str
    quarter: int  # from 1
    direction: Direction
    mw: Decimal
    price: Decimal
    min_mw: Decimal = ZERO  # equal to `mw` if indivisible
    exclusive: str = ""
    multipart: str = ""
    linked: str = ""
    unit: str = ""
    rest_minutes: int = 0

    @property
    def cost(self) -> Decimal:
        """To the system, a MWh. A downward bid buys energy back, so the higher its price the better."""
        return self.price * self.direction.sign

    @property
    def merit(self) -> tuple[Decimal, str]:
        return self.cost, self.id

    @property
    def is_complex(self) -> bool:
        return bool(self.exclusive or self.multipart or self.linked)

    @property
    def kind(self) -> Kind:
        if self.is_complex:
            return Kind.EXCLUSIVE if self.exclusive else Kind.MULTIPART if self.multipart else Kind.LINKED
        if self.min_mw == self.mw:
            return Kind.INDIVISIBLE
        return Kind.DIVISIBLE if self.min_mw else Kind.FULLY_DIVISIBLE


@dataclass(frozen=True)
class Need:
    """One quarter's. It is elastic if it has a price; otherwise it may have a tolerance band."""

    direction: Direction
    mw: Decimal
    tolerance_mw: Decimal = ZERO
    limit_price: Decimal | None = None


def grouped(items: Iterable[T], key: Callable[[T], K]) -> dict[K, list[T]]:
    groups: dict[K, list[T]] = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return dict(groups)


def named_groups(bids: Iterable[Bid], attribute: str) -> list[list[Bid]]:
    return [group for name, group in grouped(bids, lambda bid: getattr(bid, attribute)).items() if name]


def volume(bids: Iterable[Bid]) -> Decimal:
    """The most that one quarter's bids can give. Of an exclusive group only one is taken."""
    choices = grouped(bids, lambda bid: (bid.exclusive, "" if bid.exclusive else bid.id))
    return sum((max(bid.mw for bid in group) for group in choices.values()), ZERO)


class Border(StrEnum):
    """The interconnections of P.O. 3.3 §9.4."""

    FRANCE = "FR"
    PORTUGAL = "PT"

    @property
    def label(self) -> Text:
        return Text("France") if self is Border.FRANCE else Text("Portugal")


Fault = tuple[str, Text]  # the attribute, and what is wrong with it


def power_faults(name: str, mw: Decimal, least: Decimal = ZERO) -> Iterator[Fault]:
    if not least <= mw <= MOST_MW:
        yield name, Text("{mw} MW is not between {least} and {most} MW (RR-1).", mw=mw, least=least, most=MOST_MW)
    elif mw != quantity(mw):
        yield name, Text("{mw} MW has more than three decimals (NUM-1).", mw=mw)


def price_faults(name: str, price: Decimal) -> Iterator[Fault]:
    if abs(price) >= MOST_PRICE:
        yield name, Text("The price {price} is beyond the technical limit of ±{most}.", price=price, most=MOST_PRICE)
    elif price != cents(price):
        yield name, Text("The price {price} is not a whole number of cents (RR-1).", price=price)


def bid_faults(bid: Bid) -> Iterator[Fault]:
    yield from power_faults("mw", bid.mw, LEAST_MW)
    yield from power_faults("min_mw", bid.min_mw)
    yield from price_faults("price", bid.price)
    if bid.min_mw > bid.mw > 0:
        yield "min_mw", Text("The minimum of {least} MW is above the {mw} MW bid (RR-2).", least=bid.min_mw, mw=bid.mw)
    if not 0 <= bid.rest_minutes <= MOST_REST_MINUTES:
        yield "rest_minutes", Text("A rest time takes from 0 to {most} minutes.", most=MOST_REST_MINUTES)


def need_faults(need: Need) -> Iterator[Fault]:
    yield from power_faults("mw", need.mw)
    yield from power_faults("tolerance_mw", need.tolerance_mw)
    if need.limit_price is not None:
        yield from price_faults("limit_price", need.limit_price)
        if need.tolerance_mw:
            yield "tolerance_mw", Text("Only an inelastic need has a tolerance band: give a band or a price (RR-4).")
