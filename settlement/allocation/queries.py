from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from django.db.models import QuerySet

from market.foundation.access import Actor, scoped_money
from market.foundation.errors import Problem, Refused
from market.foundation.numbers import plain
from market.foundation.services import Service
from market.foundation.text import Text
from market.foundation.time.local import month_span
from settlement.allocation import calculation
from settlement.allocation.calculation import KINDS, Inputs
from settlement.allocation.models import Allocation, BrpStatement, Split
from settlement.metering import queries as metering
from settlement.runs import queries as runs
from settlement.runs.models import Run

MONTHS_WATCHED = 6


def statements(actor: Actor) -> QuerySet[BrpStatement]:
    rows = BrpStatement.objects.select_related("allocation", "company")
    return scoped_money(actor, rows.defer("hours", "allocation__hours", "allocation__inputs"))


def current(month: date) -> Allocation | None:
    return Allocation.objects.filter(month=month, replaced_at=None).defer("hours").first()


def brp_percent(month: date) -> Decimal | None:
    split = Split.objects.filter(first_month__lte=month).last()
    return split.brp_percent if split else None


def inputs_now(month: date) -> Inputs:
    """The providers' figures in force, the series and the split. They are equal until one of those changes."""
    span, percent = month_span(month), brp_percent(month)
    settled = runs.invoiceable().filter(month=month, unit__service=Service.SRAD)
    return {
        "calculations": sorted(settled.values_list("calculation", flat=True)),
        "series": metering.pin([key for kind in KINDS for key in metering.stored_keys(kind, *span)], *span),
        "brp_percent": None if percent is None else plain(percent),
    }


def closes() -> QuerySet[Run]:
    """Of whole months, and of first fortnights."""
    return Run.objects.filter(service=Service.SRAD, state=Run.State.PUBLISHED, kind=Run.Kind.CLOSE)


def final_runs(month: date) -> QuerySet[Run]:
    published = Run.objects.filter(service=Service.SRAD, month=month, state=Run.State.PUBLISHED)
    return published.exclude(kind=Run.Kind.ADVANCE)


def closed_months() -> list[date]:
    return list(closes().order_by("-month").values_list("month", flat=True).distinct())


def has_series(month: date) -> bool:
    return all(metering.stored_keys(kind, *month_span(month)) for kind in KINDS)


def is_due(month: date) -> bool:
    allocation = current(month)
    return allocation is None or allocation.inputs != inputs_now(month)


def months_due() -> list[date]:
    """Among the latest closed months, those whose allocation is missing or rests on old figures."""
    return [month for month in closed_months()[:MONTHS_WATCHED] if is_due(month)]


def ledger_problems() -> Iterator[Problem]:
    for allocation in Allocation.objects.iterator(1):
        try:
            result = calculation.calculate(allocation.month, allocation.inputs)
        except Refused as refusal:
            yield from refusal.problems
            continue
        expected = {"": result.totals(), **{brp: result.statement(brp) for brp in result.charges}}
        rows = {"": allocation, **{statement.brp: statement for statement in allocation.statements.all()}}
        if rows.keys() != expected.keys() or any(
            getattr(rows[key], name) != value for key, values in expected.items() for name, value in values.items()
        ):
            yield Problem(Text("The cost allocation {name} is not what its inputs give.", name=allocation))
