"""What SRAD adds to the pages of a statement and of its hours."""

from collections.abc import Iterator
from datetime import datetime
from decimal import Decimal

from django.http import HttpRequest
from django.urls import reverse
from django.utils.translation import gettext as _

from market.claims import kinds
from market.foundation.access import Permission
from market.foundation.numbers import quantity
from market.foundation.services import Service
from market.foundation.time.local import HOUR, QUARTER
from market.foundation.time.tariffs import tariff_period
from portal.pages.series.words import KINDS
from portal.pages.settlements.parts import claims_open, figure
from portal.pages.srad import month, period, wording
from portal.web.blocks import Action, Block, Facts, Note
from portal.web.charts import Chart, Line
from portal.web.listing import Column, Listing
from portal.web.screens import actor_of
from portal.web.values import Code, Link, Number, clock_time, megawatts
from settlement.metering.models import Upload
from settlement.metering.series import Kind
from settlement.runs.entries import Entry
from settlement.runs.models import Statement
from settlement.srad import claims
from settlement.srad.explanation import Explained, explain
from settlement.srad.rules import allowance
from settlement.srad.rules.activation import Check, Source
from settlement.srad.rules.availability import Hour
from settlement.srad.rules.settle import OPBANRAD
from settlement.srad.settler import pinned_parts

SERVICE = Service.SRAD
month_story, period_story = month.story, period.story


def month_blocks(request: HttpRequest, statement: Statement) -> list[Block]:
    calculation, blocks = statement.calculation, list[Block]()
    if calculation is None or calculation.inputs is None:
        return []
    for part in pinned_parts(calculation.inputs):
        facts = part.facts
        held = [standing for standing in facts.standings if standing.award_mw]
        limit = allowance.limit(facts, held[-1].start)
        if limit is None or not facts.service_hours:
            continue
        after = Decimal(calculation.notes[str(part.auction_id)]["unmet_mwh"])
        moved = [(_("Moved with transfers (REG-7)"), _mwh(sum((move.mwh for move in facts.moves), Decimal(0))))]
        rows = [
            (_("Unmet energy before this month"), _mwh(facts.unmet_before_mwh)),
            *(moved if facts.moves else ()),
            (_("Unmet energy after this month"), _mwh(after)),
            (_("Allowance at factor 1"), _mwh(limit)),
        ]
        url = f"{reverse('srad:allowance', args=[statement.unit_id])}?delivery={part.auction_id}"
        chart = [Action(_("See the chart"), url)] if actor_of(request).can(Permission.VIEW) else []
        blocks.append(Facts(rows, _("The allowance (SET-3)"), chart))
    return blocks


def hour_blocks(request: HttpRequest, statement: Statement, start: datetime, entries: list[Entry]) -> list[Block]:
    blocks: list[Block] = []
    calculation = statement.calculation
    for explained in (
        explain(calculation.inputs, start, calculation.notes) if calculation and calculation.inputs else ()
    ):
        if explained.hour:
            blocks += _availability(explained, explained.hour, entries)
        if explained.curve and explained.quarters:
            blocks.append(_chart(explained))
        if explained.quarters:
            blocks += _activation(request, statement, explained)
        blocks += [_terms(explained), _uploads(request, explained.uploads)]
    return blocks


def _mwh(value: Decimal) -> Number:
    return Number(value, 3, "MWh")


def _availability(explained: Explained, hour: Hour, entries: list[Entry]) -> Iterator[Block]:
    sentences = [wording.availability(explained, hour), *(wording.factor(e) for e in entries if e.concept == OPBANRAD)]
    title = _("Why this hour is charged") if hour.shortfall_mw else _("Why no shortfall is charged")
    yield Note("\n".join(map(str, sentences)), "warning" if hour.shortfall_mw else "neutral", title)
    if hour.silent_cycles and hour.shortfall_mw:
        yield Note(wording.silence(hour.silent_cycles), "warning", _("Gaps in the data"))
    if hour.export_cycles:
        yield Note(wording.exports(hour.export_cycles), "warning", _("Exports"))


def _chart(explained: Explained) -> Chart:
    start = explained.facts.start
    end, award = start + HOUR, explained.facts.standing_at(start).award_mw
    lines = [
        Line(_("Consumption at busbars"), explained.curve),
        Line(_("Award"), [(start, award), (end, award)], "step", "amber", dashed=True),
    ]
    targets = [(q.start, q.target_mw) for q in explained.quarters if q.target_mw is not None]
    active = [
        (max(first, start), min(last, end), _("Activation"))
        for first, last in explained.facts.activations
        if first < end and start < last
    ]
    if targets and active:
        points = [(max(at, active[0][0]), quantity(mw)) for at, mw in (*targets, (active[-1][1], targets[-1][1]))]
        lines.append(Line(_("Programme less the activated power"), points, "step", "green", dashed=True))
    return Chart(_("Telemetry against the award"), lines, _("Time"), "MW", shaded=active)


def _activation(request: HttpRequest, statement: Statement, explained: Explained) -> Iterator[Block]:
    readings = explained.readings
    if explained.facts.is_void(explained.facts.start, HOUR):
        yield Note(_("This order was given in error. Nothing is charged, and the energy delivered is paid (ACT-6)."))
    asked = [
        Column(_("Start"), lambda row: clock_time(row.start)),
        Column(_("Minutes active"), lambda row: Number(wording.short(Decimal(row.seconds) / 60))),
        Column(_("Programme (MW)"), lambda row: Number(row.programme_mwh and row.programme_mwh * 4, 3)),
        Column(_("Activated (MW)"), lambda row: Number(row.activated_mw, 3)),
        Column("ERADS (MWh)", lambda row: Number(row.energy_mwh, 3)),
        Column(_("Scheduled price"), lambda row: figure(readings.scheduled.get(row.start), 2)),
        Column(_("Direct price"), lambda row: figure(readings.direct.get(row.start), 2)),
        Column("PMRADS (€/MWh)", lambda row: figure(row.price, 2)),
    ]
    yield Listing(request, "asked", explained.quarters, asked, _("The energy asked for"))
    short = any(quarter.unactivated_mwh for quarter in explained.quarters)
    yield Note(f"{wording.ENERGY_RULE} {wording.PROGRAMME_RULE if short else ''}", "neutral")
    if any(quarter.fallback for quarter in explained.quarters):
        yield Note(wording.fallback(explained.facts.rules), "warning", _("Fallback price"))
    yield Listing(request, "delivered", explained.checks, _check_columns(request, statement), _("The energy delivered"))
    yield Note(wording.DELIVERY_RULE, "neutral")


def _check_columns(request: HttpRequest, statement: Statement) -> list[Column]:
    def measured(check: Check, value: Decimal) -> Number:
        return Number(value if check.source in (Source.METER, Source.TELEMETRY) else None, 3)

    def claim(check: Check) -> Link | None:
        path = kinds.filing_path(claims.NAME, claims.reference(statement, check.start))
        return Link(_("Claim this integral"), path) if check.source is Source.TELEMETRY else None

    columns = [
        Column(_("Start"), lambda row: clock_time(row.start)),
        Column(_("Programme (MWh)"), lambda row: measured(row, row.programme_mwh)),
        Column("ERADS (MWh)", lambda row: Number(row.energy_mwh, 3)),
        Column(_("Measured (MWh)"), lambda row: measured(row, row.measured_mwh)),
        Column("ENEINRAD (MWh)", lambda row: Number(row.failed_mwh, 3)),
        Column(_("Measured by"), wording.source),
    ]
    may_claim = actor_of(request).can(Permission.CLAIM) and claims_open(statement)
    return [*columns, Column(_("If you disagree"), claim, sorts=False)] if may_claim else columns


def _terms(explained: Explained) -> Facts:
    facts = explained.facts
    standing = facts.standing_at(facts.start)
    rows: list[tuple[object, object]] = [
        (_("Rule set"), Code(facts.rules.name)),
        (_("Award"), megawatts(standing.award_mw)),
        (_("Physical units"), ", ".join(member.name for member in standing.members)),
        (_("Toll and tariff period"), f"{standing.toll} · P{tariff_period(facts.start, standing.toll)}"),
        (_("Loss coefficient (TIME-3)"), Number(facts.losses.percent(standing.toll, facts.start), unit="%")),
    ]
    for quarter in (facts.start + QUARTER * n for n in range(4)):
        if quarter in explained.readings.k:
            rows.append((f"K, {clock_time(quarter)} (SET-8)", Number(wording.short(explained.readings.k[quarter]))))
    return Facts(rows, _("The unit in this hour"))


def _uploads(request: HttpRequest, uploads: dict[Upload, list[Kind]]) -> Listing:
    """Another sender's upload is not named: its name may speak of other companies."""
    actor = actor_of(request)

    def is_open(upload: Upload) -> bool:
        return actor.can(Permission.VIEW) if actor.is_staff else upload.company_id == actor.company_id

    def name(upload: Upload) -> object:
        return Link(upload.name, upload.path) if is_open(upload) else _("Upload no. %(number)s") % {"number": upload.pk}

    def sender(upload: Upload) -> str:
        return upload.sent_by if is_open(upload) else _("Another company") if upload.company_id else _("The operator")

    columns = [
        Column(_("Data sent"), name),
        Column(_("Series used"), lambda upload: ", ".join(str(KINDS[kind]) for kind in uploads[upload])),
        Column(_("Sent by"), sender),
        Column(_("Accepted on"), "decided_at"),
    ]
    empty = _("No accepted upload touched this hour when it was settled.")
    return Listing(request, "uploads", list(uploads), columns, _("Where the data came from"), empty)
