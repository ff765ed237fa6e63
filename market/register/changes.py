"""The difference between a unit's register and the one that is to replace it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from market.register.entries import Entry


@dataclass(frozen=True)
class Change:
    """An addition has no `before`, and a removal no `after`."""

    before: Entry | None
    after: Entry | None

    @property
    def entry(self) -> Entry:
        return self.after or self.before or Entry()

    @property
    def kind(self) -> str:
        return "added" if self.before is None else "removed" if self.after is None else "changed"

    @property
    def fields(self) -> list[tuple[str, object, object]]:
        """Each field that differs, with its old and its new value."""
        if self.before is None or self.after is None:
            return []
        return [row for row in zip(Entry._fields, self.before, self.after, strict=True) if row[1] != row[2]]


def between(old: Sequence[Entry], new: Sequence[Entry]) -> list[Change]:
    """An installation is the same one for as long as it keeps one of its CUPS."""
    kept = set(old) & set(new)
    gone = dict.fromkeys(entry for entry in old if entry not in kept)
    by_supply: Mapping[str, Entry] = {cups: entry for entry in gone for cups in entry.supplies}
    changes = []
    for entry in new:
        if entry in kept:
            continue
        before = next((by_supply[c] for c in entry.supplies if by_supply.get(c) in gone), None) if gone else None
        if before is not None:
            del gone[before]
        changes.append(Change(before, entry))
    return changes + [Change(entry, None) for entry in gone]
