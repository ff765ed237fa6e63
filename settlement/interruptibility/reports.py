"""The monthly and yearly reports for the ministry (P.O. 15.2 §8): by provider and zone, as a workbook."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any

from openpyxl import Workbook

from market.foundation.access import Actor, Permission, require
from market.foundation.services import Service
from market.foundation.tables.writer import add_sheet, book_bytes
from market.foundation.text import Text
from market.foundation.time.local import iso
from market.interruptibility.models import Exclusion, Execution, Provider, Season
from market.interruptibility.queries import holdings
from market.interruptibility.rules.orders import hours_of
from market.interruptibility.rules.terms import month_of
from settlement.interruptibility import wording
from settlement.interruptibility.rules import pay
from settlement.runs import queries as runs
from settlement.runs.models import Statement

Row = list[object]


@dataclass(frozen=True)
class Line:
    """One provider's month. It has no money until the month is published."""

    provider: Provider
    month: date
    mw: int
    executions: Sequence[Execution]
    statement: Statement | None

    @property
    def hours(self) -> Decimal:
        return hours_of((one.order.start, one.order.ended) for one in self.executions)

    @property
    def money(self) -> list[Decimal | None]:
        """Fixed pay, variable pay, what breaches cost, and the total."""
        if self.statement is None or self.statement.total is None:
            return [None] * 4
        sums = {line.concept: line.amount for line in self.statement.lines}
        fixed, variable = (sums.get(concept, Decimal(0)) for concept in (pay.FIXED, pay.VARIABLE))
        return [fixed, variable, self.statement.total - fixed - variable, self.statement.total]

    @property
    def notes(self) -> dict[str, Any]:
        return self.statement.calculation.notes if self.statement and self.statement.calculation else {}

    @property
    def breaches(self) -> str:
        failed = [Text("Failed execution")] if self.notes.get("failed") else []
        return "; ".join(map(str, [*failed, *map(wording.cause, self.notes.get("breaches", []))]))


def lines(actor: Actor, season: Season, months: Sequence[date]) -> list[Line]:
    require(actor, Permission.OVERSEE)
    published = runs.current().filter(unit__service=Service.INTERRUPTIBILITY, month__in=months).select_related("run")
    statements = {(one.unit_id, one.month): one for one in published.defer("calculation__inputs")}
    ordered: dict[tuple[int, date], list[Execution]] = defaultdict(list)
    for execution in Execution.objects.filter(order__season=season).select_related("order").order_by("order__start"):
        ordered[execution.provider_id, month_of(execution.order.start)].append(execution)
    held = sorted(holdings(season).items(), key=lambda pair: (pair[0].zone, pair[0].unit.code))
    return [
        Line(
            provider,
            month,
            sum(a.mw for a in awards),
            ordered[provider.pk, month],
            statements.get((provider.unit_id, month)),
        )
        for month in months
        for provider, awards in held
    ]


def workbook(actor: Actor, season: Season, months: Sequence[date]) -> bytes:
    found, book = lines(actor, season, months), Workbook(write_only=True)
    who = [Text("Province"), Text("Company"), Text("Unit"), Text("CUPS")]
    money = [Text("Fixed pay (€)"), Text("Variable pay (€)"), Text("Breaches (€)"), Text("Total (€)")]
    use = [Text("Executions"), Text("Hours executed")]
    heads = [Text("Month"), *who, Text("Awarded (MW)"), *use, *money, Text("Settlement"), Text("Breaches")]
    add_sheet(book, str(Text("By provider")), heads, map(_provider_row, found))
    add_sheet(book, str(Text("By zone")), [who[0], *use, *money], _zone_rows(found))
    order = [Text("Start"), Text("End"), Text("Option"), Text("Criterion"), Text("Awarded (MW)"), Text("Outcome")]
    add_sheet(book, str(Text("Executions")), [*who, *order], _execution_rows(found))
    excluded = Exclusion.objects.filter(provider__season=season, month__lte=max(months))
    rows = (
        [*_who(one.provider), one.product, one.month, str(one.cause), one.resolution]
        for one in excluded.select_related("provider__unit__company")
    )
    heads = [*who, Text("Product (MW)"), Text("Month"), Text("Cause"), Text("The ministry's resolution")]
    add_sheet(book, str(Text("Exclusions")), heads, rows)
    return book_bytes(book)


def _who(provider: Provider) -> Row:
    return [provider.zone, provider.unit.company.name, provider.unit.code, provider.cups]


def _provider_row(line: Line) -> Row:
    stage = line.statement.run.get_kind_display() if line.statement else Text("Not settled yet")
    use = [len(line.executions), line.hours]
    return [f"{line.month:%Y-%m}", *_who(line.provider), line.mw, *use, *line.money, stage, line.breaches]


def _zone_rows(found: Sequence[Line]) -> Iterator[Row]:
    for zone in sorted({line.provider.zone for line in found}):
        figures = [[len(line.executions), line.hours, *line.money] for line in found if line.provider.zone == zone]
        yield [zone, *(sum(value or 0 for value in column) for column in zip(*figures, strict=True))]


def _execution_rows(found: Sequence[Line]) -> Iterator[Row]:
    for line in found:
        for execution in line.executions:
            order = execution.order
            times = [order.start, order.ended, order.option, order.get_criterion_display()]
            yield [*_who(line.provider), *times, execution.mw, _outcome(line, execution)]


def _outcome(line: Line, execution: Execution) -> Text:
    order = execution.order
    if order.ended == order.start:
        return Text("Cancelled before it began")
    if not line.notes:
        return Text("Not settled yet")
    return Text("Failed execution") if iso(order.start) in line.notes["failed"] else Text("Execution met")
