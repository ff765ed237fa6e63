"""A statement's days and hours."""

from datetime import date, datetime

from django.http import HttpRequest, HttpResponseBase
from django.utils.translation import gettext as _

from market.foundation.access import Actor, Permission, get_or_not_found
from market.foundation.errors import NotFound
from market.foundation.text import show, show_number
from market.foundation.time.local import HOUR, day_span, floor, local_day
from portal.pages.settlements import parts
from portal.web.blocks import Action, Block, Fold, Note
from portal.web.listing import Column, Listing
from portal.web.screens import page, screen
from portal.web.values import Code, Link, clock_time, euros
from settlement.runs import claims, queries, rules
from settlement.runs.adjustments import rules as adjustments
from settlement.runs.entries import Entry
from settlement.runs.models import Statement
from settlement.runs.settlers import concept_of, settler_of


@page(Permission.VIEW, Permission.BILL)
def day(request: HttpRequest, actor: Actor, pk: int, day: str) -> HttpResponseBase:
    statement = get_or_not_found(queries.statements(actor), pk=pk)
    chosen = _day_of(statement, day)
    entries = queries.entries(statement, day_span(chosen))
    concepts = [line.concept for line in rules.summarise(entries, settler_of(statement.unit.service).concepts)]
    columns = [
        Column(_("Hour"), lambda row: Link(Code(parts.hour_label(row[0])), parts.hour_url(statement, row[0]))),
        *parts.concept_columns(statement, concepts, lambda row: row[1]),
        Column(_("Remarks"), lambda row: _remarks(statement, row[1])),
    ]
    rows = list(rules.grouped(entries, lambda entry: floor(entry.start, HOUR)).items())
    totals = [_("Total"), *parts.concept_totals(concepts, entries), " "]
    hours = Listing(request, "hours", rows, columns, _("By hour"), _("Nothing was settled on this day."), totals=totals)
    story = _story(request, statement, day_span(chosen), entries)
    earlier, later = queries.neighbours(statement, *day_span(chosen))
    steps = [(_("Previous day"), earlier), (_("Next day"), later)]
    return screen(
        request,
        f"{statement.unit.code} · {show(chosen)}",
        [parts.replaced_note(statement), *story, Fold([hours], _("Hour by hour")) if story else hours],
        badge=parts.statement_badge(statement),
        actions=[Action(label, parts.day_url(statement, local_day(other))) for label, other in steps if other],
        trail=[*parts.trail_to(actor, statement), (parts.title_of(statement), parts.statement_url(statement))],
    )


@page(Permission.VIEW, Permission.BILL)
def hour(request: HttpRequest, actor: Actor, pk: int, start: int) -> HttpResponseBase:
    statement = get_or_not_found(queries.statements(actor), pk=pk)
    moment = claims.hour_of(statement, start)
    chosen, entries = local_day(moment), queries.entries(statement, (moment, moment + HOUR))
    measured = [entry for entry in entries if entry.concept != adjustments.CONCEPT]
    story = _story(request, statement, (moment, moment + HOUR), entries)
    workings: list[Block | None] = [
        _formulas(request, statement, entries),
        *(parts.service_blocks("hour_blocks", request, statement, moment, measured) if measured else ()),
        Note(_("Each amount is its quantity times its price and factor, rounded to the cent (NUM-1)."), "neutral"),
        parts.claim_note(actor, statement),
    ]
    earlier, later = queries.neighbours(statement, moment, moment + HOUR)
    steps = [(_("Previous hour"), earlier), (_("Next hour"), later)]
    return screen(
        request,
        f"{statement.unit.code} · {show(chosen)}, {parts.hour_label(moment)}",
        [parts.replaced_note(statement), *story, *([Fold(workings)] if story else workings)],
        badge=parts.statement_badge(statement),
        actions=[
            *(Action(label, parts.hour_url(statement, other)) for label, other in steps if other),
            parts.claim_action(actor, statement, moment),
        ],
        trail=[
            *parts.trail_to(actor, statement),
            (parts.title_of(statement), parts.statement_url(statement)),
            (show(chosen), parts.day_url(statement, chosen)),
        ],
    )


def _story(
    request: HttpRequest, statement: Statement, span: tuple[datetime, datetime], entries: list[Entry]
) -> list[Block]:
    return parts.service_blocks("period_story", request, statement, *span, entries) if entries else []


def _day_of(statement: Statement, typed: str) -> date:
    try:
        chosen = date.fromisoformat(typed)
    except ValueError:
        raise NotFound from None
    if chosen.replace(day=1) != statement.month:
        raise NotFound
    return chosen


def _remarks(statement: Statement, entries: list[Entry]) -> str:
    settler = settler_of(statement.unit.service)
    words = [str(remark) for entry in entries if (remark := settler.remark(entry))]
    words += [f"{e.detail['reason']} ({e.detail['basis']})" for e in entries if e.concept == adjustments.CONCEPT]
    if any(entry.flagged for entry in entries):
        words.append(_("Data to check"))
    return " · ".join(dict.fromkeys(words))


def _formulas(request: HttpRequest, statement: Statement, entries: list[Entry]) -> Listing:
    service = statement.unit.service
    columns = [
        Column(_("Start"), lambda entry: clock_time(entry.start)),
        Column(_("Concept"), lambda entry: f"{concept_of(service, entry.concept).label} ({entry.concept})"),
        Column(_("Rule"), lambda entry: Code(entry.rule)),
        Column(_("Formula"), lambda entry: _formula(entry, concept_of(service, entry.concept).unit)),
        Column(_("Remarks"), lambda entry: _remarks(statement, [entry])),
        Column(_("Amount"), lambda entry: euros(entry.amount)),
    ]
    totals = [_("Total"), *" " * 4, euros(rules.total(entries))]
    empty = _("Nothing was settled in this hour.")
    return Listing(request, "entries", entries, columns, _("Entries"), empty, totals=totals)


def _formula(entry: Entry, unit: str) -> str:
    quantity, price = parts.quantity(entry.quantity, unit), parts.figure(entry.price, 2)
    terms = [f"{show_number(entry.quantity, quantity.places)} {unit}", f"{show_number(entry.price, price.places)} €"]
    if entry.factor != 1:
        terms.append(show_number(entry.factor.normalize()))
    product = " × ".join(term.strip().replace(" ", "\u00a0") for term in terms)
    return f"−({product})" if entry.sign < 0 else product
