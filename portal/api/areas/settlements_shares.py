"""A BRP's share of the cost of SRAD."""

from datetime import UTC, datetime
from decimal import Decimal
from typing import Any

from market.foundation.access import Actor
from portal.api.areas.settlements import area
from portal.api.routes import Page
from portal.api.shapes import shape
from settlement.allocation import queries as allocation
from settlement.allocation.calculation import HourRow, euros
from settlement.allocation.models import BrpStatement
from settlement.allocation.rules import Charge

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
