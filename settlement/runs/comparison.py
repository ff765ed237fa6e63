"""A run's totals by concept, beside those of the month before, with the prices that it used."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal

from market.foundation.time.local import add_months
from settlement.runs import queries
from settlement.runs.models import Calculation, Run, Statement, StoredEntry
from settlement.runs.rounds import Round
from settlement.runs.rules import ZERO


@dataclass(frozen=True)
class ConceptTotal:
    concept: str
    amount: Decimal
    last_month: Decimal | None  # None if that month has no figures for the same days
    prices: tuple[Decimal, Decimal] | None  # the lowest and the highest, each with its factor
    quantity: Decimal = ZERO
    last_months_quantity: Decimal = ZERO


def by_concept(run: Run, statements: Sequence[Statement]) -> list[ConceptTotal]:
    """A run of some units is compared with the same units, and a first fortnight with a first fortnight."""
    settled = [statement.calculation for statement in statements if statement.calculation]
    now, before, prices = _sums(settled), _sums(earlier := _last_month(run)), _prices(settled)
    quantities = _sums(settled, "quantity"), _sums(earlier, "quantity")
    return [
        ConceptTotal(
            code,
            now.get(code, ZERO),
            before.get(code, ZERO) if earlier else None,
            prices.get(code),
            *(one.get(code, ZERO) for one in quantities),
        )
        for code in now | before
    ]


def _last_month(run: Run) -> list[Calculation]:
    if run.is_daily:
        return []
    rows = queries.current()
    if run.last_day:
        rows = Statement.objects.filter(published_at__isnull=False, run__round=Round.FIRST)
    rows = rows.filter(month=add_months(run.month, -1), unit__service=run.service, calculation__isnull=False)
    if run.unit_ids is not None:
        rows = rows.filter(unit__in=run.unit_ids)
    latest = dict(rows.order_by("run_id").values_list("unit", "calculation"))
    return list(Calculation.objects.filter(pk__in=latest.values()).defer("inputs", "notes"))


def _sums(calculations: Iterable[Calculation], of: str = "amount") -> dict[str, Decimal]:
    sums: dict[str, Decimal] = {}
    for line in (line for calculation in calculations for line in calculation.lines):
        sums[line.concept] = sums.get(line.concept, ZERO) + getattr(line, of)
    return sums


def _prices(calculations: Iterable[Calculation]) -> dict[str, tuple[Decimal, Decimal]]:
    """Entries are read only for the lines that have more than one price."""
    used, mixed = defaultdict(set), defaultdict(list)
    for calculation in calculations:
        for line in calculation.lines:
            if line.price is None:
                mixed[line.concept].append(calculation.pk)
            else:
                used[line.concept].add(line.price)
    for concept, ids in mixed.items():
        entries = StoredEntry.objects.filter(calculation__in=ids, concept=concept).order_by()
        used[concept] |= {price * factor for price, factor in entries.values_list("price", "factor").distinct()}
    return {concept: (min(prices), max(prices)) for concept, prices in used.items() if prices}
