"""Pieces that the settlement pages and the admin share."""

from collections.abc import Callable, Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from django.http import HttpRequest
from django.urls import reverse
from django.utils.translation import gettext as _

from market.claims import kinds
from market.foundation.access import Actor, Permission
from market.foundation.text import Text
from market.foundation.time import clock
from market.foundation.time.local import HOUR, floor, to_local
from portal import areas
from portal.web.blocks import Action, Answer, Block, Note
from portal.web.listing import Column
from portal.web.navigation import row_url
from portal.web.screens import Trail
from portal.web.values import (
    Badge,
    Link,
    Month,
    Number,
    Tone,
    euros,
    month_name,
    sentence,
)
from settlement.runs import claims, queries, rules
from settlement.runs.adjustments import rules as adjustments
from settlement.runs.entries import Entry
from settlement.runs.models import Hold, Statement
from settlement.runs.settlers import concept_of

_KIND_TONES: dict[str, Tone] = {"advance": "info", "close": "good", "resettlement": "good"}


def statement_url(statement: Statement) -> str:
    return reverse("settlements:statement", args=[statement.pk])


def day_url(statement: Statement, day: date) -> str:
    return reverse("settlements:day", args=[statement.pk, day.isoformat()])


def hour_url(statement: Statement, moment: datetime) -> str:
    return row_url("settlements:hour", statement.pk, int(floor(moment, HOUR).timestamp()))


def hour_label(start: datetime) -> str:
    """October's repeated hour says which of the two it is."""
    local = to_local(start)
    repeated = local.hour in (to_local(start - HOUR).hour, to_local(start + HOUR).hour)
    return f"{local:%H}:00–{local.hour + 1:02}:00" + (f" ({local:%Z})" if repeated else "")


def title_of(statement: Statement) -> str:
    return f"{statement.unit.code} · {month_name(statement.month)}"


def trail_to(actor: Actor, statement: Statement) -> Trail:
    if actor.can(Permission.OVERSEE) or actor.can(Permission.BILL):
        return [(statement.run, reverse("admin:runs_run_change", args=[statement.run_id]))]
    return [(_("Settlements"), reverse("settlements:index"))]


def statement_badge(statement: Statement) -> Badge:
    if statement.state != Statement.State.SETTLED:
        return Badge(statement.get_state_display(), "bad" if statement.state == Statement.State.HELD else "info")
    if statement.published_at is None:
        return Badge(_("Not published"), "warning")
    return Badge(statement.run.stage, "neutral" if statement.replaced_at else _KIND_TONES[statement.run.kind])


def figure(value: Decimal | None, least_places: int, unit: str = "") -> Number:
    """With all its decimals, and no fewer than those asked for."""
    places = 0 if value is None else -int(value.normalize().as_tuple().exponent)
    return Number(value, max(places, least_places), unit)


def quantity(value: Decimal | None, unit: str) -> Number:
    """A count has no unit and no decimals: “1,000” would be read as a thousand."""
    return figure(value, 3 if unit else 0, unit)


def concept_columns(
    statement: Statement, concepts: Sequence[str], entries_of: Callable[[Any], list[Entry]]
) -> list[Column]:
    """A column of amounts for each concept, and their total."""

    def amount(concept: str) -> Callable[[Any], Number]:
        def of(row: Any) -> Number:
            own = [entry for entry in entries_of(row) if entry.concept == concept]
            return euros(rules.total(own) if own else None)

        return of

    columns = [Column(concept_of(statement.unit.service, code).label, amount(code)) for code in concepts]
    return [*columns, Column(_("Total"), lambda row: euros(rules.total(entries_of(row))))]


def concept_totals(concepts: Sequence[str], entries: list[Entry]) -> list[Number]:
    by_concept = rules.grouped(entries, lambda entry: entry.concept)
    return [*(euros(rules.total(by_concept.get(code, ()))) for code in concepts), euros(rules.total(entries))]


def gap_badge(entries: list[Entry]) -> Badge | None:
    return Badge(_("Data to check"), "warning") if any(entry.flagged for entry in entries) else None


def claims_open(statement: Statement) -> bool:
    return statement.claims_until is not None and clock.now() < statement.claims_until


def claim_action(actor: Actor, statement: Statement, hour: datetime | None = None) -> Action | None:
    if not (actor.can(Permission.CLAIM) and claims_open(statement)):
        return None
    label = _("Claim this hour") if hour else _("File a claim")
    return Action(label, kinds.filing_path(claims.NAME, claims.reference(statement, hour)))


def claim_note(actor: Actor, statement: Statement) -> Note | None:
    if statement.claims_until is None:
        return None
    terms = {"deadline": statement.claims_until, "rule": claims.rule_of(statement)}
    if claims_open(statement):
        if actor.can(Permission.CLAIM):
            return Note(Text("You can claim until {deadline} ({rule}).", **terms), "neutral")
        return Note(Text("The company can claim until {deadline} ({rule}).", **terms), "neutral")
    return Note(Text("The time for claims ended on {deadline} ({rule}).", **terms), "neutral")


def plain_answer(total: Decimal | None) -> Answer:
    """For a service that tells no story of its own."""
    if total is not None and total < 0:
        return Answer(sentence(_("The charges exceed the pay by {owed}."), owed=euros(-total)), tone="warning")
    return Answer(sentence(_("It comes to {net}, before VAT."), net=euros(total)))


def replaced_note(statement: Statement) -> Note | None:
    current = statement.replaced_at and queries.successor(statement)
    if not current:
        return None
    words = _("A later settlement has replaced these figures.")
    return Note(words, "warning", actions=[Action(_("See the figures in force"), statement_url(current))])


def statement_columns() -> list[Column]:
    return [
        Column(_("Month"), lambda row: Link(Month(row.month), statement_url(row)), "month"),
        Column(_("Unit"), "unit.code", "unit__code"),
        Column(_("Service"), "run.get_service_display", "run__service"),
        Column(_("Status"), statement_badge, "run__kind"),
        Column(_("Amount before VAT"), lambda row: euros(row.total), "calculation__total"),
        Column(_("Claims until"), "claims_until", "claims_until"),
    ]


def service_blocks(name: str, request: HttpRequest, statement: Statement, *arguments: object) -> list[Block]:
    """What the service's own area adds, from its `explanation.py`.

    `month_story` and `period_story` open a page with its answer; `month_blocks` and `hour_blocks` are the workings.
    """
    if statement.calculation is None or adjustments.service_inputs(statement.calculation.inputs) is None:
        return []
    own = [module for module in areas.modules("explanation") if statement.unit.service == module.SERVICE]
    return [b for module in own if hasattr(module, name) for b in getattr(module, name)(request, statement, *arguments)]


def released_note(hold: Hold) -> Note:
    title = Text("{unit} is no longer held: the month's next settlement takes it in", unit=hold.unit)
    return Note(hold.outcome, "info", title)
