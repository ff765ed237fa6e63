"""Changes to an SRAD unit's working register. None touches what was qualified or is in service."""

from collections.abc import Sequence

from market.foundation import audit, bulk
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


def open_for_editing(actor: Actor, unit: Unit) -> None:
    require(actor, Permission.TRADE, unit.company_id)
    audit.lock(unit)
    if reason := queries.why_locked(unit):
        raise Refused(reason)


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


@operation
def replace_register(*, actor: Actor, unit: Unit, entries: Sequence[Entry], terms: Terms | None = None) -> None:
    """Makes these the unit's installations: all of them, or nothing.

    Refuses a faulty entry, a register that falls short of the rules, and a unit that is closed or under review.
    """
    open_for_editing(actor, unit)
    checked = rules.check(entries, terms or unit.terms, _without(unit, None))
    if faults := checked.errors + checked.shortfalls:
        raise refusal(faults, checked.entries)
    store(actor, unit, checked.entries, terms or unit.terms)


@operation
def save_installation(*, actor: Actor, unit: Unit, entry: Entry, replacing: Installation | None = None) -> list[Text]:
    """Adds an installation, or replaces one. Returns its warnings.

    Refuses a faulty entry, one that someone has changed meanwhile, and a unit that is closed or under review.
    """
    open_for_editing(actor, unit)
    others = _without(unit, replacing)
    checked = rules.check([*others, entry], unit.terms, [replacing.entry] if replacing else [])
    # Earlier rows may fail terms that changed since: that must not stop them being corrected one by one.
    if faults := [finding for finding in checked.errors if finding.index == len(others)]:
        raise refusal(faults, checked.entries, own=len(others))
    store(actor, unit, [*others, checked.entries[-1]], unit.terms)
    return [finding.message for finding in checked.warnings if finding.index == len(others)]


@operation
def remove_installation(*, actor: Actor, installation: Installation) -> None:
    """Takes an installation off the working register.

    Refuses one that someone has changed meanwhile, and a unit that is closed or under review.
    """
    unit = installation.unit
    open_for_editing(actor, unit)
    store(actor, unit, _without(unit, installation), unit.terms)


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
    _set_terms(actor, unit, terms)
    now, present, wanted = clock.now(), queries.entries(queries.listed(unit)), set(checked)
    gone = {pk: entry for pk, entry in present.items() if entry not in wanted}
    kept = set(present.values())
    new = [entry for entry in checked if entry not in kept]
    if not gone and not new:
        return
    for part in bulk.chunks(gone):
        Installation.objects.filter(pk__in=part).update(listed_until=now)
    bulk.insert(Installation, Entry._fields, new, unit=unit.pk, listed_from=now)
    supplies.follow_register(unit, added=[cups for entry in new for cups in entry.supplies])
    if unit.state == Unit.State.REFUSED:
        audit.update(actor, "unit.reopen", unit, company_id=unit.company_id, state=Unit.State.DRAFT)
    before, after = _summary(list(gone.values())), _summary(new)
    audit.record(actor, "register.change", unit, company_id=unit.company_id, before=before, after=after)


def _set_terms(actor: Actor, unit: Unit, terms: Terms) -> None:
    if terms != unit.terms:
        values = {"rules": rule_set(terms.rules).name, "periods": "".join(map(str, terms.periods)), "call": terms.call}
        audit.update(actor, "unit.terms", unit, company_id=unit.company_id, **values)


def _without(unit: Unit, installation: Installation | None) -> list[Entry]:
    present = queries.entries(queries.listed(unit))
    if installation is not None and present.pop(installation.pk, None) is None:
        raise Refused(Text("Someone has changed or removed this installation meanwhile. Open the unit again."))
    return list(present.values())


def _summary(entries: Sequence[Entry]) -> dict[str, object]:
    """The rows themselves keep the detail of a large change."""
    return entries[0]._asdict() if len(entries) == 1 else {"installations": len(entries)}
