"""RR units: qualification and physical limits. `reserves` adds their bids and orders to the same area."""

from decimal import Decimal
from typing import Annotated, Any, NotRequired, TypedDict

from market.credentials.scopes import Scope
from market.foundation.access import Actor
from market.register.models import PhysicalUnit, Unit
from market.reserves import queries
from market.reserves.models import (
    CapabilityTest,
    PhysicalLimit,
    Provider,
    SecurityLimit,
)
from market.reserves.operations import providers
from market.reserves.qualification import Plant
from portal.api.routes import Area, among
from portal.api.shapes import shape

area = Area(
    "reserves", "Replacement reserves: units, bids and orders (RR-1 to RR-5).", Scope.BIDS, readers=[Scope.BIDS]
)
_REGISTER, UNSEALED = [Scope.REGISTER], (Scope.READ, Scope.REGISTER, Scope.BIDS)

SradUnit = Annotated[Unit, among(queries.srad_candidates)]


class ReservePlant(TypedDict):
    name: str
    generation_mw: NotRequired[Decimal]
    consumption_mw: NotRequired[Decimal]
    cups: NotRequired[list[str]]


ProviderShape = shape(
    "ReserveUnit",
    Provider,
    "id=unit code=unit.code state=unit.state kind srad_unit up_mw down_mw bids_from review_by notice_until remark",
)
WholeProvider = shape(
    "ReserveUnitInFull",
    extends=ProviderShape,
    tests=[shape("ReserveTest", CapabilityTest, "day up_mw down_mw minutes passed notes")],
    security_limits=[shape("SecurityLimit", SecurityLimit, "start end least_mw most_mw reason lifted_at")],
)
LimitShape = shape(
    "PhysicalLimit",
    PhysicalLimit,
    "id=physical_unit name=physical_unit.name unit=physical_unit.unit generation_mw consumption_mw",
)

units = area.resource(
    "reserves/units/", queries.providers, ProviderShape, "RR units.", whole=WholeProvider, scopes=UNSEALED
)


@units.create(scopes=_REGISTER)
def apply_for_reserves(actor: Actor, *, kind: PhysicalUnit.Kind, plants: list[ReservePlant]) -> Provider:
    """Apply for a new unit, with its physical units and their limits."""
    stated: list[dict[str, Any]] = [{**plant, "cups": tuple(plant.get("cups", ()))} for plant in plants]
    return providers.apply(actor=actor, kind=kind, plants=[Plant(**plant) for plant in stated])


@units.create("from-srad/", scopes=_REGISTER)
def move_to_reserves(actor: Actor, *, unit: SradUnit) -> Provider:
    """Apply to move an SRAD unit to RR. Its SRAD pay ends on the day from which it is qualified (REG-8)."""
    return providers.apply_from_srad(actor=actor, unit=unit)


@units.post("leave/", scopes=_REGISTER)
def leave_reserves(actor: Actor, provider: Provider) -> None:
    """Leave the service. Bids already validated stand."""
    providers.leave(actor=actor, provider=provider)


limits = area.resource(
    "reserves/limits/",
    queries.physical_limits,
    LimitShape,
    "Each physical unit's limits.",
    "unit=physical_unit.unit",
    scopes=UNSEALED,
)


@limits.put(scopes=_REGISTER)
def set_limits(actor: Actor, row: PhysicalLimit, *, generation_mw: Decimal, consumption_mw: Decimal) -> None:
    """Change a physical unit's limits."""
    providers.set_limits(
        actor=actor, physical_unit=row.physical_unit, generation_mw=generation_mw, consumption_mw=consumption_mw
    )
