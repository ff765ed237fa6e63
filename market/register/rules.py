"""How installations make up a unit (REG-2 to 4)."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal

from market.foundation.errors import Refused
from market.foundation.numbers import plain
from market.foundation.text import Text
from market.register import installation_rules, physical_units
from market.register.entries import Entry, Finding, Terms, qualified_mw
from market.rule_sets import rule_set

MOST_INSTALLATIONS = 50_000
SMALLEST_UNIT_MW = 1
SMALLEST_AGGREGATE_KW = 100
_UNIT_CODE = re.compile(r"[A-Z0-9]{4}R(?!00)\d\d", re.A)


@dataclass(frozen=True)
class Checked:
    entries: list[Entry]  # in stored form
    errors: list[Finding]
    warnings: list[Finding]
    shortfalls: list[Finding]  # what the unit as a whole still lacks; a draft typed in one by one may have these


def check(declared: Sequence[Entry], terms: Terms, before: Sequence[Entry] = (), stored: int = 0) -> Checked:
    """Every fault of one unit's installations at once. A cell gets no second error for what follows from its first.

    An empty UF is filled in, with a warning. `before` is the register that these are to replace.
    The first `stored` entries are checked only against the others, which is much faster.
    """
    entries, errors, warnings = list(declared[:stored]), [], []
    for index, typed in enumerate(declared[stored:], stored):
        entry, unusable = installation_rules.tidy(typed)
        entries.append(entry)
        spoiled = {field for field, _ in unusable}
        faults = unusable + [fault for fault in installation_rules.faults(entry, terms) if fault[0] not in spoiled]
        errors += [Finding(message, field, index) for field, message in faults]
        warnings += [Finding(message, field, index) for field, message in installation_rules.doubts(entry)]
    for index, name, why in list(physical_units.proposals(entries, before, rule_set(terms.rules).aggregation)):
        entries[index] = entries[index]._replace(physical_unit=name)
        warnings.append(Finding(why, "physical_unit", index))
    entries = _one_spelling(entries)
    errors += _repeated_supplies(entries)
    errors += _grouping(entries) if rule_set(terms.rules).aggregation else _no_grouping(entries)
    return Checked(entries, errors, warnings, list(_shortfalls(entries, terms, sound=not errors)))


def unit_code(typed: str) -> str:
    code = "".join(typed.split()).upper()
    if not _UNIT_CODE.fullmatch(code):
        raise Refused(
            Text(
                "“{value}” is not a unit's code: it takes the company's four characters and R01, R02… (REG-4).",
                value=typed.strip(),
            )
        )
    return code


def _repeated_supplies(entries: Sequence[Entry]) -> Iterator[Finding]:
    first: dict[str, int] = {}
    for index, entry in enumerate(entries):
        for cups in entry.supplies:
            if (earlier := first.setdefault(cups, index)) != index:
                yield Finding(repeated(cups, entries[earlier].name), "cups", index)


def repeated(cups: str, name: str) -> Text:
    return Text(
        "CUPS {cups} is already in the installation “{name}”. Its first 20 characters identify it (REG-2).",
        cups=cups,
        name=name,
    )


def _one_spelling(entries: list[Entry]) -> list[Entry]:
    """UF names that differ only in case are one UF."""
    spellings: dict[str, str] = {}
    names = [spellings.setdefault(entry.physical_unit.casefold(), entry.physical_unit) for entry in entries]
    return [e if e.physical_unit == n else e._replace(physical_unit=n) for e, n in zip(entries, names, strict=True)]


def _grouping(entries: Sequence[Entry]) -> Iterator[Finding]:
    first: dict[str, tuple[int, bool]] = {}
    small = []
    for index, entry in enumerate(entries):
        if not entry.physical_unit or not entry.highest_kw:
            continue
        large = entry.is_large
        earlier, earlier_large = first.setdefault(entry.physical_unit, (index, large))
        if earlier != index and (large or earlier_large):
            message = Text(
                "An installation above 1 MW is a physical unit of its own, and “{other}” is also in {name} (REG-3).",
                other=entries[earlier].name,
                name=entry.physical_unit,
            )
            yield Finding(message, "physical_unit", index)
        elif not large:
            small.append((index, entry.physical_unit))
    for aggregate, _ in Counter(name for _, name in small).most_common(1):
        message = Text(
            "A unit's installations of 1 MW or less form one single physical unit, here {name} (REG-3).", name=aggregate
        )
        yield from (Finding(message, "physical_unit", index) for index, name in small if name != aggregate)


def _no_grouping(entries: Sequence[Entry]) -> Iterator[Finding]:
    """2022: annex II §5a, and the technical note."""
    first: dict[str, int] = {}
    for index, entry in enumerate(entries):
        if entry.minimum_mw is not None and entry.minimum_mw < max(1, len(entry.supplies)):
            message = Text("Under the 2022 rules each CUPS must offer at least 1 MW of minimum consumption (REG-3).")
            yield Finding(message, "minimum_mw", index)
        if entry.physical_unit and first.setdefault(entry.physical_unit, index) != index:
            message = Text("The 2022 rules allow no aggregation: give each installation its own physical unit (REG-3).")
            yield Finding(message, "physical_unit", index)


def _shortfalls(entries: Sequence[Entry], terms: Terms, sound: bool) -> Iterator[Finding]:
    if len(entries) > MOST_INSTALLATIONS:
        yield Finding(Text("A register takes at most {most} installations.", most=Decimal(MOST_INSTALLATIONS)))
    small = [index for index, entry in enumerate(entries) if not entry.is_large]
    if small and rule_set(terms.rules).aggregation and all(entries[index].highest_kw for index in small):
        by_period = zip(*(entries[index].contracted_kw for index in small), strict=True)
        contracted = max(sum(filter(None, powers), Decimal(0)) for powers in by_period)
        if contracted < SMALLEST_AGGREGATE_KW:
            message = Text(
                "The aggregated physical unit has {kw} kW contracted, and needs at least 100 kW (REG-3).", kw=contracted
            )
            yield Finding(message, "physical_unit", small[0])
    # A sum over faulty rows would mislead.
    if sound and (total := qualified_mw(entry.minimum_mw for entry in entries)) < SMALLEST_UNIT_MW:
        message = Text(
            "The minimum consumptions add up to {mw} MW, and a unit needs at least 1 MW (REG-4).",
            mw=Decimal(plain(total)),
        )
        yield Finding(message, "minimum_mw")
