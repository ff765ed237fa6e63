from collections.abc import Iterator

from django.urls import reverse

from market.alerts import queries
from market.delivery.queries import FOREVER, holdings
from market.foundation.access import Actor, Permission
from market.foundation.text import Text
from market.foundation.time import clock
from market.register.queries import units
from portal.pages.alerts import parts
from portal.web.navigation import Todo


def todos(actor: Actor) -> Iterator[Todo]:
    if not actor.can(Permission.TRADE):
        return
    for alert in queries.unanswered(actor):
        title = Text("Acknowledge: {subject}", subject=alert.subject)
        yield Todo(f"alert-{alert.pk}", title, parts.url(alert), detail=alert.body, urgent=True)
    if queries.contacts(actor).filter(cups="").exists():
        return
    if held := holdings(clock.now(), FOREVER, set(units(actor).values_list("pk", flat=True))):
        start = min(one.auction.calendar.span[0] for one in held)
        yield Todo(
            "contacts",
            Text("Give the phones and emails that will get activation orders"),
            reverse("alerts:new_contact"),
            start if start > clock.now() else None,
        )
