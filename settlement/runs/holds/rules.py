"""When a unit's figures are too far from the usual to be invoiced unseen. Each test gives its doubt, or None."""

from collections.abc import Sequence
from decimal import Decimal
from statistics import median

from market.foundation.numbers import cents, rounded
from market.foundation.text import Text
from settlement.runs.rules import ZERO, Line

SILENT_PERCENT = 20
KEPT_POINTS, KEPT_EUROS = 50, Decimal(10_000)
SIZE_TIMES, SIZE_EUROS = 5, 50_000
PRICE_TIMES, USUAL_PRICE, LEAST_HIGH_PRICE = 5, Decimal(150), Decimal(500)
SAME_EUROS = 1_000

Month = Sequence[Line]  # a statement's lines


def silence(silent_cycles: int, cycles: int) -> Text | None:
    if silent_cycles * 100 <= SILENT_PERCENT * cycles:
        return None
    percent = rounded(Decimal(100 * silent_cycles) / cycles, 0)
    return Text(
        "Its telemetry is missing for {percent} % of its service hours, and counts as no power.", percent=percent
    )


def price(used: Sequence[Decimal], earlier: Sequence[Decimal]) -> Text | None:
    """`earlier` are the prices that closed months have used, for any unit."""
    usual = cents(median(earlier)) if earlier else USUAL_PRICE
    if not used:
        return None
    if abs(farthest := max(used, key=abs)) > max(PRICE_TIMES * usual, LEAST_HIGH_PRICE) or (
        earlier and abs(farthest) * 4 * PRICE_TIMES < usual
    ):
        return Text("It uses a price of {price} €/MWh, where about {usual} is usual.", price=farthest, usual=usual)
    return None


def share_kept(month: Month, earlier: Sequence[Month]) -> Text | None:
    """What is left after charges, as a share of the pay. Unlike the total, it does not move with the award."""
    usual = median([100 * _net(one) / _pay(one) for one in earlier if _pay(one)] or [Decimal(100)])
    expected = cents(_pay(month) * usual / 100)
    if expected - _net(month) <= max(_pay(month) * KEPT_POINTS / 100, KEPT_EUROS):
        return None
    return Text("Its total is {total} €, where about {usual} € would be usual.", total=_net(month), usual=expected)


def size(month: Month, earlier: Sequence[Month]) -> Text | None:
    largest = max(map(_turnover, earlier), default=ZERO)
    if not largest or _turnover(month) <= max(SIZE_TIMES * largest, largest + SIZE_EUROS):
        return None
    return Text(
        "Its pay and charges come to {euros} €, against at most {usual} € in its last months.",
        euros=_turnover(month),
        usual=largest,
    )


def _net(month: Month) -> Decimal:
    return sum((line.amount for line in month), ZERO)


def _pay(month: Month) -> Decimal:
    return sum((line.amount for line in month if line.amount > 0), ZERO)


def _turnover(month: Month) -> Decimal:
    return sum((abs(line.amount) for line in month), ZERO)
