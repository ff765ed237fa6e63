from collections.abc import Iterator

from django.urls import reverse

from market.foundation.access import Actor, Permission
from market.foundation.text import Text
from market.foundation.time.local import at_local
from portal.web.navigation import Todo
from settlement.disqualification import queries
from settlement.disqualification.models import Proceeding


def todos(actor: Actor) -> Iterator[Todo]:
    if not actor.can(Permission.TRADE):
        return
    for row in queries.proceedings(actor).filter(state=Proceeding.State.NOTICED, answers=None):
        title = Text("Answer the notice that {unit} may be disqualified", unit=row.unit)
        due = at_local(row.remedy_until, 24) if row.remedy_until else None
        yield Todo(f"proceeding-{row.pk}", title, reverse("grounds:detail", args=[row.pk]), due, row.facts, urgent=True)
