"""REG-3 decides which installations share a physical unit (UF), so one that is left empty can be proposed."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import count

from market.foundation.text import Text
from market.register.entries import Entry
from market.register.installation_rules import LONGEST

AGGREGATE = "AGREGADA"


def proposals(entries: Sequence[Entry], before: Sequence[Entry], aggregation: bool) -> Iterator[tuple[int, str, Text]]:
    """For each entry with no UF: its index, a name, and why.

    A name that the unit's register had `before` is kept where the rule allows, since telemetry is filed under it.
    """
    if not (unnamed := [index for index, entry in enumerate(entries) if not entry.physical_unit]):
        return

    def shares(entry: Entry) -> bool:
        return aggregation and not entry.is_large

    used = {entry.physical_unit.casefold() for entry in entries}
    of_their_own = {entry.physical_unit.casefold() for entry in entries if not shares(entry)}
    earlier = {cups: entry.physical_unit for entry in before if not shares(entry) for cups in entry.supplies}
    known = used | {entry.physical_unit.casefold() for entry in before}
    aggregate = _aggregate([e for e in entries if shares(e)], of_their_own)
    aggregate = aggregate or _aggregate([e for e in before if shares(e)], of_their_own) or _unused(AGGREGATE, known)
    used.add(aggregate.casefold())
    known.add(aggregate.casefold())
    shared = Text("With 1 MW contracted or less, it joins the aggregated physical unit {name} (REG-3).", name=aggregate)
    for index in unnamed:
        entry = entries[index]
        if shares(entry):
            yield index, aggregate, shared
            continue
        own = (earlier[cups] for cups in entry.supplies if cups in earlier and earlier[cups].casefold() not in used)
        name = next(own, "") or _unused(entry.name or "UF", known)
        used.add(name.casefold())
        known.add(name.casefold())
        yield index, name, Text("It needs a physical unit of its own, and is given {name} (REG-3).", name=name)


def _aggregate(small: Sequence[Entry], barred: set[str]) -> str:
    names = Counter(e.physical_unit for e in small if e.physical_unit and e.physical_unit.casefold() not in barred)
    return next((name for name, _ in names.most_common(1)), "")


def _unused(wanted: str, known: set[str]) -> str:
    suffixes = (f" {number}" if number > 1 else "" for number in count(1))
    names = (wanted[: LONGEST["physical_unit"] - len(suffix)].rstrip() + suffix for suffix in suffixes)
    return next(name for name in names if name.casefold() not in known)
