"""Plans and unavailabilities as a spreadsheet: download, edit, upload."""

from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal

from market.foundation.access import Actor, Permission, require
from market.foundation.errors import Problem, Refused
from market.foundation.tables.columns import Column, Kind
from market.foundation.tables.reader import read_table
from market.foundation.tables.sources import Source
from market.foundation.tables.table import Row, Table
from market.foundation.tables.template import write_template
from market.foundation.text import Text
from market.foundation.time import clock
from market.foundation.time.local import add_months, at_local
from market.outages import batches, checks, power, previews, queries, rules
from market.outages.models import Plan, Unavailability
from market.register.models import PhysicalUnit

MOST_ROWS = 150

_REASONS = {
    **{code: (code,) for code in rules.PLAN_REASONS},
    "B18": ("B18", "B18", "avería", "failure", "B18 avería", "B18 failure"),
    "B19": ("B19", "B19", "B19 mantenimiento previsto", "B19 planned maintenance"),
    "B20": ("B20", "B20", "parada", "shutdown", "B20 parada", "B20 shutdown"),
    "A95": ("A95", "A95", "operativa", "operational", "A95 operativa", "A95 operational"),
}
COLUMNS = (
    Column(
        "unit", "Unidad", "Unit", aliases=("UP", "unidad de programación", "programming unit"), required=False,
        help=Text("The unit's code. It is needed only where two of your units have a UF of the same name."),
    ),
    Column("physical_unit", "Unidad física", "Physical unit", aliases=("UF",), help=Text("The UF's name.")),
    Column(
        "start", "Inicio", "Start", Kind.TIME, ("desde", "from", "fecha de inicio", "fecha inicio"),
        help=Text("Date and time in mainland Spain."),
    ),
    Column(
        "end", "Fin", "End", Kind.TIME, ("hasta", "to", "until", "fecha de fin", "fecha fin"),
        help=Text("When the power is back. For a whole day, write 00:00 of the next."),
    ),
    Column(
        "mw", "Potencia indisponible", "Power not available", Kind.NUMBER,
        ("MW", "potencia", "power", "unavailable power"), unit="MW", required=False,
        help=Text("The power that the UF will lack. Give this or the power that remains."),
    ),
    Column(
        "remaining_mw", "Potencia disponible", "Power that remains", Kind.NUMBER,
        ("potencia máxima disponible", "potencia restante", "available power", "remaining power"), unit="MW",
        required=False, help=Text("The most that the UF can still give. If you edit one power, the other follows."),
    ),
    Column(
        "reason", "Motivo", "Reason", aliases=("código de motivo", "causa", "reason code"), choices=_REASONS,
        help=Text("Z01 to Z08 file a plan. B18 failure, B19 planned maintenance, B20 shutdown, A95 operational."),
    ),
    Column(
        "comment", "Descripción", "Description", aliases=("comentario", "comentarios", "observaciones", "notes"),
        required=False, longest=rules.LONGEST_COMMENT,
    ),
    Column(
        "reference", "Referencia", "Reference", aliases=("ref", "id"), required=False, longest=20,
        help=Text("Filled in by the portal. Keep it to change that row; leave it empty for a new one."),
    ),
)  # fmt: skip


def workbook(actor: Actor) -> bytes:
    """The template, holding whatever can still be changed."""
    now = clock.now()
    current: list[Plan | Unavailability] = [
        *queries.plans(actor).filter(state__in=checks.LIVE_PLANS, end__gt=now),
        *queries.unavailabilities(actor).filter(state=Unavailability.State.DECLARED, end__gt=now),
    ]
    rows = [
        vars(row.terms)
        | {"remaining_mw": row.remaining_mw}
        | {"unit": row.physical_unit.unit, "physical_unit": row.physical_unit, "reference": batches.reference(row)}
        for row in sorted(current, key=lambda row: row.start)
    ]
    day = add_months(clock.today(), 2).replace(day=10)
    example = {"physical_unit": "UF1", "start": at_local(day, 8), "end": at_local(day, 14), "mw": Decimal(5)}
    notes = [Text("One row for each plan or unavailability. Deleting a row cancels nothing: do that in the portal.")]
    examples = [example | {"reason": "Z01"}, example | {"physical_unit": "UF2", "reason": "B20"}]
    return write_template(Text("Outages"), COLUMNS, rows=rows, examples=examples, notes=notes)


def read(actor: Actor, source: Source) -> tuple[list[batches.Line], Sequence[Problem]]:
    """The rows that would change something, and the warnings. Refuses with every problem by cell."""
    require(actor, Permission.TRADE)
    table = read_table(source, COLUMNS, most_rows=MOST_ROWS)
    known = list(queries.physical_units(actor))
    lines = [line for row in table.rows if (line := _line(actor, table, row, known))]
    changed, problems = batches.rehearse(actor, lines)
    table.problems += [table.problem(problem.row, problem.field, problem.message) for problem in problems]
    table.check()
    if not changed:
        raise Refused(Problem(Text("The file holds nothing new or changed."), file=source.name))
    doubts = ((line.row, previews.doubt(line.physical_unit, line.terms.mw)) for line in changed)
    return changed, [*table.warnings, *(table.problem(row, "mw", doubt) for row, doubt in doubts if doubt)]


def _line(actor: Actor, table: Table, row: Row, known: Sequence[PhysicalUnit]) -> batches.Line | None:
    if row.faulty & {"unit", "physical_unit"}:
        return None
    name, code = row["physical_unit"].casefold(), (row["unit"] or "").casefold()
    found = [uf for uf in known if uf.name.casefold() == name and code in ("", uf.unit.code.casefold())]
    if len(found) != 1:
        table.problems.append(table.problem(row, "physical_unit", _not_one(row, len(found))))
    if len(found) != 1 or row.faulty:
        return None
    terms = rules.Terms(row["start"], row["end"], row["mw"], row["reason"], row["comment"] or "")
    line = batches.Line(row.number, found[0], terms, row["reference"] or "")
    try:
        old = batches.stored(actor, line)
        terms = replace(terms, mw=power.lost_mw(found[0], row["mw"], row["remaining_mw"], old))
    except Refused as refusal:
        table.problems += [table.problem(row, problem.field, problem.message) for problem in refusal.problems]
        return None
    return replace(line, terms=power.with_maximum(found[0], terms, old))


def _not_one(row: Row, count: int) -> Text:
    name = row["physical_unit"]
    if count:
        return Text("Several of your units have a UF “{name}”. Give the unit's code too.", name=name)
    if row["unit"]:
        return Text("You have no qualified unit {unit} with a UF “{name}”.", unit=row["unit"], name=name)
    return Text("None of your qualified units has a UF “{name}”.", name=name)
