"""RR-3: where each unit stands when its gate is validated."""

from collections.abc import Callable, Mapping, Sequence
from datetime import datetime, timedelta
from decimal import Decimal

from django.db.models import F, Max, OuterRef, Prefetch, QuerySet, Subquery
from django.db.models.functions import Coalesce

from market.foundation.access import Actor
from market.foundation.time import clock
from market.foundation.time.local import DAY, QUARTER
from market.outages.queries import Absence, absences
from market.reserves.models import Activation, BidRow, Cut, Gate, Offer, PhysicalLimit, Provider, SecurityLimit
from market.reserves.product import ZERO, grouped
from market.reserves.queries import HAS_BIDS, offers
from market.reserves.terms import quarter_starts
from market.reserves.validation import Position

# (units, start, end, as of) -> net MW by unit id and quarter. Series are stored above this layer, which fills it in.
ProgrammeSource = Callable[[Sequence[Provider], datetime, datetime, datetime], Mapping[int, Mapping[datetime, Decimal]]]
PROGRAMME_SOURCES: list[ProgrammeSource] = []


def positions(
    gate: Gate, providers: Sequence[Provider], known: Mapping[int, Mapping[datetime, Decimal]] | None = None
) -> dict[int, dict[int, Position]]:
    """By unit id and quarter number. A quarter with no programme, in time or `known`, has no position."""
    ids = [provider.pk for provider in providers]
    programmes = known or PROGRAMME_SOURCES[0](providers, gate.hour, gate.end, gate.validates_at)
    limits = PhysicalLimit.objects.filter(physical_unit__unit__in=ids).select_related("physical_unit")
    plants = grouped(limits, lambda limit: limit.physical_unit.unit_id)
    missing = grouped(absences(ids, gate.hour, gate.end), lambda absence: absence.physical_unit_id)
    in_force = SecurityLimit.objects.filter(lifted_at=None, start__lt=gate.end, end__gt=gate.hour)
    security = grouped(in_force, lambda limit: limit.provider_id)

    def position(provider: Provider, start: datetime) -> Position:
        lost = [(plant, _lost(missing.get(plant.pk, []), start)) for plant in plants[provider.pk]]
        bounds = [
            limit for limit in security.get(provider.pk, []) if limit.start < start + QUARTER and limit.end > start
        ]
        return Position(
            programmes[provider.pk][start],
            sum((max(ZERO, plant.generation_mw - mw) for plant, mw in lost), ZERO),
            sum((max(ZERO, plant.consumption_mw - mw) for plant, mw in lost), ZERO),
            provider.qualified_mw(gate.hour),
            min((limit.most_mw for limit in bounds if limit.most_mw is not None), default=None),
            max((limit.least_mw for limit in bounds if limit.least_mw is not None), default=None),
            sum((mw for _, mw in lost), ZERO),
        )

    return {
        provider.pk: {
            number: position(provider, start)
            for number, start in enumerate(quarter_starts(gate.hour), 1)
            if start in programmes.get(provider.pk, {})
        }
        for provider in providers
    }


def programmes_lacking(actor: Actor) -> list[Offer]:
    """For each unit, its next offer that lacks a programme."""
    return [own[0] for own in grouped(_without_programme(offers(actor)), lambda offer: offer.provider_id).values()]


def gates_at_risk() -> dict[Gate, int]:
    """The coming gates that would send no bids as things stand, with how many units lack a programme. Bids are
    sealed, so it does not say which."""
    standing = Offer.objects.filter(replaced=False).select_related("gate", "provider__unit")
    return {gate: len(own) for gate, own in grouped(_without_programme(standing), lambda offer: offer.gate).items()}


def _without_programme(standing: QuerySet[Offer]) -> list[Offer]:
    coming = standing.filter(HAS_BIDS, gate__state=Gate.State.OPEN, gate__validates_at__gt=clock.now())
    rows = list(coming.order_by("gate__hour").prefetch_related(Prefetch("bids", BidRow.objects.only("offer", "start"))))
    if not rows:
        return []
    by_provider = grouped(rows, lambda offer: offer.provider)
    known = PROGRAMME_SOURCES[0](list(by_provider), rows[0].gate.hour, rows[-1].gate.end, clock.now())
    return [offer for offer in rows if any(bid.start not in known[offer.provider_id] for bid in offer.bids.all())]


def idle_minutes(gate: Gate) -> dict[int, int]:
    """By unit id, from the end of its last activation to the start of the hour."""
    recent = Activation.objects.filter(bid__start__gte=gate.hour - DAY - QUARTER, bid__start__lt=gate.hour)
    left = Subquery(Cut.objects.filter(activation=OuterRef("pk")).order_by("-revision").values("left_mw")[:1])
    recent = recent.alias(ordered=Coalesce(left, F("mw"))).filter(ordered__gt=0)
    last = recent.order_by().values_list("order__provider").annotate(start=Max("bid__start"))
    return {unit_id: (gate.hour - start - QUARTER) // timedelta(minutes=1) for unit_id, start in last}


def _lost(missing: list[Absence], start: datetime) -> Decimal:
    """The most that a UF lacks at any instant of the quarter."""
    moments = {start} | {absence.start for absence in missing if start < absence.start < start + QUARTER}
    return max(sum((a.mw for a in missing if a.start <= moment < a.end), ZERO) for moment in moments)
