"""What makes the scheduler hold a SRAD unit for a person to decide."""

from collections.abc import Callable

from market.foundation.text import Text
from market.foundation.time.local import add_months
from settlement.runs import queries as runs
from settlement.runs.holds import rules
from settlement.runs.holds.queries import own_lines
from settlement.runs.models import Calculation, Run
from settlement.srad.rules.cycles import PER_HOUR
from settlement.srad.rules.settle import DCBANRAD, DCRAD, OPBANRAD


def of_run(run: Run) -> Callable[[Calculation, list[rules.Month]], list[Text | None]]:
    last_year = {"calculation__month__gte": add_months(run.month, -12), "calculation__month__lt": run.month}
    paid = runs.current_entries(final=True).filter(concept=DCRAD, **last_year).order_by()
    earlier_prices = list(dict(paid.values_list("start", "price").distinct()).values())

    def doubts(calculation: Calculation, earlier: list[rules.Month]) -> list[Text | None]:
        entries = calculation.entries.order_by()
        gaps = entries.filter(concept=OPBANRAD, flagged=True).values_list("detail", flat=True)
        silent = sum(detail.get("silent_cycles", 0) for detail in gaps) if calculation.flagged else 0
        return [
            rules.silence(silent, PER_HOUR * entries.filter(concept=DCBANRAD).count()) if silent else None,
            rules.price(list(entries.filter(concept=DCRAD).values_list("price", flat=True)), earlier_prices),
            rules.share_kept(own_lines(calculation), earlier),
        ]

    return doubts
