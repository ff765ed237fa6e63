"""Changes to an SRAD unit's working register. None touches what was qualified or is in service.

Each is checked and worked out as an `Edit` before the lock, since a register may have 50,000 rows.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from market.foundation import ahead, audit, bulk
from market.foundation.access import Actor, Permission, require
from market.foundation.audit import operation
from market.foundation.errors import Problem, Refused
from market.foundation.services import Service
from market.foundation.text import Text
from market.foundation.time import clock
from market.participants.queries import own_company
from market.register import queries, rules, supplies
from market.register.entries import Entry, Finding, Terms
from market.register.models import Installation, Unit
from market.register.operations.units import create_unit
from market.rule_sets import rule_set


@dataclass(frozen=True)
class Edit:
    """What must be written for a register to become another."""

    terms: Terms
    gone: dict[int, Entry]  # by the row's id
    new: list[Entry]
    rows: list[list[Any]]  # the new ones, as the database takes them
    added: list[str]  # their supplies
    warnings: list[Text] = field(default_factory=list)

    @classmethod
    def between(cls, present: Mapping[int, Entry], checked: Sequence[Entry], terms: Terms) -> "Edit":
        kept, wanted = set(present.values()), set(checked)
        gone = {pk: entry for pk, entry in present.items() if entry not in wanted}
        new = [entry for entry in checked if entry not in kept]
        rows = bulk.as_stored(Installation, Entry._fields, new)
        return cls(terms, gone, new, rows, [cups for entry in new for cups in entry.supplies])


def open_for_editing(actor: Actor, unit: Unit) -> None:
    require(actor, Permission.TRADE, unit.company_id)
    audit.lock(unit)
    require_editable(actor, unit)


def require_editable(actor: Actor, unit: Unit) -> None:
    require(actor, Permission.TRADE, unit.company_id)
    if reason := queries.why_locked(unit):
        raise Refused(reason)


def version(unit: Unit) -> object:
    """Of what an edit is checked against. Reads the unit again."""
    unit.refresh_from_db()
    return unit.terms, queries.version(unit)


def refusal(findings: Sequence[Finding], entries: Sequence[Entry], own: int | None = None) -> Refused:
    """Faults of the entry at `own` go beside their fields; the others name their installation."""
    problems = []
    for finding in findings:
        if finding.index is None or finding.index == own:
            problems.append(Problem(finding.message, field=finding.field))
        else:
            name = entries[finding.index].name or finding.index + 1
            problems.append(Problem(Text("{name}: {fault}", name=name, fault=finding.message)))
    return Refused(*problems)


def replace_register(*, actor: Actor, unit: Unit, entries: Sequence[Entry], terms: Terms | None = None) -> None:
    """Makes these the unit's installations: all of them, or nothing.

    Refuses a faulty entry, a register that falls short of the rules, and a unit that is closed or under review.
    """

    def work(present: dict[int, Entry]) -> Edit:
        checked = rules.check(entries, terms or unit.terms, list(present.values()))
        if faults := checked.errors + checked.shortfalls:
            raise refusal(faults, checked.entries)
        return Edit.between(present, checked.entries, terms or unit.terms)

    _change(actor, unit, work)


def save_installation(*, actor: Actor, unit: Unit, entry: Entry, replacing: Installation | None = None) -> list[Text]:
    """Adds an installation, or replaces one. Returns its warnings.

    Refuses a faulty entry, one that someone has changed meanwhile, and a unit that is closed or under review.
    """

    def work(present: dict[int, Entry]) -> Edit:
        others = _without(present, replacing)
        checked = rules.check([*others, entry], unit.terms, [replacing.entry] if replacing else [], len(others))
        # Earlier rows may fail terms that changed since: that must not stop them being corrected one by one.
        if faults := [finding for finding in checked.errors if finding.index == len(others)]:
            raise refusal(faults, checked.entries, own=len(others))
        edit = Edit.between(present, [*others, checked.entries[-1]], unit.terms)
        edit.warnings.extend(finding.message for finding in checked.warnings if finding.index == len(others))
        return edit

    return _change(actor, unit, work).warnings


def remove_installation(*, actor: Actor, installation: Installation) -> None:
    """Takes an installation off the working register.

    Refuses one that someone has changed meanwhile, and a unit that is closed or under review.
    """
    unit = installation.unit
    _change(actor, unit, lambda present: Edit.between(present, _without(present, installation), unit.terms))


@operation
def begin_unit(*, actor: Actor, terms: Terms) -> Unit:
    """Creates an empty SRAD unit of the actor's company, with its next code.

    Refuses a company that is not admitted or is suspended, and an unknown rule set.
    """
    unit = create_unit(actor=actor, company=own_company(actor), service=Service.SRAD)
    set_terms(actor=actor, unit=unit, terms=terms)
    return unit


@operation
def set_terms(*, actor: Actor, unit: Unit, terms: Terms) -> None:
    """Sets the rule set, periods and call that the register is checked against.

    Refuses an unknown rule set, and a unit that is closed or under review.
    """
    open_for_editing(actor, unit)
    _set_terms(actor, unit, terms)


def store(actor: Actor, unit: Unit, checked: Sequence[Entry], terms: Terms) -> None:
    """Write entries that have been checked, inside an operation that has opened the unit."""
    write(actor, unit, Edit.between(queries.entries(queries.listed(unit)), checked, terms))


def write(actor: Actor, unit: Unit, edit: Edit) -> None:
    """Inside an operation that has opened the unit."""
    _set_terms(actor, unit, edit.terms)
    if not edit.gone and not edit.new:
        return
    now = clock.now()
    if edit.gone:
        Installation.objects.filter(pk__in=bulk.among(edit.gone)).update(listed_until=now)
    bulk.insert(Installation, Entry._fields, edit.rows, unit=unit.pk, listed_from=now)
    supplies.follow_register(unit, added=edit.added)
    if unit.state == Unit.State.REFUSED:
        audit.update(actor, "unit.reopen", unit, company_id=unit.company_id, state=Unit.State.DRAFT)
    before, after = _summary(list(edit.gone.values())), _summary(edit.new)
    audit.record(actor, "register.change", unit, company_id=unit.company_id, before=before, after=after)


def _change(actor: Actor, unit: Unit, work: Callable[[dict[int, Entry]], Edit]) -> Edit:
    """`work` takes the listed entries, by id."""

    def on_the_register() -> Edit:
        require_editable(actor, unit)
        return work(queries.entries(queries.listed(unit)))

    return _commit(actor, unit, ahead.worked_out(on_the_register, partial(version, unit)))


@operation
def _commit(actor: Actor, unit: Unit, worked_out: Callable[[], Edit]) -> Edit:
    open_for_editing(actor, unit)
    write(actor, unit, edit := worked_out())
    return edit


def _set_terms(actor: Actor, unit: Unit, terms: Terms) -> None:
    if terms != unit.terms:
        values = {"rules": rule_set(terms.rules).name, "periods": "".join(map(str, terms.periods)), "call": terms.call}
        audit.update(actor, "unit.terms", unit, company_id=unit.company_id, **values)


def _without(present: Mapping[int, Entry], installation: Installation | None) -> list[Entry]:
    if installation is not None and installation.pk not in present:
        raise Refused(Text("Someone has changed or removed this installation meanwhile. Open the unit again."))
    return [entry for pk, entry in present.items() if installation is None or pk != installation.pk]


def _summary(entries: Sequence[Entry]) -> dict[str, object]:
    """The rows themselves keep the detail of a large change."""
    return entries[0]._asdict() if len(entries) == 1 else {"installations": len(entries)}
