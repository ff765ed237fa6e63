from datetime import date
from typing import Any

from django.db.models import QuerySet
from django.http import HttpResponse

from market.credentials.scopes import Scope
from market.foundation.access import Actor
from market.foundation.text import Text
from market.foundation.time.local import last_day
from portal.api.routes import XLSX, ZIP, Area, Page
from portal.api.shapes import shape
from portal.web.downloads import download
from settlement.runs import exports, queries, rules
from settlement.runs.models import Statement, StoredEntry
from settlement.runs.settlers import concept_of

area = Area(
    "settlements",
    "What each unit earned, down to each entry (RUN-1 to RUN-3).",
    Scope.READ,
    readers=(Scope.READ, Scope.CLAIMS, Scope.FINANCE),
)


def _lines(statement: Statement) -> list[dict[str, Any]]:
    described = ((line, concept_of(statement.unit.service, line.concept)) for line in statement.lines)
    return [{**vars(line), "description": concept.label, "measure": concept.unit} for line, concept in described]


LineShape = shape("StatementLine", rules.Line, "concept quantity price amount rule", description=Text, measure=str)
StatementShape = shape(
    "Statement",
    Statement,
    "id unit unit_code=unit.code service=run.service month kind=run.kind state total difference previous "
    "cause=run.cause held_because data_as_of=run.as_of published_at claims_until replaced_at",
    round=(str, lambda statement: statement.run.round),
    last_day=(date, lambda statement: statement.run.last_day or last_day(statement.month)),
    lines=([LineShape], _lines),
)
EntryShape = shape("Entry", StoredEntry, "concept start sign quantity price factor amount rule flagged detail")
_ENTRY_FILTERS = "concept flagged since=start:gte until=start:lt"
ChangeShape = shape("EntryChange", rules.Change, "start concept before after difference")

statements = area.resource(
    "statements/",
    lambda actor: queries.statements(actor).filter(daily=False),
    StatementShape,
    "Every published version of each unit's month. `current` leaves out those replaced.",
    "unit service=run.service month kind=run.kind round=run.round state current=replaced_at:isnull",
)


@statements.get("entries/", Page(EntryShape, _ENTRY_FILTERS))
def list_entries(actor: Actor, statement: Statement) -> QuerySet[StoredEntry]:
    """The entries: amount = sign × quantity × price × factor, to the cent. `detail` has the numbers behind each."""
    return StoredEntry.objects.filter(calculation=statement.calculation_id or 0)


@statements.get("changes/", Page(ChangeShape))
def list_entry_changes(actor: Actor, statement: Statement) -> list[rules.Change]:
    """Every amount that moved since the statement that this one replaces."""
    return queries.changes(statement)


@statements.get("workbook/", XLSX)
def download_statement(actor: Actor, statement: Statement) -> HttpResponse:
    """A workbook in which every amount is a formula."""
    return download(f"{exports.file_stem(statement)}.xlsx", exports.workbook(statement))


@statements.get("bundle/", ZIP)
def download_bundle(actor: Actor, statement: Statement) -> HttpResponse:
    """The audit bundle: the pinned inputs, and what they gave."""
    return download(f"{exports.file_stem(statement)}.zip", exports.bundle(statement))


days = area.resource(
    "daily-statements/",
    lambda actor: queries.statements(actor).filter(daily=True),
    StatementShape,
    "A month's days up to `last_day`, published each working day and never invoiced (RUN-4).",
    "unit service=run.service month state current=replaced_at:isnull",
)
days.get("entries/", Page(EntryShape, _ENTRY_FILTERS), name="list_daily_entries")(list_entries)
