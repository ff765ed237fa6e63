"""What lies ahead for an SRAD unit: its allowance, and what an offer would earn."""

from datetime import date, datetime
from decimal import Decimal
from typing import Annotated, Any, Literal

from django.db.models import QuerySet

from market.auctions.models import Auction
from market.auctions.queries import called
from market.credentials.scopes import Scope
from market.foundation.access import Actor
from market.foundation.numbers import quantity
from market.register.models import Unit
from market.register.queries import units
from portal.api.areas.register import UnitShape
from portal.api.areas.settlements import area
from portal.api.routes import Page, Resource, among
from portal.api.shapes import shape
from settlement.srad import queries, what_if
from settlement.srad.models import Outlook

Call = Annotated[Auction, among(lambda actor: called().exclude(state=Auction.State.CANCELLED))]

OutlookShape = shape(
    "Outlook",
    Outlook,
    "unit unit_code=unit.code auction month pay charges net awaits_market_data data_until used_mwh limit_mwh "
    "runs_out_on used_up at_risk worked_out_at",
)
AllowanceShape = shape(
    "Allowance",
    auction=int,
    used_mwh=Decimal,
    limit_mwh=Decimal,
    left_mwh=Decimal,
    runs_out_on=date | None,
    used_up=bool,
    at_risk=bool,
    data_until=datetime,
)
OutcomeShape = shape(
    "OfferOutcome",
    mw=Decimal,
    pay=Decimal,
    charges=Decimal,
    net=Decimal,
    unmet_mwh=Decimal,
    runs_out_on=date | None,
    energy_pay=Decimal,
    failure=Decimal,
)
WhatIfShape = shape(
    "WhatIf",
    service_hours=int,
    toll=str,
    source=Literal["telemetry", "meter"],
    activations=int,
    outcomes=[OutcomeShape],
)

srad_units = Resource(area, "units/", units, UnitShape)


@area.get("outlooks/", Page(OutlookShape, "unit"))
def list_outlooks(actor: Actor) -> QuerySet[Outlook]:
    """Each SRAD unit's allowance, and an estimate of its month so far."""
    return queries.outlooks(actor)


@srad_units.get("allowances/", Page(AllowanceShape))
def list_allowances(actor: Actor, unit: Unit) -> list[dict[str, Any]]:
    """The unmet energy against the allowance, in each delivery that has one (SET-3)."""
    states = ((auction, queries.allowance(unit, auction)) for auction in queries.deliveries(unit))
    return [
        {"auction": auction.pk}
        | {name: quantity(getattr(state, name)) for name in ("used_mwh", "limit_mwh", "left_mwh")}
        | {name: getattr(state, name) for name in ("runs_out_on", "used_up", "at_risk", "data_until")}
        for auction, state in states
        if state
    ]


@srad_units.get("what-if/", WhatIfShape, scopes=(Scope.READ, Scope.BIDS))
def compare_offers(
    actor: Actor,
    unit: Unit,
    *,
    auction: Call,
    price: Decimal,
    least: Decimal | None = None,
    most: Decimal | None = None,
    energy_price: Decimal | None = None,
    activation_hours: int | None = None,
) -> what_if.WhatIf:
    """What offers from `least` to `most` MW would earn at a marginal `price`, on the unit's own past curve.

    Activations count only with an `energy_price`, over the call's estimated hours unless `activation_hours` is given.
    `pay` includes `energy_pay`. `failure` is what ignoring the dearest activation would cost, and is not in `charges`.
    """
    return what_if.what_if(
        actor=actor,
        unit=unit,
        auction=auction,
        price=price,
        least=least,
        most=most,
        energy_price=energy_price,
        activation_hours=activation_hours,
    )
