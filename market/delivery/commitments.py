"""The rows from which `queries.holdings` is worked out. Most pages ask for them, some several times."""

from collections import defaultdict
from collections.abc import Collection
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from django.db.models import Min, QuerySet

from market.auctions.models import Auction, Award
from market.delivery.models import Decision, Ending, Registration, Transfer
from market.foundation.prepared import prepared
from market.foundation.time.local import at_local
from market.register.models import Unit

_FEW = 16
_Key = tuple[int, int]  # auction and unit


def approved_transfers() -> QuerySet[Transfer]:
    """In the order in which they take effect."""
    return Transfer.objects.filter(state=Decision.APPROVED).order_by("day", "decided_at", "id")


def won_and_moved(
    auction_ids: Collection[int], unit_ids: Collection[int] | None
) -> tuple[dict[_Key, Decimal], dict[int, Decimal], dict[_Key, list[tuple[datetime, Decimal]]]]:
    won, prices, moved = {}, {}, defaultdict(list)
    for row in transfers_in(tuple(auction_ids)):
        at = at_local(row.day or row.asked_day)
        moved[row.auction_id, row.origin_id].append((at, -row.mw))
        moved[row.auction_id, row.destination_id].append((at, row.mw))
    # A unit that won nothing has its price from the one that transferred power to it.
    wanted = _few({*unit_ids, *(unit_id for _, unit_id in moved)}) if unit_ids else ()
    for auction_id, unit_id, mw, price in _awards(tuple(auction_ids), wanted):
        won[auction_id, unit_id], prices[auction_id] = mw, price
    return won, prices, moved


def units(unit_ids: Collection[int]) -> dict[int, Unit]:
    return {unit.pk: unit for unit in _units(tuple(unit_ids))} if unit_ids else {}


def ended_from(unit_ids: Collection[int]) -> dict[int, datetime]:
    return {pk: start for pk, start in _first_endings(_few(unit_ids)) if pk in unit_ids}


def registered_from(unit_ids: Collection[int]) -> dict[int, datetime]:
    return {pk: start for pk, start in _first_registrations(_few(unit_ids)) if pk in unit_ids}


def _few(unit_ids: Collection[int]) -> tuple[int, ...]:
    """For the queries below, in which no ids mean every unit: to name many costs more than to read them all."""
    return tuple(unit_ids) if len(unit_ids) <= _FEW else ()


def _of_units(rows: QuerySet[Any, Any], unit_ids: tuple[int, ...]) -> QuerySet[Any, Any]:
    return (rows.filter(unit__in=unit_ids) if unit_ids else rows).order_by()


@prepared
def final_between(first: date, last: date) -> QuerySet[Auction]:
    return Auction.objects.filter(state=Auction.State.FINAL, first_day__lte=last, last_day__gte=first)


@prepared
def transfers_in(auction_ids: tuple[int, ...]) -> QuerySet[Transfer]:
    return approved_transfers().filter(auction__in=auction_ids).select_related("origin", "destination")


@prepared
def _awards(auction_ids: tuple[int, ...], unit_ids: tuple[int, ...]) -> QuerySet[Any, Any]:
    awards = _of_units(Award.objects.filter(auction__in=auction_ids), unit_ids)
    return awards.values_list("auction", "unit", "mw", "price")


@prepared
def _units(unit_ids: tuple[int, ...]) -> QuerySet[Unit]:
    return Unit.objects.filter(pk__in=unit_ids).select_related("company").order_by()


@prepared
def _first_endings(unit_ids: tuple[int, ...]) -> QuerySet[Any, Any]:
    return _of_units(Ending.objects.all(), unit_ids).values_list("unit_id").annotate(first=Min("start"))


@prepared
def _first_registrations(unit_ids: tuple[int, ...]) -> QuerySet[Any, Any]:
    return _of_units(Registration.objects.all(), unit_ids).values_list("unit_id").annotate(first=Min("start"))
