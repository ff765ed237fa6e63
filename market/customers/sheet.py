"""What the rows of a register file say about their customers, checked. No Django here."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import Any

from market.customers.columns import COLUMNS
from market.foundation import identifiers
from market.foundation.checks import is_email
from market.foundation.errors import Refused
from market.foundation.numbers import parse_number, rounded
from market.foundation.tables.cells import read_number
from market.foundation.tables.table import Row, Table
from market.foundation.tables.workbooks import Percentage
from market.foundation.text import Text

MOST_CONTACTS = 5
KEYS = tuple(column.key for column in COLUMNS)
DATES = ("first_day", "last_day", "since")
NUMBERS = {"agreed_mw": (10_000, 6), "fee_percent": (100, 4), "fee_per_mw_hour": (10_000, 4)}  # most, and decimals
OF_THE_CUSTOMER = ("customer", "customer_email", "customer_iban")


@dataclass(frozen=True)
class Stated:
    """A site's row. `values` has the keys of the columns that the file has; any other keeps what is stored."""

    site: str
    supplies: Sequence[str]
    values: dict[str, Any]

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Stated":
        values = dict(stored["values"])
        for key, value in values.items():
            if value is not None and (key in DATES or key in NUMBERS):
                values[key] = date.fromisoformat(value) if key in DATES else Decimal(value)
        return cls(stored["site"], stored["supplies"], values)


Finding = tuple[Row, str, Text]


@dataclass
class Checked:
    stated: list[Stated] = field(default_factory=list)
    errors: list[Finding] = field(default_factory=list)
    warnings: list[Finding] = field(default_factory=list)


def names_customers(table: Table) -> bool:
    return table.has("customer") and table.has("customer_nif")


def is_filled(table: Table) -> bool:
    """Whether any cell of a customer's column holds something."""
    keys = [key for key in KEYS if table.has(key)]
    return any(row[key] is not None or key in row.faulty for row in table.rows for key in keys)


def check(table: Table, rows: Sequence[tuple[Row, str, Sequence[str], Decimal]]) -> Checked:
    """Each row comes with its site's name, its CUPS and its highest contracted power in kW."""
    found, keys = Checked(), [key for key in KEYS if table.has(key)]
    first: dict[tuple[str, str], tuple[Any, int]] = {}
    for row, site, supplies, highest_kw in rows:
        values = {key: row[key] for key in keys}
        if all(value is None for value in values.values()):
            continue
        faults = [*_parse(values), *_faults(values, highest_kw)]
        for key in OF_THE_CUSTOMER:
            if values["customer_nif"] and values.get(key):
                said, number = first.setdefault((values["customer_nif"], key), (values[key], row.number))
                if said != values[key]:
                    faults.append((key, Text("Row {row} gives another value for the same NIF.", row=number)))
        found.errors += [(row, key, fault) for key, fault in faults if key not in row.faulty]
        if 0 < (values.get("fee_percent") or 0) < 1:
            found.warnings.append((row, "fee_percent", Text("This fee is under 1 %. For 10 %, write 10.")))
        found.stated.append(Stated(site, list(supplies), values))
    return found


def _email(typed: str) -> str:
    if not is_email(typed.strip()):
        raise Refused(Text("“{value}” is not an email address.", value=typed[:80]))
    return typed.strip().lower()


def _phone(typed: str) -> str:
    if number := identifiers.phone(typed.removesuffix(".0")):
        return number
    raise Refused(
        Text("“{value}” is not a Spanish phone number: nine digits that begin with 6 to 9.", value=typed[:80])
    )


def _percent(cell: object) -> Decimal:
    """People type the sign too, and a spreadsheet then stores a hundredth of what they typed."""
    if isinstance(cell, Percentage):
        return read_number(cell) * 100
    return parse_number(str(cell).strip().removesuffix("%").strip(), None if isinstance(cell, str) else ".")


def _several(parse: Callable[[str], str]) -> Callable[[str], list[str]]:
    def each(typed: str) -> list[str]:
        values = list(dict.fromkeys(parse(piece.strip()) for piece in re.split(r"[,;\n]", typed) if piece.strip()))
        if len(values) > MOST_CONTACTS:
            raise Refused(Text("Give {most} at most.", most=MOST_CONTACTS))
        return values

    return each


_PARSERS: dict[str, Callable[[str], object]] = {
    "customer_nif": identifiers.nif,
    "customer_email": _email,
    "customer_iban": identifiers.sepa_iban,
    "fee_percent": _percent,
    "alert_emails": _several(_email),
    "alert_phones": _several(_phone),
}


def _parse(values: dict[str, Any]) -> Iterator[tuple[str, Text]]:
    """Leaves each value in its stored form."""
    for key, parse in _PARSERS.items():
        try:
            if values.get(key) is not None:
                values[key] = parse(values[key])
        except Refused as refusal:
            yield key, refusal.problems[0].message
            values[key] = None if key in NUMBERS else values[key]
    for key, (most, places) in NUMBERS.items():
        if values.get(key) is not None and not 0 <= values[key] <= most:
            yield key, Text("Give a number from 0 to {most}.", most=most)
        elif values.get(key) is not None:
            values[key] = rounded(values[key], places)


def _faults(values: dict[str, Any], highest_kw: Decimal) -> Iterator[tuple[str, Text]]:
    if values["customer_nif"] is None:
        if any(value is not None for key, value in values.items() if key != "since"):
            yield "customer_nif", Text("The row has a customer's data, so it needs the customer's NIF.")
    elif values["customer"] is None:
        yield "customer", Text("Give the customer's name.")
    if values.get("first_day") and values.get("last_day") and values["last_day"] < values["first_day"]:
        yield "last_day", Text("The contract ends before it starts.")
    if values.get("fee_percent") and values.get("fee_per_mw_hour"):
        yield "fee_per_mw_hour", Text("Give the fee as a percentage or for each MW and hour, but not both.")
    if highest_kw and (values.get("agreed_mw") or 0) * 1000 > highest_kw:
        yield "agreed_mw", Text("The agreed power, in MW, is above the {kw} kW contracted.", kw=highest_kw)
