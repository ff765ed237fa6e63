from collections.abc import Iterator

from django.urls import reverse

from market.claims import queries
from market.foundation.access import Actor, Permission
from market.foundation.text import Text
from portal.web.navigation import Todo


def todos(actor: Actor) -> Iterator[Todo]:
    if actor.can(Permission.CLAIM):
        for claim in queries.awaiting_company(actor):
            title = Text("The operator has commented on claim {number}", number=claim.number)
            yield Todo(f"claim-{claim.pk}", title, reverse("claims:detail", args=[claim.pk]), detail=claim.title)
        for claim in queries.to_contest(actor):
            title = Text("Claim {number} was dismissed: reply, or it counts as agreed", number=claim.number)
            path = reverse("claims:detail", args=[claim.pk])
            yield Todo(f"dismissed-{claim.pk}", title, path, claim.contest_until, claim.title)
