"""REG-2: a supply belongs to one unit at a time. These run inside an operation."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping
from datetime import datetime, timedelta

from django.db import IntegrityError, transaction
from django.db.models import F, Q

from market.foundation import audit, bulk
from market.foundation.access import SYSTEM
from market.foundation.errors import Refused
from market.foundation.services import Service
from market.foundation.text import Text
from market.foundation.time import clock
from market.participants import notices
from market.register.models import Installation, SupplyPoint, Unit

# Each gives the supplies that a unit still needs outside its register, and until when (None: no end is set).
KEEPERS: list[Callable[[Unit], Mapping[str, datetime | None]]] = []

# Nobody has checked a draft, so it must not keep a supply from its true provider for ever.
DRAFT_HOLDS_FOR = timedelta(days=30)


def clash(cups: str) -> Text:
    return Text("CUPS {cups} already belongs to another unit. If it should not, tell the operator (REG-2).", cups=cups)


def taken(codes: Iterable[str], unit: Unit | None, since: datetime | None = None) -> set[str]:
    """Those of the codes that some other unit holds at `since` or later."""
    live = SupplyPoint.objects.filter(Q(held_until=None) | Q(held_until__gt=since or clock.now()))
    live = live.exclude(_lapsed() | Q(held_until__isnull=False, held_until__lte=F("held_from")))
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
    new = sorted(set(codes) - _open(unit))
    _take_from_drafts(new)
    shared = {"unit": unit.pk, "held_from": since, "physical_unit": physical_unit_id, "toll": toll}
    try:
        with transaction.atomic():
            bulk.insert(SupplyPoint, ["cups"], ([cups] for cups in new), **shared)
    except IntegrityError:
        raise Refused(Text("Another unit has just registered one of these supplies (REG-2)."), field="cups") from None


def release(unit: Unit, codes: Iterable[str], at: datetime) -> None:
    held = SupplyPoint.objects.filter(Q(held_until=None) | Q(held_until__gt=at), unit=unit)
    for part in bulk.chunks(codes):
        held.filter(cups__in=part).update(held_until=at)


def release_all(unit: Unit, at: datetime) -> None:
    SupplyPoint.objects.filter(Q(held_until=None) | Q(held_until__gt=at), unit=unit).update(held_until=at)


def follow_register(unit: Unit, added: Collection[str] | None = None) -> None:
    """Hold what is listed, qualified or in service, and let the rest go.

    An edit names the supplies that it `added`. Others that the unit has lost must not stop it being corrected.
    """
    now = clock.now()
    in_use = Q(listed_until=None) | Q(qualified_from__isnull=False, qualified_until=None)
    cells = Installation.objects.filter(in_use, unit=unit).values_list("cups", flat=True)
    needed, held = {cups for cell in cells for cups in cell.split()}, _open(unit)
    missing = needed - held
    if added is not None:
        missing -= taken(missing.difference(added), unit)
    hold(unit, missing, now)
    if not (spare := held - needed):
        return
    kept = {cups: until for keeper in KEEPERS for cups, until in keeper(unit).items()}
    by_end: dict[datetime, list[str]] = {}
    for cups in spare:
        if (until := kept.get(cups, now)) is not None:
            by_end.setdefault(until, []).append(cups)
    for until, codes in by_end.items():
        release(unit, codes, until)


def _lapsed() -> Q:
    draft = Q(unit__service=Service.SRAD, unit__state=Unit.State.DRAFT)
    return draft & Q(held_until=None, held_from__lte=clock.now() - DRAFT_HOLDS_FOR)


def _take_from_drafts(codes: Iterable[str]) -> None:
    """A lapsed hold ends at its own start, so that the supply's past readings are its new holder's to send."""
    lost: dict[Unit, list[str]] = defaultdict(list)
    for part in bulk.chunks(codes):
        points = list(SupplyPoint.objects.filter(_lapsed(), cups__in=part).select_related("unit"))
        SupplyPoint.objects.filter(pk__in=[point.pk for point in points]).update(held_until=F("held_from"))
        for point in points:
            lost[point.unit].append(point.cups)
    for draft, own in lost.items():
        audit.record(SYSTEM, "unit.lose_supplies", draft, company_id=draft.company_id, before={"cups": own})
        subject = Text("Another unit has registered supplies of your draft {unit}", unit=draft)
        body = Text(
            "A draft keeps a supply for {days} days (REG-2). Remove these, or tell the operator: {cups}",
            days=DRAFT_HOLDS_FOR.days,
            cups=", ".join(own[:20]) + ("…" if own[20:] else ""),
        )
        notices.tell_company(draft.company_id, subject, body, path=f"/units/{draft.pk}/")


def _open(unit: Unit) -> set[str]:
    return set(SupplyPoint.objects.filter(unit=unit, held_until=None).values_list("cups", flat=True))
