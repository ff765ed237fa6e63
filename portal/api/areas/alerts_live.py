"""An SRAD unit as its telemetry shows it now, and its warning."""

from decimal import Decimal

from market.foundation.access import Actor
from market.register.models import Unit
from market.register.queries import units
from portal.api.areas.alerts import area
from portal.api.areas.register import UnitShape
from portal.api.routes import Page, Resource
from portal.api.shapes import shape
from settlement.control_room import live, operations
from settlement.control_room.models import ShortfallWarning

LinkShape = shape("LiveLink", live.Link, "name last_at mw")
LiveShape = shape(
    "LiveUnit",
    unit=(int, lambda one: one.unit.pk),
    unit_code=(str, lambda one: one.unit.code),
    award_mw=Decimal,
    mw=Decimal | None,
    shortfall_mw=Decimal,
    euros_an_hour=(Decimal, lambda one: one.cost_an_hour(one.shortfall_mw)),
    service_hour=(bool, lambda one: one.basis is not None),
    under_order=(bool, lambda one: one.activation is not None),
    links=[LinkShape],
)
WarningShape = shape("ShortfallWarning", minutes=int | None)

srad_units = Resource(area, "units/", units, UnitShape)


@area.get("live/", Page(LiveShape))
def list_live_units(actor: Actor) -> list[live.LiveUnit]:
    """Each SRAD unit's consumption now against its award, and what its shortfall costs. A silent link has no `mw`."""
    return live.own_units(actor)


@srad_units.get("warning/", WarningShape)
def read_warning(actor: Actor, unit: Unit) -> dict[str, int | None]:
    """After how many minutes under its award the unit raises an alert; null if it raises none."""
    return {"minutes": ShortfallWarning.objects.filter(unit=unit).values_list("minutes", flat=True).first()}


@srad_units.put("warning/", WarningShape)
def set_warning(actor: Actor, unit: Unit, *, minutes: int | None) -> dict[str, int | None]:
    """Ask for an alert after 1 to 30 minutes under the award, or for none with null."""
    operations.set_warning(actor=actor, unit=unit, minutes=minutes)
    return {"minutes": minutes}
