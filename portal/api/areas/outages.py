from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from typing import Annotated, Any, NotRequired, TypedDict, Unpack

from django.db.models import QuerySet
from django.http import HttpResponse

from market.credentials.scopes import Scope
from market.documents import queries as documents
from market.documents.models import OutageDocument
from market.documents.operations import send_outage_document
from market.foundation.access import Actor
from market.foundation.tables.sources import Source
from market.outages import batches, operations, power, previews, queries, regimes, sheets
from market.outages.models import Plan, Unavailability, Version
from market.outages.rules import Terms
from market.register.models import PhysicalUnit
from portal.api.errors import ProblemShape
from portal.api.files import marked, problems_of, table_bytes
from portal.api.routes import XLSX, XML, Area, Page, among
from portal.api.shapes import shape
from portal.web.downloads import download

area = Area("outages", "Maintenance plans and unavailabilities, of any service (OUT-1 to OUT-5).", Scope.OUTAGES)

OwnUF = Annotated[PhysicalUnit, among(queries.physical_units)]


class Stated(TypedDict):
    start: datetime
    end: datetime
    mw: NotRequired[Decimal | None]
    remaining_mw: NotRequired[Decimal | None]
    reason: str
    comment: NotRequired[str]


@dataclass(frozen=True)
class _PricedLine(batches.Line):
    cost: regimes.Cost | None = None


def _terms(uf: PhysicalUnit, given: Stated, old: Plan | Unavailability | None = None) -> Terms:
    mw = power.lost_mw(uf, given.get("mw"), given.get("remaining_mw"), old)
    return Terms(given["start"], given["end"], mw, given["reason"], given.get("comment", ""))


_TERMS = "start end mw maximum_mw reason comment"
_REMAINS = Decimal | None
_OUTAGE = f"id unit=physical_unit.unit physical_unit {_TERMS} state version sent_at"
_FILTERS = "unit=physical_unit.unit physical_unit state since=end:gt until=start:lt"
PlanShape = shape("Plan", Plan, f"{_OUTAGE} decided_at refusal_reason", remaining_mw=_REMAINS)
UnavailabilityShape = shape("Unavailability", Unavailability, f"{_OUTAGE} plan", remaining_mw=_REMAINS)
VersionShape = shape("OutageVersion", Version, f"number at by state {_TERMS}", remaining_mw=_REMAINS)
CostShape = shape("OutageCost", regimes.Cost, "amount notes allowance_left_mwh allowance_after_mwh if_offer_wins")
CapShape = shape("OutageCap", queries.CapUse, "rule=cap.rule most_hours=cap.most_hours used after exceeded")
PreviewShape = shape(
    "OutagePreview",
    cost=CostShape | None,
    caps=[CapShape],
    warning=str | None,
    mw=(Decimal, lambda preview: preview.terms.mw),
    remaining_mw=(_REMAINS, lambda preview: preview.terms.remaining_mw),
)
LineShape = shape(
    "OutageLine",
    _PricedLine,
    "row physical_unit reference " + " ".join(f"{name}=terms.{name}" for name in _TERMS.split()),
    remaining_mw=(_REMAINS, lambda line: line.terms.remaining_mw),
    cost=CostShape | None,
)
SheetShape = shape("OutageFile", sent=bool, lines=[LineShape], warnings=[ProblemShape])
DocumentShape = shape(
    "OutageDocument",
    OutageDocument,
    "id document_id revision file_name sent_by received_at",
    unavailabilities=(list[int], lambda row: [one.pk for one in row.unavailabilities.all()]),
)

plans = area.resource("plans/", queries.plans, PlanShape, "Maintenance plans.", _FILTERS)


@plans.create()
def file_plan(actor: Actor, *, physical_unit: OwnUF, **terms: Unpack[Stated]) -> Plan:
    """File a plan (OUT-1). Give `mw`, the power not available, or `remaining_mw`. `reason` is Z01 to Z08."""
    return operations.file_plan(actor=actor, physical_unit=physical_unit, terms=_terms(physical_unit, terms))


@area.post("plans/preview/", PreviewShape)
def preview_plan(actor: Actor, *, physical_unit: OwnUF, **terms: Unpack[Stated]) -> previews.Preview:
    """What a plan would cost, and use of the cap. It stores nothing."""
    return previews.of_plan(actor, physical_unit, _terms(physical_unit, terms))


@plans.put()
def change_plan(actor: Actor, plan: Plan, **terms: Unpack[Stated]) -> None:
    """Change a plan. One that only shrinks keeps its acceptance."""
    operations.change_plan(actor=actor, plan=plan, terms=_terms(plan.physical_unit, terms, plan))


@plans.post("preview/", PreviewShape)
def preview_plan_change(actor: Actor, plan: Plan, **terms: Unpack[Stated]) -> previews.Preview:
    """What the plan would cost after a change. It stores nothing."""
    return previews.of_plan(actor, plan.physical_unit, _terms(plan.physical_unit, terms, plan), plan)


@plans.post("withdraw/")
def withdraw_plan(actor: Actor, plan: Plan) -> None:
    """Withdraw a plan that has not begun."""
    operations.withdraw_plan(actor=actor, plan=plan)


@plans.get("versions/", Page(VersionShape))
def list_plan_versions(actor: Actor, plan: Plan) -> QuerySet[Version]:
    """How the plan stood after each change or decision."""
    return plan.versions.all()


declared = area.resource(
    "unavailabilities/", queries.unavailabilities, UnavailabilityShape, "Unavailabilities.", _FILTERS
)


@declared.create()
def declare_unavailability(actor: Actor, *, physical_unit: OwnUF, **terms: Unpack[Stated]) -> Unavailability:
    """Declare an unavailability (OUT-2). `reason` is B18, B20, A95, or B19 inside an accepted plan."""
    return operations.declare_unavailability(
        actor=actor, physical_unit=physical_unit, terms=_terms(physical_unit, terms)
    )


@area.post("unavailabilities/preview/", PreviewShape)
def preview_unavailability(actor: Actor, *, physical_unit: OwnUF, **terms: Unpack[Stated]) -> previews.Preview:
    """What an unavailability would cost. It stores nothing."""
    return previews.of_unavailability(actor, physical_unit, _terms(physical_unit, terms))


@declared.put()
def change_unavailability(actor: Actor, row: Unavailability, **terms: Unpack[Stated]) -> None:
    """Change an unavailability. Its past cannot change."""
    operations.change_unavailability(actor=actor, unavailability=row, terms=_terms(row.physical_unit, terms, row))


@declared.post("preview/", PreviewShape)
def preview_unavailability_change(actor: Actor, row: Unavailability, **terms: Unpack[Stated]) -> previews.Preview:
    """What the unavailability would cost after a change. It stores nothing."""
    return previews.of_unavailability(actor, row.physical_unit, _terms(row.physical_unit, terms, row), row)


@declared.post("cancel/")
def cancel_unavailability(actor: Actor, row: Unavailability) -> None:
    """Cancel an unavailability. One that has begun ends now."""
    operations.cancel_unavailability(actor=actor, unavailability=row)


@declared.get("versions/", Page(VersionShape))
def list_unavailability_versions(actor: Actor, row: Unavailability) -> QuerySet[Version]:
    """How the unavailability stood after each change."""
    return row.versions.all()


@declared.get("document/", XML)
def download_unavailability(actor: Actor, row: Unavailability) -> HttpResponse:
    """As an IEC 62325 Unavailability document."""
    return download(f"unavailability-{row.pk}.xml", documents.export(row))


@area.get("outage-file/", XLSX)
def download_outage_workbook(actor: Actor) -> HttpResponse:
    """The workbook of outages, holding what can still be changed."""
    return download("outages.xlsx", sheets.workbook(actor))


@area.post("outage-file/", SheetShape, slow=True)
def send_outage_file(actor: Actor, *, file: Source, confirm: bool = False) -> dict[str, Any]:
    """The rows of a spreadsheet that change something, with their cost. With `confirm`, all are sent, or none."""
    lines, warnings = sheets.read(actor, file)
    lines = batches.send(actor=actor, lines=lines) if confirm else lines
    priced = [_PricedLine(**vars(line), cost=previews.cost(line.physical_unit, line.terms, actor)) for line in lines]
    return {"sent": confirm, "lines": priced, "warnings": warnings}


@area.post("outage-file/marked/", XLSX, slow=True)
def mark_outage_file(actor: Actor, *, file: Source) -> HttpResponse:
    """A refused spreadsheet, with its faulty cells marked."""
    return marked(file, problems_of(lambda: sheets.read(actor, file)))


received = area.resource(
    "outage-documents/",
    lambda actor: documents.outage_documents(actor).prefetch_related("unavailabilities"),
    DocumentShape,
    "The IEC 62325 Unavailability documents accepted.",
    "document_id",
)


@received.create(slow=True)
def send_unavailability_document(actor: Actor, *, file: Source, physical_unit: OwnUF | None = None) -> OutageDocument:
    """Send an Unavailability document. `physical_unit` is for one that names none of the company's."""
    return send_outage_document(actor=actor, name=file.name, content=table_bytes(file), physical_unit=physical_unit)


@received.get("acknowledgement/", XML)
def download_outage_acknowledgement(actor: Actor, document: OutageDocument) -> HttpResponse:
    """Its Acknowledgement document."""
    return download(f"acknowledgement-outage-{document.pk}.xml", documents.acknowledgement(document))
