from collections.abc import Iterator

from django.db.models import Exists, OuterRef
from django.urls import reverse

from market.foundation.access import Actor, Permission
from market.foundation.text import Text
from market.foundation.time import clock
from market.outages import queries
from market.outages.models import Plan, Unavailability
from portal.web.navigation import Todo


def todos(actor: Actor) -> Iterator[Todo]:
    if not actor.can(Permission.TRADE):
        return
    declared = Exists(Unavailability.objects.filter(plan=OuterRef("pk")))
    for plan in queries.plans(actor).filter(~declared, state=Plan.State.ACCEPTED, end__gt=clock.now()):
        yield Todo(
            f"b19-{plan.pk}",
            Text("Confirm that the maintenance of {uf} goes ahead", uf=plan.physical_unit),
            reverse("outages:plan", args=[plan.pk]),
            plan.start,
            Text("Its plan was accepted. If the work is off, withdraw the plan."),
        )
