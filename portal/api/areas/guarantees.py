from datetime import date
from decimal import Decimal
from typing import NotRequired, TypedDict, Unpack

from market.credentials.scopes import Scope
from market.foundation.access import Actor
from market.interruptibility.models import Provider
from market.interruptibility.queries import providers
from portal.api.areas.interruptibility import WholeSupply
from portal.api.routes import Area, Page, Resource
from portal.api.shapes import shape
from settlement.guarantees import operations, queries
from settlement.guarantees.models import Guarantee, Movement

area = Area("guarantees", "What an interruptible supply must cover, and what it has lodged (INT-5).", Scope.FINANCE)


class Lodging(TypedDict):
    kind: Guarantee.Kind
    amount: Decimal
    reference: str
    bank: NotRequired[str]
    rating: NotRequired[str]
    expires_on: NotRequired[date]
    assignor_code: NotRequired[str]


PositionShape = shape(
    "GuaranteePosition",
    queries.Position,
    "supply=requirement.provider month=requirement.month grounds=requirement.grounds invoiced=requirement.invoiced "
    "required=requirement.amount cover shortfall due_at",
)
GuaranteeShape = shape(
    "Guarantee",
    Guarantee,
    "id supply=provider kind amount remaining reference bank rating expires_on assignor_code=assignor.unit.code "
    "state decision replace_by lodged_at",
    movements=[shape("GuaranteeMovement", Movement, "kind amount reason at value_by")],
)
AssignmentShape = shape(
    "Assignment", Guarantee, "id supply=assignor asked_by=provider.unit.company.name amount remaining state decision"
)

supplies = Resource(area, "interruptibility/supplies/", providers, WholeSupply)
lodged = area.resource(
    "guarantees/",
    lambda actor: queries.guarantees(actor).prefetch_related("movements"),
    GuaranteeShape,
    "The guarantees lodged.",
    "supply=provider state",
)


@area.get("guarantees/positions/", Page(PositionShape))
def list_positions(actor: Actor) -> list[queries.Position]:
    """What the last close requires of each supply, and how much of it is covered."""
    return queries.positions(providers(actor))


@supplies.post("guarantees/", lodged, status=201)
def lodge_guarantee(actor: Actor, provider: Provider, **stated: Unpack[Lodging]) -> Guarantee:
    """Lodge a guarantee. A bank's needs `bank`, `rating` and `expires_on`; an assignment needs `assignor_code`."""
    return operations.lodge(actor=actor, provider=provider, **stated)


@supplies.post("season-only/")
def count_season_only(actor: Actor, provider: Provider) -> None:
    """Have consumption judged on this season's months, not the last twelve."""
    operations.count_season_only(actor=actor, provider=provider)


assigned = area.resource(
    "guarantees/assignments/", queries.assignments, AssignmentShape, "The company's receipts, assigned to others."
)


@assigned.post("answer/")
def answer_assignment(actor: Actor, guarantee: Guarantee, *, consent: bool) -> None:
    """Agree to assign these receipts, for good, or decline."""
    operations.answer_assignment(actor=actor, guarantee=guarantee, consent=consent)
