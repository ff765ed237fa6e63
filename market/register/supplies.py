"""REG-2: a supply belongs to one unit at a time. These run inside an operation."""

from collections.abc import Callable, Collection, Iterable, Mapping
from datetime import datetime

from django.db import IntegrityError, transaction
from django.db.models import Q

from market.foundation import bulk
from market.foundation.errors import Refused
from market.foundation.text import Text
from market.foundation.time import clock
from market.register.models import Installation, SupplyPoint, Unit

# Each gives the supplies that a unit still needs outside its register, and until when (None: no end is set).
KEEPERS: list[Callable[[Unit], Mapping[str, datetime | None]]] = []


def clash(cups: str) -> Text:
    return Text("CUPS {cups} already belongs to another unit. If it should not, tell the operator (REG-2).", cups=cups)


def taken(codes: Iterable[str], unit: Unit | None, since: datetime | None = None) -> set[str]:
    """Those of the codes that some other unit holds at `since` or later."""
    live = SupplyPoint.objects.filter(Q(held_until=None) | Q(held_until__gt=since or clock.now()))
    others = live.exclude(unit=unit) if unit else live
    wanted = set(codes) - (_open(unit) if unit else set())
    return {
        cups for part in bulk.chunks(wanted) for cups in others.filter(cups__in=part).values_list("cups", flat=True)
    }


def hold(
    unit: Unit, codes: Collection[str], since: datetime, physical_unit_id: int | None = None, toll: str = ""
) -> None:
    if clashes := taken(codes, unit, since):
        raise Refused(*(clash(cups) for cups in sorted(clashes)), field="cups")
    shared = {"unit": unit.pk, "held_from": since, "physical_unit": physical_unit_id, "toll": toll}
    try:
        with transaction.atomic():
            bulk.insert(SupplyPoint, ["cups"], ([cups] for cups in sorted(set(codes) - _open(unit))), **shared)
    except IntegrityError:
        raise Refused(Text("Another unit has just registered one of these supplies (REG-2)."), field="cups") from None


def release(unit: Unit, codes: Iterable[str], at: datetime) -> None:
    held = SupplyPoint.objects.filter(Q(held_until=None) | Q(held_until__gt=at), unit=unit)
    for part in bulk.chunks(codes):
        held.filter(cups__in=part).update(held_until=at)


def release_all(unit: Unit, at: datetime) -> None:
    SupplyPoint.objects.filter(Q(held_until=None) | Q(held_until__gt=at), unit=unit).update(held_until=at)


def follow_register(unit: Unit) -> None:
    """Hold what is listed, qualified or in service, and let the rest go."""
    now = clock.now()
    in_use = Q(listed_until=None) | Q(qualified_from__isnull=False, qualified_until=None)
    cells = Installation.objects.filter(in_use, unit=unit).values_list("cups", flat=True)
    needed, held = {cups for cell in cells for cups in cell.split()}, _open(unit)
    hold(unit, needed - held, now)
    if not (spare := held - needed):
        return
    kept = {cups: until for keeper in KEEPERS for cups, until in keeper(unit).items()}
    by_end: dict[datetime, list[str]] = {}
    for cups in spare:
        if (until := kept.get(cups, now)) is not None:
            by_end.setdefault(until, []).append(cups)
    for until, codes in by_end.items():
        release(unit, codes, until)


def _open(unit: Unit) -> set[str]:
    return set(SupplyPoint.objects.filter(unit=unit, held_until=None).values_list("cups", flat=True))
