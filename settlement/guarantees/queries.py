from collections import defaultdict
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from itertools import takewhile

from django.db.models import QuerySet

from market.foundation.access import Actor, Permission, scoped
from market.foundation.text import Text
from market.foundation.time import clock
from market.interruptibility.models import Provider
from settlement.guarantees.models import Guarantee, Requirement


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


def block_reasons() -> dict[int, Text]:
    """§8.4.2: from the moment of the requirement, for every company of the group. It names no other company."""
    short = [one.requirement.provider for one in positions(Provider.objects.all()) if one.shortfall]
    group = Provider.objects.filter(state=Provider.State.QUALIFIED, group_key__in={one.group_key for one in short})
    blocked = {*(one.unit.company_id for one in short), *group.values_list("unit__company", flat=True)}
    reason = Text("A guarantee of the business group falls short, so its payments are blocked (INT-5).")
    return dict.fromkeys(blocked, reason)


def block_reason(company_id: int) -> Text | None:
    return block_reasons().get(company_id)
