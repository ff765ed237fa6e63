from collections.abc import Iterator

from django.urls import reverse

from market.foundation.access import Actor, Permission
from portal.web.navigation import Todo
from settlement.srad import outlook, queries


def todos(actor: Actor) -> Iterator[Todo]:
    if not actor.can(Permission.TRADE):
        return
    for row in queries.outlooks(actor).filter(at_risk=True):
        if title := outlook.warning(row):
            yield Todo(
                f"allowance-{row.unit_id}-{row.auction_id}", title, reverse("srad:allowance", args=[row.unit_id])
            )
