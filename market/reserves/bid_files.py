"""Bids in a spreadsheet or a ReserveBid document."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass, field, replace
from datetime import datetime
from decimal import Decimal

from market.foundation.errors import Problem
from market.foundation.tables.columns import Column, Kind
from market.foundation.tables.reader import read_table
from market.foundation.tables.sources import Source
from market.foundation.tables.table import Row, Table
from market.foundation.tables.template import write_template
from market.foundation.text import Text
from market.foundation.time.local import QUARTER, instants, to_local
from market.iec62325 import reserve_bid
from market.iec62325.header import Header
from market.iec62325.reading import is_document
from market.reserves.offers import Finding, Proposal
from market.reserves.product import ZERO, Direction

DIRECTIONS = {
    Direction.UP.value: ("Subir", "Up", "A subir", "Upward", "A01"),
    Direction.DOWN.value: ("Bajar", "Down", "A bajar", "Downward", "A02"),
}
START = Column(
    "start", "Inicio", "Start", Kind.TIME, ("fecha y hora", "cuarto de hora", "time", "quarter-hour"),
    help=Text("Date and time at which the quarter-hour starts, in Madrid."),
)  # fmt: skip
_GROUP_HELP = Text("Give the same name to the rows that form the complex bid, and use it in one clock hour only.")
COLUMNS = (
    Column("unit", "Unidad", "Unit", aliases=("UP", "unidad de programación", "código", "code")),
    START,
    Column("direction", "Sentido", "Direction", aliases=("dirección",), choices=DIRECTIONS),
    Column("mw", "Potencia", "Power", Kind.NUMBER, ("cantidad", "quantity"), "MW", help=Text("At least 1 MW.")),
    Column("price", "Precio", "Price", Kind.NUMBER, unit="EUR/MWh", help=Text("To the cent. It may be negative.")),
    Column(
        "min_mw", "Mínimo", "Minimum", Kind.NUMBER, ("min", "potencia mínima", "minimum power"), "MW", False,
        help=Text("Empty for a fully divisible bid. Equal to the power for an indivisible one."),
    ),
    Column("divisible", "Divisible", "Divisible", Kind.FLAG, required=False, help=Text("“No” makes it indivisible.")),
    Column(
        "minutes", "Minutos de entrega", "Delivery minutes", Kind.WHOLE, ("minutos", "duración", "duration"),
        required=False, help=Text("15 if empty. With 30, 45 or 60 the quarters are linked in time."),
    ),
    Column("exclusive", "Grupo exclusivo", "Exclusive group", aliases=("exclusiva",), required=False, help=_GROUP_HELP),
    Column(
        "multipart", "Grupo multiparte", "Multi-part group", aliases=("multiparte", "multi-part"), required=False,
        help=_GROUP_HELP,
    ),
    Column("linked", "Grupo vinculado", "Linked group", aliases=("vinculada",), required=False, help=_GROUP_HELP),
    Column(
        "rest_minutes", "Minutos de descanso", "Rest minutes", Kind.WHOLE, ("descanso", "rest", "rest time"),
        required=False, help=Text("The least time between the end of one activation and the next."),
    ),
    Column(
        "reference", "Referencia", "Reference", aliases=("id", "mRID"), required=False,
        help=Text("Your own name for the bid. The row's number, if empty."),
    ),
)  # fmt: skip


@dataclass
class BidFile:
    name: str
    proposals: list[Proposal] = field(default_factory=list)
    refused: list[tuple[str, Problem]] = field(default_factory=list)  # by reference
    unreadable: list[Proposal] = field(default_factory=list)  # their names alone, to take their groups down too
    remarks: list[Problem] = field(default_factory=list)
    header: Header | None = None
    table: Table | None = None

    def place(self, finding: Finding) -> Problem:
        if self.table:
            return self.table.problem(finding.proposal.row, finding.key, finding.message)
        return Problem(finding.message, file=self.name, row=finding.proposal.row)


def read_bid_file(name: str, content: bytes) -> BidFile:
    """Raises `Refused` if the file as a whole cannot be read."""
    return _from_document(name, content) if is_document(content) else _from_table(name, content)


def write_sheet(proposals: Iterable[Proposal], examples: Iterable[Proposal] = ()) -> bytes:
    notes = [Text("The file replaces, for each unit and hour that it names, all the bids sent before (RR-1).")]
    rows, shown = ([asdict(p) | {"start": sheet_time(p.start)} for p in group] for group in (proposals, examples))
    return write_template(Text("RR bids"), COLUMNS, rows=rows, examples=shown, notes=notes)


def sheet_time(moment: datetime) -> datetime | str:
    """A spreadsheet's time has no offset, which October's repeated hour needs."""
    local = to_local(moment)
    return local.isoformat(sep=" ") if len(instants(local.replace(tzinfo=None))) > 1 else moment


def _from_document(name: str, content: bytes) -> BidFile:
    document = reserve_bid.read_bids(content, name)
    found = BidFile(name, refused=list(document.refused), header=document.header)
    if document.process == reserve_bid.MANUAL_RESTORATION:
        found.remarks.append(Problem(Text("The document names process A47 (mFRR). Its bids were read as RR (A46).")))
    for b in document.blocks:
        direction = Direction.UP if b.upward else Direction.DOWN
        groups = (b.exclusive, b.multipart, b.linked)
        figures = (b.mw, b.price or ZERO, b.min_mw)
        found.proposals.append(
            Proposal(b.id, b.resource.upper(), b.start, direction, *figures, *groups, b.rest_minutes, b.line)
        )
    return found


def _from_table(name: str, content: bytes) -> BidFile:
    table = read_table(Source.of(name, content), COLUMNS, most_rows=reserve_bid.MOST_BLOCKS)
    if any(row["unit"] is None or row["start"] is None for row in table.rows):
        table.check()  # there is no telling which offer such a row belongs to
    found = BidFile(name, remarks=list(table.warnings), table=table)
    references = {}
    for row in table.rows:
        proposal = _proposal(row)
        references[row.number] = proposal.reference
        if not row.faulty and (fault := _row_fault(row)):
            found.refused.append((proposal.reference, table.problem(row, *fault)))
        elif not row.faulty:
            found.proposals += _quarters(proposal, (row["minutes"] or 15) // 15)
            continue
        found.unreadable.append(proposal)
    faulty = {proposal.row for proposal in found.unreadable}
    if any(problem.row not in faulty for problem in table.problems):
        table.check()
    found.refused += [(references[problem.row or 0], problem) for problem in table.problems]
    return found


def _proposal(row: Row) -> Proposal:
    mw: Decimal = row["mw"] or ZERO
    return Proposal(
        reference=row["reference"] or f"#{row.number}",
        unit=row["unit"].upper(),
        start=row["start"],
        direction=Direction(row["direction"] or Direction.UP),
        mw=mw,
        price=row["price"] or ZERO,
        min_mw=mw if row["divisible"] is False else row["min_mw"] or ZERO,
        exclusive=row["exclusive"] or "",
        multipart=row["multipart"] or "",
        linked=row["linked"] or "",
        rest_minutes=row["rest_minutes"] or 0,
        row=row.number,
    )


def _row_fault(row: Row) -> tuple[str, Text] | None:
    if row["minutes"] not in (None, 15, 30, 45, 60):
        return "minutes", Text("Delivery lasts 15, 30, 45 or 60 minutes (RR-1).")
    if row["divisible"] is False and row["min_mw"] not in (None, ZERO, row["mw"]):
        return "min_mw", Text("An indivisible bid has no minimum of its own: leave it empty.")
    return None


def _quarters(first: Proposal, count: int) -> list[Proposal]:
    linked = first.linked or (f"#{first.row}" if count > 1 else "")
    return [replace(first, start=first.start + QUARTER * index, linked=linked) for index in range(count)]
