"""The blocks of a statement's page."""

from collections.abc import Iterator
from typing import Any

from django.db.models import Q
from django.http import HttpRequest
from django.urls import reverse
from django.utils.translation import gettext as _
from django.utils.translation import pgettext

from market.claims import queries as claim_queries
from market.foundation.access import Actor
from market.foundation.text import Text
from market.foundation.time.local import last_day, local_day
from portal.pages.invoices.parts import invoice_columns
from portal.pages.series.parts import unit_coverage_url
from portal.pages.settlements import parts
from portal.web.blocks import Action, Block, Facts, Fold, Note
from portal.web.listing import Column, Listing
from portal.web.values import Code, Link, euros
from settlement.invoices.models import COST
from settlement.payments import queries as payments
from settlement.runs import claims, queries, rules, timetables
from settlement.runs.adjustments import rules as adjustments
from settlement.runs.entries import Entry
from settlement.runs.models import Run, Statement
from settlement.runs.rounds import Round
from settlement.runs.settlers import concept_of


def blocks(request: HttpRequest, actor: Actor, statement: Statement) -> list[Block | None]:
    papers = [_invoices(request, actor, statement), *_history(request, actor, statement)]
    if not statement.calculation_id:
        return [*_warnings(statement), _cause(statement), *_standing(actor, statement), *papers]
    entries = queries.entries(statement)
    story = parts.service_blocks("month_story", request, statement, entries)
    amounts = [_concepts(request, statement), _adjustments(request, statement)]
    workings = [*parts.service_blocks("month_blocks", request, statement), _days(request, statement, entries)]
    versions = [*_standing(actor, statement), _dates(statement), *papers]
    plain: list[Block | None] = [parts.plain_answer(statement.total), *amounts, *workings]
    return [
        *_warnings(statement),
        *(story or plain),
        _cause(statement),
        *_comparison(request, statement),
        _flagged(statement),
        Fold([*amounts, *workings], opened="concept" in request.GET) if story else None,
        Fold(versions, _("Invoices, versions and claims")),
    ]


def _warnings(statement: Statement) -> Iterator[Block | None]:
    yield parts.replaced_note(statement)
    if statement.hold and statement.hold.released_at:
        yield parts.released_note(statement.hold)
    elif statement.hold:
        yield Note(statement.held_because, "warning", _("On hold"))
    elif statement.held_because:
        yield Note(statement.held_because, "bad", _("Held back: what is missing is never taken as zero (SET-9)"))
        gaps = Action(_("See what is missing"), unit_coverage_url(statement.unit_id, statement.month))
        sequel = _("Once the data arrive, the operator settles this unit again. Other units do not wait for it.")
        yield Note(sequel, actions=[gaps])


def _cause(statement: Statement) -> Note | None:
    return Note(statement.run.cause, "info", _("Why this month was settled again")) if statement.run.cause else None


def _standing(actor: Actor, statement: Statement) -> Iterator[Block | None]:
    if not (statement.hold_id or statement.held_because or statement.replaced_at):
        if statement.run.round:
            yield Note(_place_in_rounds(statement.run), "neutral")
        elif not statement.run.is_final:
            yield Note(_("An advance is provisional, and is not invoiced. The month's close will replace it (RUN-1)."))
    yield parts.claim_note(actor, statement)


def _flagged(statement: Statement) -> Note | None:
    if not statement.calculation or not (count := statement.calculation.flagged):
        return None
    flagged = Text(
        "Entries that rest on a gap in the data, an export or a fallback price: {count}. "
        "Their days are marked below (SET-8).",
        count=count,
    )
    return Note(flagged, "warning", actions=[Action(_("By day"), "#days")])


def _place_in_rounds(run: Run) -> Text:
    if run.is_daily:
        return Text("Each day is shown on the second working day after it. It is invoiced with its round (RUN-4).")
    dates = timetables.round_of(run.month, run.round)
    days = {"last": run.last_day or last_day(run.month), "close": local_day(dates.close_by), "payment": dates.pay_on}
    if not run.is_final:
        return Text(
            "An advance of the days up to {last}. The round closes on {close}, and is paid on {payment} (RUN-4).",
            **days,
        )
    if dates.round == Round.DEFINITIVE:
        return Text("These figures are definitive: new data no longer change them (RUN-4).")
    following = timetables.round_of(run.month, dates.round.onwards[1])
    return Text(
        "It closes the days up to {last}. Anything new goes into the next round, which closes on {next} (RUN-4).",
        last=days["last"],
        next=local_day(following.close_by),
    )


def _dates(statement: Statement) -> Facts:
    rows: list[tuple[object, object]] = [(_("Amount before VAT"), euros(statement.total))]
    if statement.difference is not None:
        rows.append((_("Change from the last settlement"), euros(statement.difference)))
    return Facts([*rows, (_("Data up to"), statement.run.as_of), (_("Date of publication"), statement.published_at)])


def _concepts(request: HttpRequest, statement: Statement) -> Listing:
    service = statement.unit.service
    columns = [
        Column(
            _("Concept"), lambda line: Link(concept_of(service, line.concept).label, f"?concept={line.concept}#days")
        ),
        Column(_("Code"), lambda line: Code(line.concept)),
        Column(_("Rule"), lambda line: Code(line.rule)),
        Column(_("Quantity"), lambda line: parts.quantity(line.quantity, concept_of(service, line.concept).unit)),
        Column(_("Amount"), lambda line: euros(line.amount)),
    ]
    totals = [_("Total"), " ", " ", " ", euros(statement.total)]
    empty = _("This unit has nothing to settle in this month.")
    return Listing(request, "concepts", statement.lines, columns, _("By concept"), empty, totals=totals)


def _adjustments(request: HttpRequest, statement: Statement) -> Listing | None:
    if not statement.calculation or all(line.concept != adjustments.CONCEPT for line in statement.lines):
        return None
    columns = [
        Column(_("Reason"), lambda entry: entry.detail["reason"]),
        Column(_("Claim or ruling"), lambda entry: entry.detail["basis"]),
        Column(_("Amount"), lambda entry: euros(entry.amount)),
    ]
    rows = adjustments.pinned_entries(statement.calculation.inputs)
    return Listing(request, "adjustments", rows, columns, _("Adjustments by the operator"))


def _comparison(request: HttpRequest, statement: Statement) -> Iterator[Listing]:
    changes = queries.changes(statement)
    if not changes or statement.previous is None:
        return
    service = statement.unit.service
    columns = [
        Column(_("Start"), lambda change: Link(change.start, parts.hour_url(statement, change.start))),
        Column(_("Concept"), lambda change: concept_of(service, change.concept).label),
        Column(_("Old amount"), lambda change: euros(change.before)),
        Column(_("New amount"), lambda change: euros(change.after)),
        Column(_("Difference"), lambda change: euros(change.difference)),
    ]
    sums = (euros(sum(getattr(change, name) for change in changes)) for name in ("before", "after", "difference"))
    earlier = Action(_("See the earlier figures"), parts.statement_url(statement.previous))
    title, totals = _("What changed"), [_("Total"), " ", *sums]
    yield Listing(request, "changes", changes, columns, title, totals=totals, actions=[earlier], per_page=12)


def _days(request: HttpRequest, statement: Statement, entries: list[Entry]) -> Listing | None:
    """`?concept=` narrows it to the days behind one line of an invoice."""
    concepts = [line.concept for line in statement.lines]
    actions = []
    if (asked := request.GET.get("concept")) in concepts:
        entries, concepts = [entry for entry in entries if entry.concept == asked and entry.amount], [str(asked)]
        actions = [Action(_("Show every concept"), "?#days")]
    if not concepts:
        return None
    columns = [
        Column(_("Day"), lambda row: Link(row[0], parts.day_url(statement, row[0]))),
        *parts.concept_columns(statement, concepts, lambda row: row[1]),
        Column(_("Remarks"), lambda row: parts.gap_badge(row[1])),
    ]
    rows = list(rules.grouped(entries, lambda entry: local_day(entry.start)).items())
    totals = [_("Total"), *parts.concept_totals(concepts, entries), " "]
    empty = _("No day has an amount under this concept.")
    return Listing(request, "days", rows, columns, _("By day"), empty, totals=totals, actions=actions)


def _invoices(request: HttpRequest, actor: Actor, statement: Statement) -> Listing | None:
    unit = statement.unit
    invoices = payments.invoices(actor).filter(
        ~COST, company=unit.company_id, service=unit.service, month=statement.month
    )
    return Listing(request, "invoices", invoices, invoice_columns(brief=True), _("Invoices")) if invoices else None


def _history(request: HttpRequest, actor: Actor, statement: Statement) -> Iterator[Listing]:
    versions = list(
        queries.statements(actor).filter(unit=statement.unit, month=statement.month, published_at__isnull=False)
    )
    listed = [version for version in versions if version == statement or not (version.daily and version.replaced_at)]
    if listed and listed != [statement]:
        columns = [
            Column(_("Date of publication"), lambda row: Link(row.published_at, parts.statement_url(row))),
            Column(_("Type"), parts.statement_badge),
            Column(_("Amount before VAT"), lambda row: euros(row.total)),
            Column(_("Difference"), lambda row: euros(row.difference)),
            Column(_("Cause"), "run.cause"),
        ]
        yield Listing(request, "versions", listed, columns, _("Versions of this month"))
    if filed := _claims(actor, versions):
        columns = [
            Column(_("Claim"), lambda claim: Link(claim.number, reverse("claims:detail", args=[claim.pk]))),
            Column(pgettext("claim", "about"), "title"),
            Column(_("Status"), "get_state_display"),
        ]
        yield Listing(request, "claims", filed, columns, _("Claims"))


def _claims(actor: Actor, versions: list[Statement]) -> list[Any]:
    about = Q(pk__in=[])
    for version in versions:
        about |= Q(reference=str(version.pk)) | Q(reference__startswith=f"{version.pk}:")
    return list(claim_queries.claims(actor).filter(about, kind=claims.NAME))
