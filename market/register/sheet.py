"""A register file, read and checked. `check_register` and the upload share this. No Django here."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

from market.customers import columns as customer_columns
from market.customers import sheet as customers
from market.customers.sheet import Stated
from market.foundation.errors import Problem
from market.foundation.tables.grids import is_empty, letters
from market.foundation.tables.reader import read_table
from market.foundation.tables.sources import Source
from market.foundation.tables.table import Row, Table
from market.foundation.text import Text
from market.register import rules
from market.register.columns import BY_KEY, COLUMNS
from market.register.entries import Entry, Finding, Terms, split_cups

_BY_KEY = BY_KEY | {column.key: column for column in customer_columns.COLUMNS}


@dataclass
class Sheet:
    table: Table
    units: dict[str, list[tuple[Row, Entry]]] = field(default_factory=dict)  # by code, which is "" if none is named
    errors: list[Problem] = field(default_factory=list)
    warnings: list[Problem] = field(default_factory=list)
    kept: dict[str, list[Entry]] = field(default_factory=dict)  # of each register, what the file is added to
    customers: list[Stated] = field(default_factory=list)

    def problem(self, row: Row | None, key: str, message: Text) -> Problem:
        """At its cell. If the file lacks the column, the problem names the one to add."""
        if row is None or self.table.has(key):
            return self.table.problem(row, key if row else None, message)
        return self.table.header.grid.problem(message, row.number, None, _BY_KEY[key].header)

    def add_errors(self, problems: list[Problem]) -> None:
        self.errors = sorted([*self.errors, *problems], key=lambda problem: problem.row or 0)


def read(
    source: Source, terms: Terms, present: Callable[[str], Sequence[Entry]] = lambda code: (), adding: bool = False
) -> Sheet:
    """Raises `Refused` only if the file holds no such table.

    `present` gives a unit's register by its code. If `adding`, the rows are checked together with the installations
    of that register that the file does not name.
    """
    table = read_table(source, list(_BY_KEY.values()), most_rows=rules.MOST_INSTALLATIONS)
    if any(map(table.has, customers.KEYS)) and not customers.names_customers(table):
        table = read_table(source, COLUMNS, most_rows=rules.MOST_INSTALLATIONS)  # so they are named as left out
    return checked(table, terms, present, adding)


def checked(
    table: Table, terms: Terms, present: Callable[[str], Sequence[Entry]] = lambda code: (), adding: bool = False
) -> Sheet:
    """`read`, for a table of `COLUMNS` that is already read."""
    sheet = Sheet(table, warnings=[*unread_columns(table), *table.warnings])
    errors = list(table.problems)
    groups = _by_unit(table.rows)
    for code, rows in groups.items():
        declared, before = [_entry(row) for row in rows], present(code)
        kept = sheet.kept[code] = _not_named(before, declared) if adding else []
        found = rules.check([*kept, *declared], terms, before)
        sheet.units[code] = list(zip(rows, found.entries[len(kept) :], strict=True))
        errors += _placed(sheet, rows, _of_file(found.errors + found.shortfalls, kept), code if len(groups) > 1 else "")
        new = [finding for finding in found.warnings if (finding.index or 0) >= len(kept)]
        sheet.warnings += _placed(sheet, rows, _of_file(new, kept), "")
    if len(groups) > 1:
        errors += _across_units(sheet)
    if customers.names_customers(table):
        errors += _read_customers(sheet)
    sheet.add_errors(errors)
    return sheet


def _read_customers(sheet: Sheet) -> list[Problem]:
    rows = sorted((pair for pairs in sheet.units.values() for pair in pairs), key=lambda pair: pair[0].number)
    found = customers.check(sheet.table, [(row, entry.name, entry.supplies, entry.highest_kw) for row, entry in rows])
    sheet.customers = found.stated
    sheet.warnings += [sheet.problem(*finding) for finding in found.warnings]
    return [sheet.problem(*finding) for finding in found.errors]


def may_hold_customers(table: Table) -> bool:
    """A column that was left out counts too: it may be a customer's, misspelt."""
    return customers.is_filled(table) or bool(unread_columns(table))


def unread_columns(table: Table) -> list[Problem]:
    """A warning that names the columns which were dropped: one of them may be a misspelt header."""
    used = {place.index for place in table.header.places.values()}
    names = [
        f"{letters(index)} “{' '.join(str(cell).split())[:60]}”"
        for index, cell in enumerate(table.header.cells)
        if index not in used and not is_empty(cell)
    ]
    message = Text("These columns are not in the template, and were left out: {names}.", names=", ".join(names))
    return [table.problem(table.header.row, None, message)] if names else []


def _not_named(before: Sequence[Entry], declared: Sequence[Entry]) -> list[Entry]:
    named = {code[:20] for entry in declared for code in split_cups(entry.cups)} if before else set()
    return [entry for entry in before if named.isdisjoint(entry.supplies)]


def _of_file(findings: Sequence[Finding], kept: Sequence[Entry]) -> list[Finding]:
    """Counted from the file's first row. A finding about a kept installation names it instead."""
    shifted = []
    for finding in findings:
        if finding.index is None or not kept:
            shifted.append(finding)
        elif finding.index >= len(kept):
            shifted.append(replace(finding, index=finding.index - len(kept)))
        else:
            name = kept[finding.index].name
            shifted.append(
                Finding(Text("“{name}”, already in the register: {fault}", name=name, fault=finding.message))
            )
    return shifted


def _by_unit(rows: list[Row]) -> dict[str, list[Row]]:
    """Where only one unit is named, rows that name none are its own."""
    named = {row["unit"] for row in rows} - {None}
    default = named.pop() if len(named) == 1 else ""
    groups = defaultdict(list)
    for row in rows:
        groups[row["unit"] or default].append(row)
    return groups


def _entry(row: Row) -> Entry:
    values = row.values
    return Entry._make([blank if values[key] is None else values[key] for key, blank in Entry._field_defaults.items()])


def _placed(sheet: Sheet, rows: list[Row], findings: list[Finding], code: str) -> list[Problem]:
    problems = []
    for finding in findings:
        if finding.index is None:
            message = Text("{name}: {fault}", name=code, fault=finding.message) if code else finding.message
            problems.append(sheet.problem(None, finding.field, message))
        elif finding.field not in rows[finding.index].faulty:
            problems.append(sheet.problem(rows[finding.index], finding.field, finding.message))
    return problems


def _across_units(sheet: Sheet) -> list[Problem]:
    nameless = Text("The file names several units, so each row must name its own.")
    problems = [sheet.problem(row, "unit", nameless) for row, _ in sheet.units.get("", []) if "unit" not in row.faulty]
    in_order = sorted(((row.number, code, row, entry) for code, rows in sheet.units.items() for row, entry in rows))
    first: dict[str, tuple[str, str]] = {}
    for _, code, row, entry in in_order:
        for cups in entry.supplies:
            holder, name = first.setdefault(cups, (code, entry.name))
            if holder != code:
                problems.append(sheet.problem(row, "cups", rules.repeated(cups, name)))
    return problems
