"""Blocks in a spreadsheet: one unit's offer, or all the offers of an auction."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import asdict, replace
from datetime import datetime
from decimal import Decimal

from market.auctions.rules import reception
from market.auctions.rules.offers import Bid, Block
from market.foundation.errors import Problem, Refused
from market.foundation.tables.columns import Column, Kind
from market.foundation.tables.reader import read_table
from market.foundation.tables.sources import Source
from market.foundation.tables.table import Row, Table
from market.foundation.tables.template import write_template
from market.foundation.text import Text
from market.rule_sets import RuleSet

_UNIT = Column(
    "unit",
    "Unidad",
    "Unit",
    aliases=("UP", "unidad de programación", "programming unit", "código", "código de unidad", "unit code"),
    help=Text("The unit's code. Rows of other units are skipped."),
)
_BLOCK = (
    Column(
        "mw",
        "Potencia",
        "Power",
        Kind.NUMBER,
        ("potencia ofertada", "offered power", "cantidad", "quantity", "volumen", "volume"),
        "MW",
        help=Text("The block's own power, not a running total."),
    ),
    Column(
        "price",
        "Precio",
        "Price",
        Kind.NUMBER,
        ("precio ofertado", "precio de oferta", "offered price", "bid price"),
        "EUR/MW",
        help=Text("For each MW and service hour, to the cent."),
    ),
    Column(
        "divisible",
        "Divisible",
        "Divisible",
        Kind.FLAG,
        ("es divisible", "is divisible", "divisibilidad", "bloque divisible"),
        help=Text("Whether the block may be awarded in part."),
    ),
)
_RECEIVED = Column(
    "received",
    "Recibida",
    "Received",
    Kind.TIME,
    (
        "recibido",
        "recepción",
        "fecha de recepción",
        "hora de recepción",
        "fecha de envío",
        "fecha",
        "received at",
        "time",
    ),
)
_QUALIFIED = Column(
    "qualified_mw",
    "Potencia habilitada",
    "Qualified power",
    Kind.NUMBER,
    ("habilitada", "habilitados", "habilitado", "potencia cualificada", "potencia calificada", "qualified"),
    "MW",
    required=False,
)
OFFER_COLUMNS = (replace(_UNIT, required=False), *_BLOCK)
BID_COLUMNS = (_UNIT, *_BLOCK, _RECEIVED, _QUALIFIED)


def read_bids(source: Source) -> tuple[list[Bid], list[Problem]]:
    """The offers and the reader's warnings. A unit's rows with one time of receipt are one offer."""
    table = read_table(source, BID_COLUMNS, allow_empty=True)
    offers: dict[tuple[str, datetime], list[Row]] = defaultdict(list)
    for row in table.rows:
        if row["unit"] and row["received"]:
            offers[row["unit"], row["received"]].append(row)
    qualified = {key: _qualified(table, rows) for key, rows in offers.items()}
    _check_units(table, list(offers.values()))
    table.check()
    if not offers:
        table.warnings.append(table.problem(None, None, Text("The file holds no blocks.")))
    return [Bid(*key, tuple(map(_block, rows)), qualified[key]) for key, rows in offers.items()], table.warnings


def read_offer(source: Source, unit: str, qualified_mw: Decimal, rules: RuleSet) -> tuple[list[Block], list[Problem]]:
    """One unit's blocks and the warnings. Whatever AUC-2 would refuse is refused here, by cell."""
    table = read_table(source, OFFER_COLUMNS, most_rows=10_000).check()
    rows = [row for row in table.rows if (row["unit"] or unit).upper() == unit.upper()]
    if not rows:
        raise Refused(table.problem(None, "unit", Text("No row is for the unit {unit}.", unit=unit)))
    if skipped := len(table.rows) - len(rows):
        table.warnings.append(table.problem(None, "unit", Text("Rows of other units skipped: {count}.", count=skipped)))
    blocks = [_block(row) for row in rows]
    for problem in reception.offer_problems(blocks, qualified_mw, rules):
        place = reception.place(problem)
        row, key = (rows[place[0]], place[1]) if place else (None, None)
        table.problems.append(table.problem(row, key, problem.message))
    return blocks, table.check().warnings


def offer_workbook(unit: str, blocks: Sequence[Block], rules: RuleSet) -> bytes:
    examples = (Block(Decimal(5), Decimal("42.50"), True), Block(Decimal(3), Decimal("61.00"), False))
    return write_template(
        Text("Offer"),
        OFFER_COLUMNS,
        rows=[{"unit": unit, **asdict(block)} for block in blocks],
        examples=[{"unit": unit, **asdict(block)} for block in examples],
        notes=[limits(rules)],
    )


def limits(rules: RuleSet) -> Text:
    return Text(
        "Up to {most} blocks, each of at least {smallest} MW and in steps of {step} MW. "
        "An indivisible block is awarded whole or not at all, and cannot exceed {largest} MW (AUC-2).",
        most=rules.most_blocks,
        smallest=rules.smallest_block_mw,
        step=rules.mw_step,
        largest=rules.largest_indivisible_mw,
    )


def _block(row: Row) -> Block:
    return Block(row["mw"], row["price"], row["divisible"])


def _check_units(table: Table, offers: list[list[Row]]) -> None:
    """Neither two spellings of a unit nor two times of receipt may pass unnoticed: both change the result."""
    seen: dict[str, Row] = {}
    for row in (rows[0] for rows in offers):
        first = seen.setdefault(row["unit"].casefold(), row)
        if first["unit"] != row["unit"]:
            spelt = Text("Row {row} spells this unit “{unit}”.", row=first.number, unit=first["unit"])
            table.problems.append(table.problem(row, "unit", spelt))
        elif first is not row:
            again = Text(
                "Row {row} has another time of receipt: these are two offers, and one counts.", row=first.number
            )
            table.warnings.append(table.problem(row, "received", again))


def _qualified(table: Table, rows: list[Row]) -> Decimal | None:
    """It may be given once, or on every row alike."""
    given = [row for row in rows if row["qualified_mw"] is not None]
    for row in given:
        if row["qualified_mw"] < 0:
            table.problems.append(table.problem(row, "qualified_mw", Text("Qualified power cannot be negative.")))
        elif row["qualified_mw"] != given[0]["qualified_mw"]:
            differs = Text("Row {row} gives this offer another qualified power.", row=given[0].number)
            table.problems.append(table.problem(row, "qualified_mw", differs))
    return given[0]["qualified_mw"] if given else None
