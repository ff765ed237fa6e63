"""Around the SRAD settlement: the allowance, what an offer would earn, and a BRP's share of the cost."""

from datetime import UTC, date, datetime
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
from settlement.allocation import queries as allocation
from settlement.allocation.calculation import HourRow, euros
from settlement.allocation.models import BrpStatement
from settlement.allocation.rules import Charge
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
ShareShape = shape(
    "CostShare",
    BrpStatement,
    "id brp month=allocation.month version=allocation.version replaced_at=allocation.replaced_at "
    "demand imbalance penalties total",
)
ShareHourShape = shape(
    "CostShareHour",
    start=datetime,
    system_cost=Decimal,
    system_consumption_mwh=Decimal,
    system_imbalance_mwh=Decimal,
    consumption_mwh=Decimal,
    imbalance_mwh=list[Decimal],
    demand=Decimal,
    imbalance=list[Decimal],
    penalties=Decimal,
    total=Decimal,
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


shares = area.resource(
    "cost-shares/",
    allocation.statements,
    ShareShape,
    "What the company bears of the cost of SRAD as a BRP (SET-10). A positive amount is charged to it.",
    "month=allocation.month current=allocation.replaced_at:isnull",
)


@shares.get("hours/", Page(ShareHourShape))
def list_cost_share_hours(actor: Actor, share: BrpStatement) -> list[dict[str, Any]]:
    """The share of each hour, with its imbalances by quarter."""
    pairs = zip(share.allocation.hours, share.hours, strict=True)
    return [_hour(HourRow(*system), Charge(*own)) for system, own in pairs]


def _hour(system: HourRow, own: Charge) -> dict[str, Any]:
    return {
        "start": datetime.fromtimestamp(system.seconds, UTC),
        "system_cost": euros(system.power),
        "system_consumption_mwh": _mwh(system.consumption_wh),
        "system_imbalance_mwh": _mwh(system.imbalance_wh),
        "consumption_mwh": _mwh(own.consumption_wh),
        "imbalance_mwh": [_mwh(wh) for wh in own.imbalance_wh],
        "demand": euros(own.demand),
        "imbalance": [euros(cents) for cents in own.imbalance],
        "penalties": euros(own.penalties),
        "total": euros(own.total),
    }


def _mwh(wh: int) -> Decimal:
    return Decimal(wh).scaleb(-6)
