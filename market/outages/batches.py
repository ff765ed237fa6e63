"""Many plans and unavailabilities at once: all are stored, or none."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from django.db import transaction

from market.foundation.access import Actor, Permission, require
from market.foundation.audit import operation
from market.foundation.errors import Problem, Refused
from market.foundation.text import Text
from market.outages import operations, queries, rules
from market.outages.models import Plan, Unavailability
from market.outages.rules import Terms
from market.register.models import PhysicalUnit


@dataclass(frozen=True)
class Line:
    row: int
    physical_unit: PhysicalUnit
    terms: Terms  # its reason says whether it is a plan
    reference: str = ""  # of the plan or unavailability that it changes

    @property
    def is_plan(self) -> bool:
        return self.terms.reason in rules.PLAN_REASONS


def reference(row: Plan | Unavailability) -> str:
    return f"{'P' if isinstance(row, Plan) else 'I'}-{row.pk}"


def stored(actor: Actor, line: Line) -> Plan | Unavailability | None:
    """What the line changes."""
    if not line.reference:
        return None
    letter, _, number = line.reference.upper().partition("-")
    rows = queries.plans(actor) if line.is_plan else queries.unavailabilities(actor)
    sound = letter == ("P" if line.is_plan else "I") and number.isascii() and number.isdigit() and len(number) < 16
    found = rows.filter(pk=int(number), physical_unit=line.physical_unit).first() if sound else None
    if found is None:
        said = Text(
            "This UF has nothing of that kind with the reference “{reference}”. Leave it empty for a new one.",
            reference=line.reference,
        )
        raise Refused(said, field="reference")
    return found


@operation
def send(*, actor: Actor, lines: Sequence[Line]) -> list[Line]:
    """Files, declares or changes what each line states, and returns the lines that changed something.

    Refuses them all if one is refused, or a reference is unknown or repeated. Each problem has its line's row and
    field.
    """
    require(actor, Permission.TRADE)
    changed, problems, seen = [], [], set()
    for line in lines:
        try:
            if line.reference and line.reference.upper() in seen:
                raise Refused(
                    Text("The reference {reference} is repeated.", reference=line.reference), field="reference"
                )
            seen.add(line.reference.upper())
            if _apply(actor, line):
                changed.append(line)
        except Refused as refusal:
            problems += [replace(problem, row=line.row) for problem in refusal.problems]
    if problems:
        raise Refused(*problems)
    return changed


def rehearse(actor: Actor, lines: Sequence[Line]) -> tuple[list[Line], Sequence[Problem]]:
    """What `send` would change or refuse, each line seeing those before it. Nothing is stored."""
    with transaction.atomic():
        try:
            return send(actor=actor, lines=lines), ()
        except Refused as refusal:
            return [], refusal.problems
        finally:
            transaction.set_rollback(True)


def _apply(actor: Actor, line: Line) -> bool:
    old = stored(actor, line)
    if old is None:
        add = operations.file_plan if line.is_plan else operations.declare_unavailability
        add(actor=actor, physical_unit=line.physical_unit, terms=line.terms)
    elif replace(old.terms, comment=" ".join(old.comment.split())) == line.terms:  # a cell loses line breaks
        return False
    elif isinstance(old, Plan):
        operations.change_plan(actor=actor, plan=old, terms=line.terms)
    else:
        operations.change_unavailability(actor=actor, unavailability=old, terms=line.terms)
    return True
