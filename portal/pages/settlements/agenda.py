from collections.abc import Iterator
from datetime import datetime

from django.http import HttpRequest
from django.urls import reverse
from django.utils.translation import gettext as _

from market.foundation.access import Actor, Permission
from market.foundation.services import Service
from market.foundation.text import Text
from market.foundation.time import clock
from portal.pages.settlements import parts
from portal.web.blocks import Action, Block
from portal.web.listing import Listing
from portal.web.navigation import Todo
from settlement.runs import queries, timetables
from settlement.runs.models import Statement
from settlement.runs.rounds import LATER

SHOWN_AT_HOME = 4


def todos(actor: Actor) -> Iterator[Todo]:
    if not actor.can(Permission.CLAIM):
        return
    latest = queries.latest_statements(actor)
    for statement in latest.filter(state=Statement.State.HELD, hold=None):
        title = Text("{statement} is held back for missing data", statement=statement)
        yield Todo(f"held-{statement.pk}", title, parts.statement_url(statement))
    since = timetables.first_month_in_rounds()
    for statement in latest.filter(state=Statement.State.SETTLED, claims_until__gt=clock.now()):
        if check_by := _check_by(statement, timetables.in_rounds(statement.run.service, statement.month, since)):
            title = Text("Check the settlement of {statement} while you can claim", statement=statement)
            yield Todo(f"check-{statement.pk}", title, parts.statement_url(statement), check_by)


def _check_by(statement: Statement, in_rounds: bool) -> datetime | None:
    """Claims on a month in rounds stay open for a year: only an advance with news is a task, until its close."""
    run = statement.run
    if statement.difference == 0 and (run.is_final or run.round in LATER):
        return None
    if not in_rounds:
        return statement.claims_until
    dates = None if run.is_final else queries.dates_of(run)
    return dates.claims_until if dates and clock.now() < dates.claims_until else None


def home_blocks(request: HttpRequest, actor: Actor) -> list[Block]:
    """Of the other services: the home page has SRAD's by month."""
    rows = list(queries.latest_statements(actor, daily=True).exclude(run__service=Service.SRAD)[:SHOWN_AT_HOME])
    everything = Action(_("All settlements"), reverse("settlements:index"))
    listing = Listing(
        request, "settled", rows, parts.statement_columns(), _("Latest settlements"), actions=[everything]
    )
    return [listing] if rows else []
