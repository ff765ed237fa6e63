"""What a service's corrected rules do to the results that an earlier version published (RUN-2)."""

from collections.abc import Iterable

from market.foundation.errors import Refused
from market.foundation.text import Text, joined
from settlement.runs import engine, rules
from settlement.runs.models import Calculation
from settlement.runs.settlers import Computed, Correction, Inputs, settler_of


def version_of(calculation: Calculation) -> int | None:
    """The version of the arithmetic that made it, or None if its inputs do not match their hash."""
    versions = range(settler_of(calculation.unit.service).version, 0, -1)
    return next((v for v in versions if rules.digest(calculation.inputs, v) == calculation.digest), None)


def is_current(calculation: Calculation) -> bool:
    return version_of(calculation) == settler_of(calculation.unit.service).version


def since(calculation: Calculation) -> list[Correction]:
    version = version_of(calculation) or 0
    return [later for later in settler_of(calculation.unit.service).corrections if later.version > version]


def as_published(calculation: Calculation) -> Computed:
    """Its inputs, through the arithmetic of its own version."""
    return _without(since(calculation), calculation)


def bearing_on(calculation: Calculation) -> list[Correction]:
    """The corrections that move one of its amounts, alone or beside the others."""
    later = since(calculation)
    if not later:
        return []
    before, after = _amounts(later, calculation), _amounts([], calculation)
    if before == after:
        return []
    return [
        one
        for one in later
        if _amounts([one], calculation) != after or _amounts([c for c in later if c != one], calculation) != before
    ]


def effect_on(calculation: Calculation) -> Text | None:
    """The corrections that bear on it and the difference that they make, in words."""
    found = bearing_on(calculation)
    if not found:
        return None
    try:
        total = rules.total(_without([], calculation).entries)
    except Refused as refusal:
        outcome = Text("It would now be held back: {reason}", reason=refusal)
    else:
        outcome = Text(
            "Published: {before} €. Now: {after} €. Difference: {difference} €.",
            before=calculation.total,
            after=total,
            difference=total - calculation.total,
        )
    return joined([*map(sentence, found), outcome])


def sentence(correction: Correction) -> Text:
    return Text("{rule} was corrected. {words}", rule=correction.rule, words=correction.words)


def would_change(calculation: Calculation, inputs: Inputs | None) -> bool:
    """Whether today's arithmetic on these inputs moves any of its amounts."""
    try:
        computed = engine.compute(settler_of(calculation.unit.service), calculation.unit, calculation.month, inputs)
    except Refused:
        return True
    stored = calculation.entries.values_list("start", "concept", "amount")
    return bool(rules.changes(stored, ((e.start, e.concept, e.amount) for e in computed.entries)))


def _without(corrections: Iterable[Correction], calculation: Calculation) -> Computed:
    settler, names = settler_of(calculation.unit.service), frozenset(correction.name for correction in corrections)
    return engine.compute(settler, calculation.unit, calculation.month, calculation.inputs, names)


def _amounts(without: Iterable[Correction], calculation: Calculation) -> list[rules.Change] | None:
    """None where that arithmetic would hold the unit back."""
    try:
        return rules.changes([], ((e.start, e.concept, e.amount) for e in _without(without, calculation).entries))
    except Refused:
        return None
