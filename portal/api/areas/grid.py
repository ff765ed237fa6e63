"""A distributor's read-only lists. They name no provider and no award."""

from datetime import datetime

from django.db.models import QuerySet

from market.activations import distributors
from market.credentials.scopes import Scope
from market.delivery.models import Membership
from market.foundation.access import Actor
from portal.api.routes import Area, Page
from portal.api.shapes import Month, shape

area = Area("grid", "For a distributor: the installations on its grid.", Scope.GRID, readers=[Scope.GRID])

SiteShape = shape(
    "GridInstallation",
    Membership,
    "name=installation.name address=installation.address substation=installation.substation since=start",
    cups=(list[str], lambda row: row.installation.cups.split()),
)
ActivatedShape = shape("GridActivation", extends=SiteShape, active_from=datetime, active_until=datetime)


@area.get("grid/installations/", Page(SiteShape, "cups=installation.cups:contains"))
def list_grid_installations(actor: Actor) -> QuerySet[Membership]:
    """Those that provide SRAD now, or will."""
    return distributors.providing(actor)


@area.get("grid/activations/", Page(ActivatedShape))
def list_grid_activations(actor: Actor, *, month: Month | None = None) -> QuerySet[Membership]:
    """Each installation once for each activation, the latest first."""
    return distributors.activated(actor, month)
