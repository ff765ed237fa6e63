"""OMIE's day-ahead prices for Spain: the daily report with a column a period, and `marginalpdbc` with a row."""

import re
from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import Any

from market.foundation.errors import Refused
from market.foundation.tables import cells, times
from market.foundation.tables.grids import Grid, Line, is_empty
from market.foundation.tables.units import convert, fold, unit_named
from market.foundation.text import Text
from market.foundation.time.local import day_span
from settlement.metering.formats import labels, row_filters, steps
from settlement.metering.formats import notes as said
from settlement.metering.formats.notes import Notes
from settlement.metering.formats.points import Points, ordinal_start, periods_in, placer
from settlement.metering.series import Kind, Series

ID = "OMIE-ES"
_PRICE_ROW = re.compile(r"precio marginal|marginal price")


def is_report(top: list[Line]) -> bool:
    return any(_is_title(row) or _is_intraday_title(row) for _, row in top[:10]) or (
        len(top) > 2 and _price_row(top) is not None and _days(top[0]) != []
    )


def is_list(top: list[Line]) -> bool:
    return any(fold(str(row[0])) == "marginalpdbc" for _, row in top[:5])


def _is_intraday_title(row: list[Any]) -> bool:
    return fold(str(row[0])).startswith(("omie", "omel")) and any(labels.is_intraday(str(cell)) for cell in row)


def _is_title(row: list[Any]) -> bool:
    return (
        any(re.match(r"om(ie|el)\b.*(mercado|market)", fold(str(cell))) for cell in row[:3]) and _days((0, row)) != []
    )


def _days(line: Line) -> list[date]:
    """The issue time comes with its label, so a bare date is the day of delivery."""
    found = []
    for cell in line[1]:
        try:
            found.append(times.read_date(cell))
        except Refused:
            continue
    return found


def _price_row(lines: list[Line]) -> Line | None:
    """Spain's; or, in the oldest reports, the only one."""
    named = [(line, str(cell)) for line in lines for cell in line[1][:2] if _PRICE_ROW.match(fold(str(cell)))]
    spanish = [line for line, name in named if labels.is_spanish(name)]
    plain = [line for line, name in named if labels.is_spanish(name) is None]
    return next(iter(spanish or plain), None)


def _check_subject(grid: Grid, title: Line, label: str) -> None:
    """OMIE writes all its reports in one layout."""
    subject = " ".join(str(cell) for cell in title[1] if re.search(r"preci|price|energ|sesi", fold(str(cell))))
    if any(map(labels.is_intraday, (subject, label))) or re.search(r"(?<![a-z])pib", grid.source.name.lower()):
        raise Refused(grid.problem(row_filters.intraday(), title[0]))
    if subject and not re.search(r"diario|daily|day.?ahead|marginal", fold(subject)):
        message = Text("This OMIE report is not of day-ahead prices: it says “{subject}”.", subject=subject[:120])
        raise Refused(grid.problem(message, title[0]))


def read_report(grid: Grid, notes: Notes) -> Iterator[Series]:
    notes.format = "omie"
    lines = list(grid.rows())
    if any(_is_intraday_title(row) for _, row in lines[:10]):
        raise Refused(grid.problem(row_filters.intraday(), lines[0][0]))
    titles = [at for at, (_, row) in enumerate(lines) if _is_title(row)] or [0]
    points = Points(Kind.DAY_AHEAD_PRICE, ID)
    for first, last in zip(titles, [*titles[1:], len(lines)], strict=True):
        _read_day(grid, lines[first:last], points, notes)
    yield from points.series(notes, placer(grid))


def _read_day(grid: Grid, lines: list[Line], points: Points, notes: Notes) -> None:
    day, prices = _days(lines[0])[0], _price_row(lines)
    _check_subject(grid, lines[0], " ".join(map(str, prices[1][:2])) if prices else "")
    heads = next((line for line in lines[1:] if _periods(line[1])), None)
    if prices is None or heads is None:
        raise Refused(grid.problem(Text("This OMIE file has no row of marginal prices for Spain."), lines[0][0]))
    periods, (start, end) = _periods(heads[1]), day_span(day)
    minutes = 15 if len(periods) > 25 or any(labels.quarter_of_day(fold(str(cell))) for cell in heads[1]) else 60
    number, row = prices
    label = next(str(cell) for cell in row if not is_empty(cell))
    unit, euros = unit_named(label[label.rfind("(") :]), unit_named("EUR/MWh")
    if not unit or not euros or unit.measures != "price":
        raise Refused(
            grid.problem(
                Text("The unit “{given}” cannot be turned into {wanted}.", given=label, wanted="EUR/MWh"), number, 0
            )
        )
    if not all(map(is_empty, row[max(periods) + 1 :])):
        raise Refused(grid.problem(Text("The row has more prices than the header has periods."), number))
    count = (end - start).total_seconds() // (60 * minutes)
    # On a day of 23 hours the labels may skip the missing one, so a full row is read by position.
    numbers = range(1, len(periods) + 1) if len(periods) == count and _rising(periods) else periods.values()
    mark = "." if cells.marks_shown(row) == {"."} else ","
    for index, period in zip(periods, numbers, strict=True):
        try:
            if index < len(row) and not is_empty(row[index]):
                price = convert(cells.read_number(row[index], mark), unit, euros)  # type: ignore[arg-type]
                points.add(number, ordinal_start(day, period, minutes), minutes, price)
            elif period <= count:
                notes.count(grid.problem(said.gaps(), number, index))
        except Refused as refusal:
            notes.fault(grid.problem(refusal.problems[0].message, number, index))


def _rising(periods: dict[int, int]) -> bool:
    return next(iter(periods.values())) == 1


def _periods(row: list[Any]) -> dict[int, int]:
    """By column, if the row is one of period labels: `1`, `2`... or `H1Q1`, `H1Q2`..."""
    periods = {}
    for index, cell in enumerate(row):
        label = fold(cells.read_text(cell))
        if (quarter := labels.quarter_of_day(label)) is not None:
            periods[index] = quarter
        elif re.fullmatch(r"h?\d{1,3}", label, re.A):
            periods[index] = int(label.removeprefix("h"))
        elif label and index:
            return {}
    return periods if 0 not in periods else {}


def read_list(grid: Grid, notes: Notes) -> Iterator[Series]:
    """Rows of year, month, day, period, Portugal's price and Spain's."""
    notes.format = "omie"
    lines = [(number, row) for number, row in grid.rows() if any(re.search(r"\d", str(cell)) for cell in row[:6])]
    points = Points(Kind.DAY_AHEAD_PRICE, ID)
    days: dict[date, list[tuple[int, int, Decimal]]] = defaultdict(list)
    for number, row in lines:
        try:
            day, period, price = _listed(row)
            days[day].append((number, period, price))
        except Refused as refusal:
            notes.fault(grid.problem(refusal.problems[0].message, number))
    for day, rows in days.items():
        hourly = {period for _, period, _ in rows} == set(range(1, periods_in(day, 60) + 1))
        if hourly and day >= steps.QUARTERLY_DAY_AHEAD_DAY:
            notes.warn(Text("{day} has one period for each hour, so they were read as hours, not quarters.", day=day))
        minutes = 15 if day >= steps.QUARTERLY_DAY_AHEAD_DAY and not hourly else 60
        for number, period, price in rows:
            try:
                points.add(number, ordinal_start(day, period, minutes), minutes, price)
            except Refused as refusal:
                notes.fault(grid.problem(refusal.problems[0].message, number))
    yield from points.series(notes, placer(grid))


def _listed(row: list[Any]) -> tuple[date, int, Decimal]:
    if len(row) < 6 or is_empty(row[5]) or not all(map(is_empty, row[6:])):
        raise Refused(Text("The row must have year, month, day, period and two prices."))
    year, month, day, period = map(cells.read_whole, row[:4])
    return times.read_date(f"{year}-{month}-{day}"), period, cells.read_number(row[5], ".")
