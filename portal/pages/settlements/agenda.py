from collections.abc import Iterator

from django.http import HttpRequest
from django.urls import reverse
from django.utils.translation import gettext as _

from market.foundation.access import Actor, Permission
from market.foundation.text import Text
from market.foundation.time import clock
from portal.pages.settlements import parts
from portal.web.blocks import Action, Block
from portal.web.listing import Listing
from portal.web.navigation import Todo
from settlement.runs import queries
from settlement.runs.models import Statement

SHOWN_AT_HOME = 4


def todos(actor: Actor) -> Iterator[Todo]:
    if not actor.can(Permission.CLAIM):
        return
    latest = queries.latest_statements(actor)
    for statement in latest.filter(state=Statement.State.HELD):
        title = Text("{statement} is held back for missing data", statement=statement)
        yield Todo(f"held-{statement.pk}", title, parts.statement_url(statement))
    for statement in latest.filter(state=Statement.State.SETTLED, claims_until__gt=clock.now()):
        if not statement.run.is_final or statement.difference != 0:
            title = Text("Check the settlement of {statement} while you can claim", statement=statement)
            yield Todo(f"check-{statement.pk}", title, parts.statement_url(statement), statement.claims_until)


def home_blocks(request: HttpRequest, actor: Actor) -> list[Block]:
    rows = list(queries.latest_statements(actor)[:SHOWN_AT_HOME])
    everything = Action(_("All settlements"), reverse("settlements:index"))
    listing = Listing(
        request, "settled", rows, parts.statement_columns(), _("Latest settlements"), actions=[everything]
    )
    return [listing] if rows else []
