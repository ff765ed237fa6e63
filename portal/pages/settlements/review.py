"""What the operator sees of a run before and after publishing it."""

from collections.abc import Iterator, Sequence
from decimal import Decimal

from django.http import HttpRequest
from django.urls import reverse
from django.utils.translation import gettext as _

from market.foundation.access import SYSTEM, Actor, Permission
from market.foundation.text import Text, joined
from market.foundation.time import clock
from portal.pages.invoices.parts import invoice_columns
from portal.pages.settlements import parts
from portal.web.blocks import Action, Answer, Block, Facts, Fold, Note, Partial
from portal.web.listing import Column, Listing
from portal.web.values import Link, Number, Tone, euros, sentence, whole_euros
from settlement.invoices import queries as invoicing
from settlement.invoices.rules import Basis
from settlement.payments import queries as payments
from settlement.runs import comparison, queries
from settlement.runs.comparison import ConceptTotal
from settlement.runs.holds import queries as holds
from settlement.runs.models import Run, Statement
from settlement.runs.rounds import RoundDates
from settlement.runs.rules import ZERO
from settlement.runs.settlers import concept_of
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
    totals = comparison.by_concept(run, statements)
    invoices = payments.invoices(actor).filter(lines__statement__run=run).distinct()
    issued = Listing(request, "invoices", invoices, invoice_columns(brief=True, with_company=True), _("Invoices"))
    return [
        *_verdict(run, statements, totals, _ways_to_stop(actor, run)),
        _concepts(request, run, totals),
        _units(request, statements),
        Fold([issued], _("Invoices")) if invoices.exists() else None,
        Fold([_facts(run)], _("Dates and data")),
    ]


def before_publishing(actor: Actor, run: Run) -> list[Block]:
    statements = list(queries.statements(actor).filter(run=run))
    final = _("A published run never changes (RUN-2). Its invoices are issued at once, and cannot be withdrawn.")
    advance = _("A published run never changes (RUN-2). Providers are told, and can claim.")
    if run.invoice_on and run.invoice_on > clock.today():
        final = str(Text("A published run never changes (RUN-2). It is invoiced on {day}.", day=run.invoice_on))
    notes = [Note(final if run.is_final else advance, "warning")]
    dates = queries.dates_of(run)
    if dates and run.kind == Run.Kind.CLOSE and clock.now() < dates.claims_until:
        early = Text(
            "Claims stay open until {deadline}; an upheld one will need a re-settlement.", deadline=dates.claims_until
        )
        notes.append(Note(early, "warning"))
    return [*_verdict(run, statements, comparison.by_concept(run, statements)), *notes]


def _ways_to_stop(actor: Actor, run: Run) -> list[Action]:
    if (
        run.state != Run.State.READY
        or run.kind == Run.Kind.RESETTLEMENT
        or run.is_daily
        or not actor.can(Permission.OPERATE)
    ):
        return []
    month = f"month={run.month:%Y-%m}"
    hold = Action(_("Hold a unit"), f"{reverse('admin:runs_hold_hold')}?{month}")
    pause = f"{reverse('admin:runs_pause_pause')}?service={run.service}&{month}&round={run.round}"
    if holds.open_pause(run.service, run.month, run.round):
        return [hold]
    return [hold, Action(_("Pause this round") if run.round else _("Pause this month"), pause)]


def _brake(run: Run) -> Iterator[Note]:
    """What keeps a run under review, or a unit of it, from being published."""
    if run.state != Run.State.READY:
        return
    if pause := holds.open_pause(run.service, run.month, run.round):
        title = Text("Paused, so the scheduler will not publish it: {pause}", pause=pause.title)
        yield Note(pause.explanation, "warning", title, [Action(_("Open"), pause.path)])
    on_hold = {hold.unit_id: hold for hold in holds.open_holds(run.service, run.month).select_related("unit")}
    for hold in on_hold.values():
        title = Text("{unit} is on hold, and will be left out", unit=hold.unit)
        yield Note(hold.reason, "warning", title, [Action(_("Open"), hold.path)])
    doubts = {one: said for one, said in holds.doubts(run).items() if one.unit_id not in on_hold}
    if doubts:
        advice = _("The scheduler holds these units when it closes. If you publish, they go out as they are.")
        lines = [
            f"{statement.unit}: {joined(said)}"
            for statement, said in sorted(doubts.items(), key=lambda pair: _worst_first(pair[0]))
        ]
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


def _verdict(
    run: Run, statements: list[Statement], totals: list[ConceptTotal], actions: Sequence[Action] = ()
) -> list[Block]:
    """Whether it is safe to publish, and then each reason for doubt, the gravest first."""
    notes = [_held_back(statement) for statement in statements if statement.held_because]
    notes += [*_brake(run), *(_billing_warnings(run, statements) if run.state != Run.State.DISCARDED else ())]
    settled = [statement.calculation for statement in statements if statement.calculation]
    total, before = _sums(totals)
    words = _("It comes to {total} before VAT, against {before} the month before.")
    amount = sentence(_("It comes to {total} before VAT."), total=euros(total))
    if before is not None:
        amount = sentence(words, total=euros(total), before=whole_euros(before))
    flagged = sum(calculation.flagged for calculation in settled)
    gaps = sentence(_("Entries that rest on a gap, an export or a fallback price: {count}."), count=Number(flagged))
    figures: list[tuple[object, object]] = [(_("Units settled"), f"{len(settled)} / {len(statements)}")]
    if differences := [statement.difference for statement in statements if statement.difference is not None]:
        figures.append((_("Change from the last settlement"), euros(sum(differences))))
    said: list[object] = [amount, gaps if flagged else ""]
    tone: Tone = "neutral"
    if run.state == Run.State.READY:
        tone = "warning" if notes else "good"
        clear = _("No unit stands out from its usual figures: it can be published.")
        said.insert(0, _("Look at the points below before you publish it.") if notes else clear)
    return [Answer(said[0], said[1:], tone, actions, figures), *notes]


def _held_back(statement: Statement) -> Note:
    if statement.hold and statement.hold.released_at:
        return parts.released_note(statement.hold)
    ways = [Action(_("Open"), statement.hold.path)] if statement.hold else []
    return Note(statement.held_because, "bad", Text("{unit} is held back", unit=statement.unit), ways)


def _sums(totals: list[ConceptTotal]) -> tuple[Decimal, Decimal | None]:
    before = [row.last_month for row in totals if row.last_month is not None]
    return sum((row.amount for row in totals), ZERO), sum(before, ZERO) if before else None


def _concepts(request: HttpRequest, run: Run, totals: list[ConceptTotal]) -> Listing | None:
    def prices(row: ConceptTotal) -> object:
        if row.prices is None:
            return None
        low, high = map(euros, row.prices)
        return low if low == high else sentence(_("{low} to {high}"), low=low, high=high)

    def moved(row: ConceptTotal) -> object:
        """It tells a month of more hours or power from one of other prices."""
        before = row.last_months_quantity
        return Number(100 * (row.quantity - before) / before if before else None, 0, "%")

    columns = [
        Column(_("Concept"), lambda row: str(concept_of(run.service, row.concept).label)),
        Column(_("Amount"), lambda row: euros(row.amount)),
        Column(_("The month before"), lambda row: euros(row.last_month)),
        Column(_("Change in quantity"), moved),
        Column(_("Prices used"), prices),
    ]
    foot = [_("Total"), *map(euros, _sums(totals)), "", ""]
    return Listing(request, "concepts", totals, columns, _("By concept"), totals=foot) if totals else None


def _charges(statement: Statement) -> Decimal:
    return sum((line.amount for line in statement.lines if line.amount < 0), ZERO)


def _worst_first(statement: Statement) -> tuple[bool, bool, Decimal]:
    """Those held back, then those with gaps, each by what they are charged."""
    calculation = statement.calculation
    return calculation is not None, not (calculation and calculation.flagged), _charges(statement)


def _units(request: HttpRequest, statements: list[Statement]) -> Listing:
    change = [
        Column(_("Old amount"), lambda row: euros(row.previous and row.previous.total)),
        Column(_("New amount"), lambda row: euros(row.total)),
        Column(_("Difference"), lambda row: euros(row.difference)),
    ]
    columns = [
        Column(_("Unit"), lambda row: Link(row.unit.code, parts.statement_url(row))),
        Column(_("Company"), "unit.company.name"),
        Column(_("Status"), parts.statement_badge),
        *(change if any(row.previous for row in statements) else [Column(_("Amount"), lambda row: euros(row.total))]),
        Column(_("Charges"), lambda row: euros(_charges(row))),
        Column(_("Entries with data to check"), lambda row: Number(row.calculation and row.calculation.flagged)),
    ]
    return Listing(
        request, "units", sorted(statements, key=_worst_first), columns, _("Units, the worst first"), per_page=100
    )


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
