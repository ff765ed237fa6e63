from decimal import Decimal
from functools import partial
from typing import Annotated, Any, NotRequired, TypedDict, Unpack

from django.db.models import QuerySet
from django.http import HttpResponse

from market.auctions.models import Auction
from market.auctions.queries import called
from market.credentials.scopes import PROVIDER_SCOPES, Scope
from market.delivery.operations import endings
from market.foundation.access import Actor, scoped
from market.foundation.errors import Refused
from market.foundation.text import Text
from market.register import installation_rules, queries
from market.register.changes import Change
from market.register.entries import Entry, Terms
from market.register.models import Installation, PhysicalUnit, Qualification, Unit
from market.register.operations import editing, review
from market.rule_sets import DEFAULT_RULE_SET, rule_set
from portal.api import fields
from portal.api.routes import XLSX, Area, Page, Resource, among
from portal.api.shapes import shape
from portal.files import register as downloads

area = Area("register", "SRAD units and their installations, as JSON or as a file (REG-1 to REG-4).", Scope.REGISTER)


OpenCall = Annotated[Auction, among(lambda actor: called().filter(state=Auction.State.CALLED))]


class Site(TypedDict):
    physical_unit: NotRequired[str]
    name: str
    cups: list[str]
    address: str
    substation: NotRequired[str]
    kv: NotRequired[Decimal | None]
    distributor: NotRequired[str]
    toll: NotRequired[str]
    p1: Decimal
    p2: Decimal
    p3: NotRequired[Decimal | None]
    p4: NotRequired[Decimal | None]
    p5: NotRequired[Decimal | None]
    p6: NotRequired[Decimal | None]
    minimum_mw: Annotated[Decimal, partial(fields.Exact, 6)]
    generation: NotRequired[str]
    storage: NotRequired[str]


class Against(TypedDict, total=False):
    call: OpenCall
    rules: str


def _entry(site: Site) -> Entry:
    values: dict[str, Any] = {**site, "cups": ", ".join(site["cups"])}
    return Entry(**values)


def terms_of(against: Against) -> Terms:
    if len(against) > 1:
        raise Refused(Text("Give a call or a rule set, not both."), field="rules")
    if call := against.get("call"):
        return Terms.of_call(call.name, call.rules, call.calendar)
    try:
        return Terms(rule_set(against.get("rules") or DEFAULT_RULE_SET).name)
    except Refused as refusal:
        raise Refused(refusal.problems[0].message, field="rules") from None


CUPS = (list[str], lambda row: row.cups.split())
_FACTS = " ".join(name for name in Entry._fields if name != "cups")
UnitShape = shape("Unit", Unit, "id code service state qualified_mw qualified_at created_at rules call")
PhysicalUnitShape = shape("PhysicalUnit", PhysicalUnit, "id name kind unit unit_code=unit.code")
SiteShape = shape("Site", Entry, _FACTS, cups=CUPS)
InstallationShape = shape(
    "Installation", Installation, f"id unit {_FACTS} listed_from listed_until qualified_from qualified_until", cups=CUPS
)
SavedShape = shape("SavedInstallation", installation=InstallationShape, warnings=list[str])
ReviewShape = shape("Qualification", Qualification, "id state rules mw installations submitted_at decided_at reason")
ChangeShape = shape("RegisterChange", Change, "kind", before=SiteShape | None, after=SiteShape | None)

area.resource(
    "physical-units/",
    lambda actor: scoped(actor, PhysicalUnit.objects.select_related("unit"), "unit__company"),
    PhysicalUnitShape,
    "The physical units (UFs) of every service.",
    "unit name",
    scopes=PROVIDER_SCOPES,
)
units = area.resource(
    "units/",
    partial(queries.units, service=None),
    UnitShape,
    "The units of every service.",
    "code service state",
    scopes=PROVIDER_SCOPES,
)
srad_units = Resource(area, units.path, queries.units, UnitShape)


@units.create()
def add_unit(actor: Actor, **against: Unpack[Against]) -> Unit:
    """Begin an SRAD unit, with the company's next code.

    Its register is checked against a `call` that is open, or else a set of `rules` in all six tariff periods.
    """
    return editing.begin_unit(actor=actor, terms=terms_of(against))


@srad_units.put("terms/")
def set_terms(actor: Actor, unit: Unit, **against: Unpack[Against]) -> None:
    """Change the call or rule set that the register is checked against."""
    editing.set_terms(actor=actor, unit=unit, terms=terms_of(against))


@srad_units.get("installations/", Page(InstallationShape, "physical_unit cups=cups:contains"))
def list_register(actor: Actor, unit: Unit, *, qualified: bool = False) -> QuerySet[Installation]:
    """The working register or, with `qualified`, what the operator last approved."""
    return queries.qualified(unit) if qualified else queries.listed(unit)


@srad_units.put("installations/", slow=True)
def replace_register(actor: Actor, unit: Unit, *, installations: list[Site]) -> None:
    """Make these the unit's installations: all of them, or none.

    `p1` to `p6` are the contracted powers, in kW.
    """
    editing.replace_register(actor=actor, unit=unit, entries=[_entry(site) for site in installations])


@srad_units.post("installations/", SavedShape, status=201, slow=True)
def add_installation(actor: Actor, unit: Unit, **site: Unpack[Site]) -> dict[str, Any]:
    """Add one installation."""
    return _saved(actor, unit, site, None)


def _saved(actor: Actor, unit: Unit, site: Site, old: Installation | None) -> dict[str, Any]:
    warnings = editing.save_installation(actor=actor, unit=unit, entry=_entry(site), replacing=old)
    stored, _ = installation_rules.tidy(_entry(site))
    return {"installation": unit.installations.filter(cups=stored.cups).last(), "warnings": warnings}


@srad_units.get("changes/", Page(ChangeShape))
def list_unqualified_changes(actor: Actor, unit: Unit) -> list[Change]:
    """How the working register differs from the qualified one."""
    return queries.unqualified_changes(unit)


@srad_units.get("workbook/", XLSX)
def download_register(actor: Actor, unit: Unit) -> HttpResponse:
    """The working register, as a workbook to edit and upload."""
    return downloads.of_unit(actor, unit.pk)


@srad_units.get("qualifications/", Page(ReviewShape))
def list_qualifications(actor: Actor, unit: Unit) -> QuerySet[Qualification]:
    """The requests for qualification, and the operator's answers."""
    return unit.qualifications.all()


@srad_units.post("submit/", slow=True)
def submit_unit(actor: Actor, unit: Unit) -> None:
    """Ask the operator to qualify the register as it stands (REG-4)."""
    review.submit(actor=actor, unit=unit)


@srad_units.post("take-back/")
def take_unit_back(actor: Actor, unit: Unit) -> None:
    """Take the request for qualification back."""
    review.take_back(actor=actor, unit=unit)


@srad_units.post("withdraw/")
def withdraw_unit(actor: Actor, unit: Unit) -> None:
    """Close a unit for good, and free its CUPS."""
    endings.withdraw_unit(actor=actor, unit=unit)


installations = area.resource(
    "installations/",
    queries.installations,
    InstallationShape,
    "Every version of every installation.",
    "unit cups=cups:contains listed=listed_until:isnull",
)


@installations.put(gives=SavedShape, slow=True)
def edit_installation(actor: Actor, installation: Installation, **site: Unpack[Site]) -> dict[str, Any]:
    """Replace an installation's facts. The new version has a new id."""
    return _saved(actor, installation.unit, site, installation)


@installations.delete(slow=True)
def remove_installation(actor: Actor, installation: Installation) -> None:
    """Take an installation out of the working register."""
    editing.remove_installation(actor=actor, installation=installation)
