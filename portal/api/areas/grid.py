"""A distributor's read-only lists. They name no provider and no award."""

from datetime import datetime

from django.db.models import QuerySet

from market.activations import distributors
from market.activations.models import Activation
from market.credentials.scopes import Scope
from market.delivery.models import Membership
from market.foundation.access import Actor
from market.foundation.time import clock
from portal.api.routes import Area, Page
from portal.api.shapes import Month, shape

area = Area("grid", "For a distributor: the installations on its grid.", Scope.GRID, readers=[Scope.GRID])

SiteShape = shape(
    "GridInstallation",
    Membership,
    "name=installation.name address=installation.address substation=installation.substation since=start",
    cups=(list[str], lambda row: row.installation.cups.split()),
)
ActivatedShape = shape(
    "GridActivation",
    start=(datetime, lambda pair: pair[0].start),
    end=(datetime, lambda pair: pair[0].end),
    installation=(SiteShape, lambda pair: pair[1]),
)


@area.get("grid/installations/", Page(SiteShape, "cups=installation.cups:contains"))
def list_grid_installations(actor: Actor) -> QuerySet[Membership]:
    """Those that provide SRAD now, or will."""
    return distributors.providing(actor)


@area.get("grid/activations/", Page(ActivatedShape))
def list_grid_activations(actor: Actor, *, month: Month | None = None) -> list[tuple[Activation, Membership]]:
    """Those activated in a month. By default, the last month that had one."""
    return distributors.activated(actor, month or distributors.last_activated_on(actor) or clock.today())
