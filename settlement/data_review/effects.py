"""DAT-2, DAT-4: what accepting or revoking uploads would change in euros. Each month is settled both ways, unstored."""

import hashlib
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal

from django.db.models import Q

from market.foundation.errors import Refused
from market.foundation.text import Text
from market.foundation.time import clock
from market.foundation.time.local import add_months, local_day, months
from market.register.models import PhysicalUnit, SupplyPoint, Unit
from settlement.metering import queries as metering
from settlement.metering import standing
from settlement.metering.keys import Key
from settlement.metering.models import Upload
from settlement.metering.series import PRICES, Kind, from_ms
from settlement.runs import engine, queries, settlers, trial
from settlement.runs.settlers import Inputs, Settler

_Amounts = defaultdict[tuple[datetime, str], Decimal]
_OF_EVERY_UNIT = (*PRICES, Kind.K)


@dataclass(frozen=True)
class Effect:
    """A unit's month, up to now. A total is None where the month cannot be settled, and `obstacle` says why."""

    unit: Unit
    month: date
    before: Decimal | None
    after: Decimal | None
    obstacle: Text | None
    is_closed: bool  # so that the change comes as a re-settlement
    moved: Decimal = Decimal(0)  # the sum of the entries' changes, whatever their sign

    @property
    def change(self) -> Decimal | None:
        return None if self.before is None or self.after is None else self.after - self.before


def of(added: Collection[int] = (), removed: Collection[int] = ()) -> list[Effect]:
    """For the uploads of these ids. Months whose money stays are left out; later ones that it moves (SET-3) are in."""
    extent = standing.extent(Upload.objects.filter(pk__in=[*added, *removed]))
    if not extent:
        return []
    first, last = (local_day(from_ms(pick(edge for span in extent.values() for edge in span))) for pick in (min, max))
    now = clock.now()  # one for both sides, or telemetry that arrives between them would pass for the change
    sides, unit_ids = (_Side((), (), now), _Side(added, removed, now)), _units_reading(extent)
    found: list[Effect] = []
    for service in settlers.services():
        settler = settlers.settler_of(service)
        wanted = None if unit_ids is None else settler.dependents(unit_ids)
        for month in months(first, clock.today()):
            units = [unit for unit in dict.fromkeys(settler.units(month)) if wanted is None or unit.pk in wanted]
            touched = list(_effects(settler, units, month, sides)) if units else []
            found += [effect for effect in touched if effect.moved or effect.change is None]
            if not touched and month >= add_months(last, 1):  # a month's prices bear on the next (SET-5)
                break
    return found


def fingerprint(effects: Iterable[Effect]) -> str:
    """Equal while the same would change. The month in course has totals that grow, so only its change counts."""
    running = clock.today().replace(day=1)
    said = [
        (
            e.unit.pk,
            e.month,
            e.change,
            e.moved,
            *(total is None if e.month == running else total for total in (e.before, e.after)),
        )
        for e in effects
    ]
    return hashlib.sha256(repr(said).encode()).hexdigest()


class _Side:
    """The data as they are, or as they would be."""

    def __init__(self, added: Collection[int], removed: Collection[int], now: datetime) -> None:
        self.added, self.removed, self.now = added, removed, now
        self.base = metering.current_pin(now)
        self.notes: trial.Notes = {}

    def pin(self, settler: Settler, units: Sequence[Unit], month: date) -> dict[Unit, Inputs | Refused]:
        with metering.supposing(self.added, self.removed, self.base), trial.carrying(self.notes):
            pinned = settler.pin_all(units, month, self.now)
        return {unit: own if isinstance(own, Refused) else engine.as_stored(own) for unit, own in pinned.items()}

    def amounts(self, settler: Settler, unit: Unit, month: date, inputs: Inputs | Refused) -> _Amounts | Refused:
        if isinstance(inputs, Refused):
            return inputs
        try:
            with metering.supposing(self.added, self.removed, self.base):
                computed = settler.compute(unit, month, inputs)
        except Refused as refusal:
            return refusal
        self.notes.setdefault(month, {})[unit.pk] = engine.as_stored(computed.notes)
        found: _Amounts = defaultdict(Decimal)
        for entry in computed.entries:
            if entry.start < self.now:
                found[entry.start, entry.concept] += entry.amount
        return found


def _effects(settler: Settler, units: list[Unit], month: date, sides: Sequence[_Side]) -> Iterator[Effect]:
    pinned = [side.pin(settler, units, month) for side in sides]
    for unit in units:
        inputs = [own[unit] for own in pinned]
        if inputs[0] == inputs[1] or all(isinstance(own, Refused) for own in inputs):
            continue
        before, after = (side.amounts(settler, unit, month, own) for side, own in zip(sides, inputs, strict=True))
        refusal = next((own for own in (after, before) if isinstance(own, Refused)), None)
        totals = (None if isinstance(own, Refused) else sum(own.values(), Decimal(0)) for own in (before, after))
        moved = Decimal(0)
        if not isinstance(before, Refused) and not isinstance(after, Refused):
            moved += sum(abs(after[entry] - before[entry]) for entry in {*before, *after})
        obstacle = refusal.problems[0].message if refusal else None
        yield Effect(unit, month, next(totals), next(totals), obstacle, queries.is_closed(unit.service, month), moved)


def _units_reading(keys: Collection[Key]) -> set[int] | None:
    """None for all."""
    if any(key.kind in _OF_EVERY_UNIT for key in keys):
        return None

    def names(sort: str) -> list[str]:
        return [key.name for key in keys if key.sort == sort]

    of_ufs = PhysicalUnit.objects.filter(pk__in=names("uf")).values("unit")
    of_supplies = SupplyPoint.objects.filter(cups__in=names("cups")).values("unit")
    units = Unit.objects.filter(Q(pk__in=names("unit")) | Q(pk__in=of_ufs) | Q(pk__in=of_supplies))
    return set(units.values_list("pk", flat=True))
