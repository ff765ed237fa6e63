from collections import defaultdict
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from itertools import takewhile

from django.db.models import QuerySet

from market.foundation.access import Actor, Permission, scoped
from market.foundation.services import Service
from market.foundation.text import Text
from market.foundation.time import clock
from market.interruptibility.models import Provider
from settlement.guarantees.models import Guarantee, Requirement
from settlement.payments import queries as payments


@dataclass(frozen=True)
class Position:
    requirement: Requirement
    cover: Decimal
    due_at: datetime  # of the oldest requirement that is still not covered

    @property
    def shortfall(self) -> Decimal:
        return max(self.requirement.amount - self.cover, Decimal(0))

    @property
    def surplus(self) -> Decimal:
        return max(self.cover - self.requirement.amount, Decimal(0))


def guarantees(actor: Actor) -> QuerySet[Guarantee]:
    return scoped(
        actor, Guarantee.objects.select_related("provider__unit", "assignor__unit"), "provider__unit__company"
    )


def assignments(actor: Actor) -> QuerySet[Guarantee]:
    """Those that draw on the actor's own receipts."""
    rows = Guarantee.objects.filter(assignor__isnull=False).select_related("provider__unit__company", "assignor__unit")
    return scoped(actor, rows, "assignor__unit__company", Permission.VIEW)


def positions(providers: QuerySet[Provider] | list[Provider]) -> list[Position]:
    """Of those that have ever been required to give a guarantee."""
    today, cover, history = clock.today(), defaultdict[int, Decimal](Decimal), defaultdict(list)
    for guarantee in Guarantee.objects.filter(provider__in=providers, state=Guarantee.State.ACCEPTED):
        cover[guarantee.provider_id] += guarantee.cover(today)
    for requirement in Requirement.objects.filter(provider__in=providers).select_related("provider__unit"):
        history[requirement.provider_id].append(requirement)
    return [_position(newest_first, cover[provider]) for provider, newest_first in history.items()]


def _position(newest_first: list[Requirement], cover: Decimal) -> Position:
    uncovered = takewhile(lambda requirement: requirement.amount > cover, newest_first)
    return Position(newest_first[0], cover, min((one.due_at for one in uncovered), default=newest_first[0].due_at))


def position(provider: Provider) -> Position | None:
    return next(iter(positions([provider])), None)


def debt(provider: Provider) -> Decimal:
    """§8.4.1: what the provider's company owes for interruptibility, with VAT, and has not paid yet."""
    return payments.debt(provider.unit.company_id, Service.INTERRUPTIBILITY)


def above_debt(guarantee: Guarantee) -> Decimal:
    """As much of it as the company's debt leaves free. What its other supplies have to spare counts too."""
    provider, today = guarantee.provider, clock.today()
    if guarantee.expires_on and guarantee.expires_on < today:  # it can no longer be executed
        return guarantee.remaining
    supplies = list(Provider.objects.filter(unit__company=provider.unit.company_id))
    required = {one.requirement.provider_id: one.requirement.amount for one in positions(supplies)}
    cover = defaultdict[int, Decimal](Decimal)
    for other in Guarantee.objects.filter(provider__in=supplies).exclude(pk=guarantee.pk):
        cover[other.provider_id] += other.cover(today)
    beside = cover.pop(provider.pk, 0) + sum(max(own - required.get(pk, 0), Decimal(0)) for pk, own in cover.items())
    return max(guarantee.remaining - max(debt(provider) - beside, Decimal(0)), Decimal(0))


def releasable(guarantee: Guarantee) -> Decimal:
    """As much of it as neither the requirement nor a debt needs."""
    free, found = above_debt(guarantee), position(guarantee.provider)
    return min(free, found.surplus) if found and guarantee.cover(clock.today()) else free


def block_reasons() -> dict[int, Text]:
    """§8.4.2: from the moment of the requirement, for every company of the group. It names no other company."""
    short = [one.requirement.provider for one in positions(Provider.objects.all()) if one.shortfall]
    group = Provider.objects.filter(state=Provider.State.QUALIFIED, group_key__in={one.group_key for one in short})
    blocked = {*(one.unit.company_id for one in short), *group.values_list("unit__company", flat=True)}
    reason = Text("A guarantee of the business group falls short, so its payments are blocked (INT-5).")
    return dict.fromkeys(blocked, reason)


def block_reason(company_id: int) -> Text | None:
    return block_reasons().get(company_id)
