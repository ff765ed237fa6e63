"""What the operator sees of a run before and after publishing it."""

from collections.abc import Iterator

from django.http import HttpRequest
from django.utils.translation import gettext as _

from market.foundation.access import SYSTEM, Actor
from market.foundation.text import Text, joined
from market.foundation.time import clock
from portal.pages.invoices.parts import invoice_columns
from portal.pages.settlements import parts
from portal.web.blocks import Action, Block, Facts, Figures, Note, Partial
from portal.web.listing import Column, Listing
from portal.web.values import Link, Number, euros
from settlement.invoices import queries as invoicing
from settlement.invoices.rules import Basis
from settlement.payments import queries as payments
from settlement.runs import queries
from settlement.runs.holds import queries as holds
from settlement.runs.models import Run, Statement
from settlement.runs.rounds import RoundDates
from settlement.runs.watch import WATCHER


def blocks(request: HttpRequest, actor: Actor, run: Run) -> list[Block | None]:
    if run.state == Run.State.RUNNING:
        done, total = queries.progress(run)
        said = Text("Units settled: {done} of {total}.", done=done, total=total) if total else _("Pinning the inputs…")
        return [Partial("settlements/progress.html", {"done": done, "total": total, "said": said}), _facts(run)]
    statements = list(queries.statements(actor).filter(run=run))
    failure = Note(run.failure, "bad" if run.state == Run.State.FAILED else "neutral") if run.failure else None
    if not statements:
        return [failure, _facts(run)]
    held = [Note(s.held_because, "bad", Text("{unit} is held back", unit=s.unit)) for s in statements if s.held_because]
    invoices = payments.invoices(actor).filter(lines__statement__run=run).distinct()
    issued = Listing(request, "invoices", invoices, invoice_columns(brief=True, with_company=True), _("Invoices"))
    return [
        _headline(statements),
        *_brake(run),
        *held,
        *(_billing_warnings(run, statements) if run.state != Run.State.DISCARDED else ()),
        _units(request, statements),
        issued if invoices.exists() else None,
        _facts(run),
    ]


def before_publishing(actor: Actor, run: Run) -> list[Block]:
    statements = list(queries.statements(actor).filter(run=run))
    final = _("A published run never changes (RUN-2). Its invoices are issued at once, and cannot be withdrawn.")
    advance = _("A published run never changes (RUN-2). Providers are told, and can claim.")
    if run.invoice_on and run.invoice_on > clock.today():
        final = str(Text("A published run never changes (RUN-2). It is invoiced on {day}.", day=run.invoice_on))
    notes = [Note(final if run.is_final else advance, "warning"), *_brake(run), *_billing_warnings(run, statements)]
    dates = queries.dates_of(run)
    if dates and run.kind == Run.Kind.CLOSE and clock.now() < dates.claims_until:
        early = Text(
            "Claims stay open until {deadline}; an upheld one will need a re-settlement.", deadline=dates.claims_until
        )
        notes.append(Note(early, "warning"))
    return [_headline(statements), *notes]


def _brake(run: Run) -> Iterator[Note]:
    """What keeps a run under review, or a unit of it, from being published."""
    if run.state != Run.State.READY:
        return
    if pause := holds.open_pause(run.service, run.month):
        yield Note(pause.reason, "warning", _("This month is paused: the scheduler will not publish it"))
    on_hold = {hold.unit_id: hold for hold in holds.open_holds(run.service, run.month).select_related("unit")}
    for hold in on_hold.values():
        title = Text("{unit} is on hold, and will be left out", unit=hold.unit)
        yield Note(hold.reason, "warning", title, [Action(_("Open"), hold.path)])
    doubts = {one: said for one, said in holds.doubts(run).items() if one.unit_id not in on_hold}
    if doubts:
        advice = _("The scheduler holds these units when it closes. If you publish, they go out as they are.")
        lines = [f"{statement.unit}: {joined(said)}" for statement, said in doubts.items()]
        yield Note("\n".join([*lines, advice]), "warning", _("Check these units"))


def _billing_warnings(run: Run, statements: list[Statement]) -> Iterator[Note]:
    if not run.is_final:
        return
    if invoicing.billing_settings() is None:
        yield Note(_("Invoices wait for the operator's tax and bank data, under “Billing settings”."), "warning")
    if invoicing.basis_of(run.service) != Basis.AGREEMENT:
        return
    signed = invoicing.companies_with_agreement()
    if names := sorted({s.unit.company.name for s in statements if s.unit.company_id not in signed}):
        waiting = Text("Invoices wait for the self-billing agreement of: {companies}", companies="; ".join(names))
        yield Note(waiting, "warning")


def _headline(statements: list[Statement]) -> Figures:
    settled = [statement.calculation for statement in statements if statement.calculation]
    differences = [statement.difference for statement in statements if statement.difference is not None]
    return Figures(
        [
            (_("Amount before VAT"), euros(sum(calculation.total for calculation in settled))),
            (_("Change from the last settlement"), euros(sum(differences) if differences else None)),
            (_("Units settled"), f"{len(settled)} / {len(statements)}"),
            (_("Entries with data to check"), Number(sum(calculation.flagged for calculation in settled))),
        ]
    )


def _units(request: HttpRequest, statements: list[Statement]) -> Listing:
    columns = [
        Column(_("Unit"), lambda row: Link(row.unit.code, parts.statement_url(row))),
        Column(_("Company"), "unit.company.name"),
        Column(_("Status"), parts.statement_badge),
        Column(_("Old amount"), lambda row: euros(row.previous and row.previous.total)),
        Column(_("New amount"), lambda row: euros(row.total)),
        Column(_("Difference"), lambda row: euros(row.difference)),
        Column(_("Entries with data to check"), lambda row: Number(row.calculation and row.calculation.flagged)),
    ]
    return Listing(request, "units", statements, columns, _("Units"), per_page=100)


def _facts(run: Run) -> Facts:
    dates = queries.dates_of(run) or queries.timetable(run.month)
    rows: list[tuple[object, object]] = [
        (_("Data up to"), run.as_of),
        (_("Started by"), _("System") if run.started_by in (SYSTEM.name, WATCHER.name) else run.started_by),
        (_("Date of publication"), run.published_at),
    ]
    if run.ground:
        rows.append((_("Ground for reopening"), run.get_ground_display()))
    if isinstance(dates, RoundDates):
        rows += [(_("Advance by"), dates.advance_by), (_("Close by"), dates.close_by)]
        rows += [(_("Invoiced on"), run.invoice_on), (_("Paid on"), dates.pay_on)] if run.invoice_on else []
    elif run.kind != Run.Kind.RESETTLEMENT and not run.is_daily:  # which have no place in a timetable
        rows += [
            (_("Advance by"), dates.advance_by),
            (_("Claims until"), dates.claims_until),
            (_("Close by"), dates.close_by),
        ]
    return Facts([*rows, (_("Cause"), run.cause)] if run.cause else rows)
