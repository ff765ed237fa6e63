"""`verify_ledger`: everything published is done again from its pinned inputs (RUN-2)."""

import json
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from datetime import datetime

from django.db.models import Model

from market.foundation import audit
from market.foundation.errors import Corrected, Problem, Refused
from market.foundation.models import AuditEntry
from market.foundation.text import Text
from settlement.runs import corrections, engine, publication, rules
from settlement.runs.entries import Entry
from settlement.runs.models import Calculation, Statement
from settlement.runs.settlers import settler_of

Check = Callable[[], Iterable[Problem]]
_checks: list[Check] = []


def check(function: Check) -> Check:
    """Register a further check, from a `tasks.py`. It yields a `Problem` for each difference."""
    _checks.append(function)
    return function


def problems() -> Iterator[Problem]:
    """Whatever is not as it was published."""
    return (finding for finding in findings() if not isinstance(finding, Corrected))


def findings() -> Iterator[Problem]:
    """The problems, and a `Corrected` for each sound result in force that a corrected rule changes."""
    yield from audit.chain_problems()
    yield from _statement_problems()
    for calculation in published_calculations():
        yield from list(_calculation_problems(calculation)) or _corrected(calculation)
    for function in _checks:
        yield from function()


def published_calculations() -> Iterator[Calculation]:
    used = Statement.objects.filter(published_at__isnull=False).values("calculation")
    return Calculation.objects.filter(pk__in=used).select_related("unit").order_by("month", "id").iterator(20)


def seal_problems(action: str, rows: Iterable[tuple[Model, object]]) -> Iterator[Problem]:
    """Rows, each with its seal as it is now, against what the audit chain recorded under `action`."""
    recorded = AuditEntry.objects.filter(action=action).values_list("subject_id", "subject", "after")
    sealed = {pk: (name, after) for pk, name, after in recorded}
    for row, seal in rows:
        _, after = sealed.pop(str(row.pk), ("", ""))
        if after != json.dumps(seal, default=str, sort_keys=True, ensure_ascii=False):
            yield Problem(Text("{name} is not what the audit log recorded.", name=row))
    for name, _ in sealed.values():
        yield Problem(Text("{name} is in the audit log, but is missing.", name=name))


def _statement_problems() -> Iterator[Problem]:
    published = Statement.objects.filter(published_at__isnull=False).select_related("unit", "calculation")
    statements = list(published.defer("pinned", "calculation__inputs", "calculation__notes").order_by("run_id"))
    yield from seal_problems("statement.publish", ((s, publication.seal(s)) for s in statements))
    settled = [statement for statement in statements if statement.calculation_id and not statement.daily]
    last = {(statement.unit_id, statement.month): statement for statement in settled}
    for statement in settled:
        if (statement.replaced_at is None) != (last[statement.unit_id, statement.month] is statement):
            yield Problem(Text("{name}: the statement in force is not the last one published.", name=statement))


def _calculation_problems(calculation: Calculation) -> Iterator[Problem]:
    name = _name(calculation)
    settler = settler_of(calculation.unit.service)
    if corrections.version_of(calculation) is None:
        yield Problem(Text("{name}: the pinned inputs do not match their hash.", name=name))
        return
    try:
        computed = corrections.as_published(calculation)
    except Refused as refusal:
        yield Problem(Text("{name} can no longer be computed: {reason}", name=name, reason=refusal))
        return
    stored = _by_period(row.as_entry() for row in calculation.entries.all())
    again = _by_period(replace(entry, detail=engine.as_stored(entry.detail)) for entry in computed.entries)
    for start, concept in sorted({*stored, *again}):
        old, new = stored.get((start, concept), []), again.get((start, concept), [])
        if old != new:
            yield Problem(
                Text(
                    "{name}: the {concept} entry of {start} ({stored} €) is not what its inputs give ({computed} €).",
                    name=name,
                    concept=concept,
                    start=start,
                    stored=rules.total(old),
                    computed=rules.total(new),
                )
            )
    if any(getattr(calculation, field) != value for field, value in engine.summed(settler, computed).items()):
        yield Problem(Text("{name}: the stored totals are not what its inputs give.", name=name))


def _corrected(calculation: Calculation) -> Iterator[Corrected]:
    in_force = calculation.statements.filter(published_at__isnull=False, replaced_at=None)
    if corrections.since(calculation) and in_force.exists() and (effect := corrections.effect_on(calculation)):
        name = _name(calculation)
        yield Corrected(Text("{name}: {effect}", name=name, effect=effect))


def _by_period(entries: Iterable[Entry]) -> dict[tuple[datetime, str], list[Entry]]:
    return rules.grouped(entries, lambda entry: (entry.start, entry.concept))


def _name(calculation: Calculation) -> str:
    return f"{calculation.unit.code} {calculation.month:%m/%Y}"
