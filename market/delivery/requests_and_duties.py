"""Reads for people: a company's requests and transfers, and what it still owes."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import date, datetime, timedelta

from django.db.models import Q, QuerySet

from market.auctions.models import Auction
from market.delivery import composition, queries, rules
from market.delivery.models import Decision, Registration, Request, Transfer
from market.foundation import bulk
from market.foundation.access import Actor, Permission, scoped
from market.foundation.queries import working_days
from market.foundation.text import Text
from market.foundation.time import clock
from market.foundation.time.local import at_local, local_day
from market.register import changes
from market.register import queries as register
from market.register.entries import Entry
from market.register.models import Installation, Unit


@dataclass(frozen=True)
class Duty:
    unit: Unit
    auction: Auction
    due: datetime

    @property
    def warning(self) -> Text:
        return Text(
            "The last day to register it is {day}. Until it is registered, the unit is short by its whole award "
            "and fails every activation (REG-5).",
            day=local_day(self.due - timedelta(seconds=1)),
        )


def requests(actor: Actor) -> QuerySet[Request]:
    return scoped(actor, Request.objects.select_related("unit"), "unit__company")


def transfers(actor: Actor) -> QuerySet[Transfer]:
    """A transfer belongs to both of its companies."""
    rows = Transfer.objects.select_related("origin__company", "destination__company", "installation", "auction")
    if not actor.can(Permission.VIEW):
        return rows.none()
    own = Q(origin__company=actor.company_id) | Q(destination__company=actor.company_id)
    return rows if actor.is_staff else rows.filter(own)


def unregistered(unit_ids: Collection[int] | None = None) -> list[Duty]:
    """REG-5: winners with no UP."""
    without = set(Unit.objects.exclude(pk__in=Registration.objects.values("unit")).values_list("pk", flat=True))
    missing = _next_holdings(without if unit_ids is None else without.intersection(unit_ids))
    working = working_days()
    return [
        Duty(
            held.unit, held.auction, rules.registration_deadline(held.auction.first_day, held.auction.rule_set, working)
        )
        for held in missing
    ]


def unlinked(unit_ids: Collection[int]) -> list[Duty]:
    """REG-5: units that hold power, or soon will, and have not asked for their control-centre link."""
    links = Request.objects.filter(kind=Request.Kind.LINK, state__in=[Decision.PENDING, Decision.APPROVED])
    linked, working = set(links.filter(unit__in=unit_ids).values_list("unit_id", flat=True)), working_days()
    waiting = _next_holdings(set(unit_ids) - linked)
    first_days = {auction: _first_days(auction, unit_ids) for auction in {held.auction for held in waiting}}
    return [
        Duty(held.unit, held.auction, rules.deadline(first_days[held.auction][held.unit], rules.LINK_DAYS, working))
        for held in waiting
    ]


def _next_holdings(unit_ids: Collection[int]) -> list[queries.Holding]:
    first: dict[int, queries.Holding] = {}
    for held in queries.holdings(clock.now(), queries.FOREVER, unit_ids):
        if held.unit.state == Unit.State.QUALIFIED:
            first.setdefault(held.unit.pk, held)
    return list(first.values())


def _first_days(auction: Auction, unit_ids: Collection[int]) -> dict[Unit, date]:
    return {held.unit: local_day(held.start) for held in reversed(queries.holdings(*auction.calendar.span, unit_ids))}


def _entries(ids: Collection[int]) -> list[Entry]:
    parts = (register.entries(Installation.objects.filter(pk__in=part)) for part in bulk.chunks(sorted(ids)))
    return [entry for part in parts for entry in part.values()]


def requested_difference(request: Request) -> tuple[list[int], list[int]]:
    """The installations that join and those that leave. Version 0.1 stored only the whole UP that was asked for."""
    if request.joining_ids is not None:
        return request.joining_ids, request.leaving_ids or []
    at = at_local(request.day) - timedelta(seconds=1) if request.day else at_local(request.asked_day)
    return composition.difference(request.unit, request.installation_ids, at)


def requested_changes(request: Request) -> list[changes.Change]:
    """What a change of installations does to the UP, or the sites of a release."""
    if request.kind == Request.Kind.RELEASE:
        return changes.between(list({entry.cups: entry for entry in _entries(request.installation_ids)}.values()), [])
    if request.kind != Request.Kind.INSTALLATIONS:
        return []
    joining, leaving = requested_difference(request)
    return changes.between(_entries(leaving), _entries(joining))


def toll_day(day: date) -> date:
    """SET-2: `day`, or the day after the delivery, called or awarded, that is under way on it."""
    known = Auction.objects.exclude(state__in=[Auction.State.DRAFT, Auction.State.CANCELLED])
    return rules.toll_day(day, list(known.values_list("first_day", "last_day")))


def first_toll_day(asked_on: date) -> date:
    return toll_day(rules.earliest_day(asked_on, rules.TOLL_DAYS, working_days()))
