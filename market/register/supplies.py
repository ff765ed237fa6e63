"""REG-2: a supply serves one unit in any hour. The writes run inside an operation."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field
from datetime import datetime, timedelta

from django.db import IntegrityError, transaction
from django.db.models import F, Q, QuerySet, Value
from django.db.models.functions import Greatest

from market.foundation import audit, bulk
from market.foundation.access import SYSTEM
from market.foundation.errors import Refused
from market.foundation.services import Service
from market.foundation.text import Text
from market.foundation.time import clock
from market.foundation.time.local import local_day
from market.participants import notices
from market.register.models import LISTED, QUALIFIED, Installation, SupplyPoint, Unit

# Each gives the supplies that a unit still needs outside its register, and until when (None: no end is set).
KEEPERS: list[Callable[[Unit], Mapping[str, datetime | None]]] = []

# Nobody has checked a draft, so it must not keep a supply from its true provider for ever.
DRAFT_HOLDS_FOR = timedelta(days=30)


End = SupplyPoint.End


@dataclass
class Obstacles:
    """What stands between an SRAD unit and the supplies that it lists."""

    taken: set[str] = field(default_factory=set)
    free_from: dict[str, datetime] = field(default_factory=dict)  # released by their holder from then
    in_reserves: set[str] = field(default_factory=set)  # held by an RR unit of the same company

    def remark(self, cups: str) -> Text | None:
        """For a supply that may be listed, but is not the unit's yet."""
        if cups in self.in_reserves:
            return Text(
                "CUPS {cups} is in RR. It leaves RR when this unit wins and puts it in its UP (REG-2).", cups=cups
            )
        return not_before(cups, self.free_from[cups]) if cups in self.free_from else None


def clash(cups: str) -> Text:
    return Text(
        "CUPS {cups} already belongs to another unit. Ask its provider to release it, or send the operator "
        "the site's written consent (REG-2).",
        cups=cups,
    )


def not_before(cups: str, start: datetime) -> Text:
    return Text("CUPS {cups} can serve this unit only from {day} (REG-2).", cups=cups, day=local_day(start))


def taken(codes: Iterable[str], unit: Unit | None, since: datetime | None = None) -> set[str]:
    """Those of the codes that some other unit holds at `since` or later."""
    live = spans(since or clock.now()).exclude(_lapsed())
    others = live.exclude(unit=unit) if unit else live
    found = set(others.filter(cups__in=bulk.among(codes)).values_list("cups", flat=True))
    return found - _open(unit) if found and unit else found


def obstacles(codes: Iterable[str], unit: Unit | None, company_id: int) -> Obstacles:
    """For an SRAD unit of the company, or for one that it has yet to create."""
    found, unit_id, wanted = Obstacles(), unit.pk if unit else 0, set(codes)
    if wanted and unit:
        wanted -= _open(unit)
    if not wanted:
        return found
    fields = ("cups", "unit", "unit__company", "unit__service", "held_until", "ended_by", "standby_for")
    live = spans(clock.now()).exclude(_lapsed()).filter(cups__in=bulk.among(wanted)).order_by("held_from")
    for cups, holder, company, service, until, end, standby in live.values_list(*fields):
        own = company == company_id
        if until is None and own and service == Service.RESERVES and standby in (None, unit_id):
            found.in_reserves.add(cups)
        elif until is None or end == End.EXIT or (end == End.CONSENT and own):
            found.taken.add(cups)
        elif holder != unit_id:
            found.free_from[cups] = until
    return found


def awaited(unit: Unit, at: datetime) -> dict[str, datetime]:
    """The supplies that the unit lists and another still has at that moment, with the moment that each comes."""
    return dict(
        spans(at).filter(unit=unit, held_from__gt=at).exclude(waiting_since=None).values_list("cups", "held_from")
    )


def spans(since: datetime) -> QuerySet[SupplyPoint]:
    """Those that count at that moment or later."""
    return SupplyPoint.objects.filter(Q(held_until=None) | Q(held_until__gt=since) & Q(held_until__gt=F("held_from")))


def hold(
    unit: Unit, codes: Collection[str], since: datetime, physical_unit_id: int | None = None, toll: str = ""
) -> None:
    """Refuses if another unit has one of them at `since` or later."""
    _refuse(taken(codes, unit, since))
    _begin(unit, set(codes) - _open(unit), since, physical_unit=physical_unit_id, toll=toll)


def release(unit: Unit, codes: Iterable[str], at: datetime, ended_by: str = End.FREED) -> None:
    _end(spans(at).filter(unit=unit, cups__in=bulk.among(codes)), at, ended_by)


def release_all(unit: Unit, at: datetime, ended_by: str = End.FREED) -> None:
    """An SRAD unit that stood by for one of an RR unit's supplies gets it then."""
    held = spans(at).filter(unit=unit)
    heirs = list(held.filter(held_until=None, standby_for__isnull=False).values_list("standby_for", "cups"))
    _end(held, at, ended_by)
    unit.supply_points.exclude(standby_for=None).update(standby_for=None)
    unit.standby_supplies.filter(held_until=None).update(standby_for=None)
    Unit.objects.filter(pk=unit.pk).update(leaves_at=None)
    SupplyPoint.objects.bulk_create(SupplyPoint(unit_id=heir, cups=cups, held_from=at) for heir, cups in heirs)


def take_back(unit: Unit, at: datetime, codes: Collection[str] | None = None) -> dict[str, datetime]:
    """Undo the release of these supplies, or of all, from `at`.

    Each is the unit's again until its next holder's span begins. Returns those beginnings.
    """
    cut = Q(held_until=at) | Q(held_until=F("held_from"), held_from__gt=at, waiting_since__isnull=False)
    ended = dict(unit.supply_points.filter(cut).values_list("cups", "pk"))
    ended = {cups: pk for cups, pk in ended.items() if codes is None or cups in codes}
    _take_from_drafts(ended)
    limits: dict[str, datetime] = {}
    for part in bulk.chunks(ended):
        later = spans(at).filter(cups__in=part, held_from__gte=at).order_by("-held_from")
        limits |= dict(later.values_list("cups", "held_from"))
    free = ended.keys() - limits.keys() - _open(unit)
    for ids in bulk.chunks(ended[cups] for cups in free):
        SupplyPoint.objects.filter(pk__in=ids).update(held_until=None, ended_by=End.FREED)
    for cups, limit in limits.items():
        SupplyPoint.objects.filter(pk=ended[cups], held_from__lt=limit).update(held_until=limit, ended_by=End.FREED)
    return limits


def follow_register(unit: Unit, added: Collection[str] | None = None) -> None:
    """Hold what is listed, qualified or in service, and let the rest go.

    An edit names the supplies that it `added`. Others that the unit has lost must not stop it being corrected.
    """
    now = clock.now()
    cells = Installation.objects.filter(LISTED | QUALIFIED, unit=unit).values_list("cups", flat=True)
    needed, held = {cups for cell in cells for cups in cell.split()}, _open(unit)
    found = obstacles(needed - held, unit, unit.company_id)
    _refuse(found.taken if added is None else found.taken.intersection(added))
    _stand_by(unit, found.in_reserves - found.taken)
    starts = {cups: found.free_from.get(cups, now) for cups in needed - held - found.taken - found.in_reserves}
    for since, codes in _by_moment(starts).items():
        _begin(unit, codes, since, physical_unit=None, toll="", waiting_since=now if since > now else None)
    if spare := held - needed:
        kept = {cups: until for keeper in KEEPERS for cups, until in keeper(unit).items()}
        for until, codes in _by_moment({cups: kept.get(cups, now) for cups in spare}).items():
            release(unit, codes, until)


def _by_moment(moments: Mapping[str, datetime | None]) -> dict[datetime, set[str]]:
    grouped = defaultdict(set)
    for cups, moment in moments.items():
        if moment is not None:
            grouped[moment].add(cups)
    return grouped


def _refuse(clashes: Collection[str]) -> None:
    if clashes:
        raise Refused(*(clash(cups) for cups in sorted(clashes)), field="cups")


def _begin(unit: Unit, codes: set[str], since: datetime, **shared: object) -> None:
    """A span of the unit's own that was to end later simply goes on."""
    _take_from_drafts(codes)
    running = unit.supply_points.filter(held_from__lte=since, held_until__gt=since).values_list("cups", "pk")
    resumed = {cups: pk for cups, pk in running if cups in codes}
    new = ([cups] for cups in sorted(codes - resumed.keys()))
    try:
        with transaction.atomic():
            if resumed:
                SupplyPoint.objects.filter(pk__in=bulk.among(resumed.values())).update(held_until=None)
            bulk.insert(SupplyPoint, ["cups"], new, unit=unit.pk, held_from=since, ended_by="", **shared)
    except IntegrityError:
        raise Refused(Text("Another unit has just registered one of these supplies (REG-2)."), field="cups") from None


def _end(rows: QuerySet[SupplyPoint], at: datetime, ended_by: str) -> None:
    rows.update(held_until=Greatest("held_from", Value(at)), ended_by=ended_by)


def _stand_by(unit: Unit, codes: Collection[str]) -> None:
    unit.standby_supplies.filter(held_until=None).update(standby_for=None)
    for part in bulk.chunks(codes):
        SupplyPoint.objects.filter(cups__in=part, held_until=None).update(standby_for=unit)


def _lapsed() -> Q:
    long_ago = clock.now() - DRAFT_HOLDS_FOR
    draft = Q(unit__service=Service.SRAD, unit__state=Unit.State.DRAFT, held_until=None)
    return draft & (Q(held_from__lte=long_ago) | Q(waiting_since__isnull=False, waiting_since__lte=long_ago))


def _take_from_drafts(codes: Iterable[str]) -> None:
    """A lapsed hold ends at its own start, so that the supply's past readings are its new holder's to send."""
    lost: dict[Unit, list[str]] = defaultdict(list)
    points = list(SupplyPoint.objects.filter(_lapsed(), cups__in=bulk.among(codes)).select_related("unit"))
    for point in points:
        lost[point.unit].append(point.cups)
    if points:
        SupplyPoint.objects.filter(pk__in=bulk.among(point.pk for point in points)).update(held_until=F("held_from"))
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
