"""INV-1: what each BRP has been allocated of SRAD's cost (SET-10), less what it has been invoiced."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from market.foundation.text import Text
from market.foundation.time import clock
from market.participants.models import Company
from settlement.allocation import queries as allocations
from settlement.allocation.models import Allocation, BrpStatement
from settlement.invoices.models import COST, Invoice, InvoiceLine
from settlement.runs import timetables
from settlement.runs.models import Run
from settlement.runs.rules import ZERO

# By the code on the invoice: the statement's field, and the words.
CONCEPTS = {
    "CFSRADDEM": ("demand", Text("SRAD's cost borne by consumption")),
    "CFSRADDES": ("imbalance", Text("SRAD's cost borne by imbalances")),
    "OPENERAD": ("penalties", Text("Energy penalties returned to consumption")),
}


@dataclass(frozen=True)
class Charge:
    """Positive amounts are owed by the BRP."""

    allocation: Allocation
    brp: str
    company: Company | None  # None: no company has this BRP's name as its code
    share: BrpStatement | None  # None: it was invoiced, and the allocation in force leaves it out
    amounts: Mapping[str, Decimal]  # by concept

    @property
    def net(self) -> Decimal:
        return sum(self.amounts.values(), ZERO)


def shares(share: BrpStatement | None) -> dict[str, Decimal]:
    return {code: getattr(share, field) if share else ZERO for code, (field, _) in CONCEPTS.items()}


def outstanding(month: date | None = None, *, brp: str = "") -> Iterator[Charge]:
    in_force = Allocation.objects.filter(replaced_at=None).defer("hours", "inputs").order_by("month")
    by_month = {row.month: row for row in (in_force.filter(month=month) if month else in_force)}
    if not by_month:
        return
    billed: dict[tuple[date, str], dict[str, Decimal]] = defaultdict(lambda: defaultdict(Decimal))
    lines = InvoiceLine.objects.filter(invoice__in=Invoice.objects.filter(COST, month__in=by_month))
    rows = BrpStatement.objects.filter(allocation__in=by_month.values()).defer("hours").order_by()
    if brp:
        lines, rows = lines.filter(invoice__company__code=brp), rows.filter(brp=brp)
    for first, code, concept, amount in lines.values_list(
        "invoice__month", "invoice__company__code", "concept", "amount"
    ):
        billed[first, code][concept] += amount
    months = {row.pk: first for first, row in by_month.items()}
    allocated = {(months[row.allocation_id], row.brp): row for row in rows}
    admitted = Company.objects.exclude(state__in=[Company.State.APPLIED, Company.State.REFUSED])
    companies = {company.code: company for company in admitted}
    for key in sorted({*allocated, *billed}):
        share = allocated.get(key)
        left = {code: rest for code, amount in shares(share).items() if (rest := amount - billed[key][code])}
        if left:
            yield Charge(by_month[key[0]], key[1], companies.get(key[1]), share, left)


def run_behind(allocation: Allocation) -> Run | None:
    """The last close or re-settlement whose cost it shares out."""
    return (
        allocations.final_runs(allocation.month).filter(published_at__lte=allocation.created_at).order_by("id").last()
    )


def is_due(allocation: Allocation) -> bool:
    """It waits for its round's day of invoices."""
    run = run_behind(allocation)
    return run is None or (run.invoice_on or date.min) <= clock.today()


def needs_order(month: date) -> bool:
    """A month from before the upgrade may have been billed by other means, so its first invoices wait for a person."""
    return month < timetables.first_month_in_rounds() and not Invoice.objects.filter(COST, month=month).exists()
