"""P.O. 3.3 §11: what anyone may read of a day's results at this instant. Nothing here takes an actor."""

from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal

from market.auctions.rules import embargo
from market.foundation.numbers import quantity
from market.foundation.time import clock
from market.foundation.time.local import at_local, local_day
from market.reserves import queries
from market.reserves.models import Activation, Gate, Interconnection, Quarter
from market.reserves.product import HOURS_A_QUARTER, ZERO, Direction, grouped


@dataclass(frozen=True)
class QuarterResult:
    start: datetime
    direction: Direction  # of the need
    need_mw: Decimal
    offered_mw: Decimal
    met_mw: Decimal
    price: Decimal | None
    up_mwh: Decimal  # ordered in Spain, flow control included
    down_mwh: Decimal


@dataclass(frozen=True)
class Exchange:
    start: datetime
    border: str
    exported_mw: Decimal


@dataclass(frozen=True)
class Share:
    """A company's day, or one of its units' quarter-hour."""

    company: str
    up_mwh: Decimal
    down_mwh: Decimal
    unit: str = ""
    start: datetime | None = None


@dataclass(frozen=True)
class DayResults:
    day: date
    quarters: list[QuarterResult]
    exchanges: list[Exchange]
    participants: list[Share] | None  # None while under embargo
    units: list[Share] | None
    participants_public_at: datetime
    units_public_at: datetime


def neighbours(day: date) -> tuple[date | None, date | None]:
    """The nearest days with results, before and after."""
    hours = Gate.objects.filter(finished_at__isnull=False).order_by("hour").values_list("hour", flat=True)
    before, after = hours.filter(hour__lt=at_local(day)).last(), hours.filter(hour__gte=at_local(day, 24)).first()
    return local_day(before) if before else None, local_day(after) if after else None


def latest_day() -> date:
    last = Gate.objects.filter(finished_at__isnull=False).order_by("hour").last()
    return local_day(last.hour) if last else clock.today()


def results(day: date) -> DayResults:
    """Totals and prices as soon as a gate has its result. Who gave the energy, on the terms of ACT-5."""
    span = at_local(day), at_local(day, 24)
    finished = {"start__gte": span[0], "start__lt": span[1], "gate__finished_at__isnull": False}
    taken = [
        row for row in queries.activations(*span).select_related("order__provider__unit__company") if row.ordered_mw
    ]
    by_start = grouped(taken, lambda row: row.bid.start)
    quarters = [
        QuarterResult(
            row.start,
            Direction(row.direction),
            row.need_mw,
            row.offered_mw or ZERO,
            row.met_mw or ZERO,
            row.price,
            *_energies(by_start.get(row.start, [])),
        )
        for row in Quarter.objects.filter(**finished)
    ]
    exchanges = Interconnection.objects.filter(**finished).exclude(exported_mw=0).order_by("start", "border")
    companies_at, units_at = embargo.participants_public_at(day), embargo.bids_public_at(day)

    def groups(key: Callable[[Activation], Hashable]) -> Iterable[tuple[Activation, list[Activation]]]:
        ordered = sorted(taken, key=lambda row: (row.bid.start, row.order.provider.unit.code))
        return ((rows[0], rows) for rows in grouped(ordered, key).values())

    companies = [Share(_company(row), *_energies(rows)) for row, rows in groups(lambda r: r.order.provider.company_id)]
    units = [
        Share(_company(row), *_energies(rows), row.order.provider.unit.code, row.bid.start)
        for row, rows in groups(lambda r: (r.bid.start, r.order_id))
    ]
    return DayResults(
        day,
        quarters,
        [Exchange(row.start, row.border, row.exported_mw) for row in exchanges],
        companies if clock.now() >= companies_at else None,
        units if clock.now() >= units_at else None,
        companies_at,
        units_at,
    )


def _company(row: Activation) -> str:
    return row.order.provider.unit.company.name


def _energies(rows: list[Activation]) -> tuple[Decimal, Decimal]:
    up, down = (sum((row.ordered_mw for row in rows if row.bid.direction == way), ZERO) for way in Direction)
    return quantity(up * HOURS_A_QUARTER), quantity(down * HOURS_A_QUARTER)
