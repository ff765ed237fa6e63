"""What the provider's pages and the operator's both show."""

from collections.abc import Sequence
from decimal import Decimal
from typing import Any

from django.http import HttpRequest
from django.urls import reverse
from django.utils.translation import gettext as _

from market.foundation.text import show
from market.register.models import Unit
from market.reserves.models import BidRow, Gate, PhysicalLimit, Provider, Quarter
from market.reserves.product import ZERO, Border, Direction
from market.reserves.validation import Outcome
from portal.web.blocks import Block, Facts, Note
from portal.web.listing import Column, Listing
from portal.web.screens import Trail
from portal.web.values import Badge, Link, Number, Sorted, Tone, clock_time, megawatts, state_badge

_UNIT_TONES: dict[str, Tone] = {Unit.State.QUALIFIED: "good", Unit.State.SUBMITTED: "info", Unit.State.REFUSED: "bad"}
_GATE_TONES: dict[str, Tone] = {Gate.State.CLEARED: "good", Gate.State.VALIDATED: "warning", Gate.State.LAPSED: "bad"}
_OUTCOME_TONES: dict[Outcome, Tone] = {Outcome.SENT: "good", Outcome.NOT_SENT: "bad"}


def bids_trail() -> Trail:
    return [(_("RR bids"), reverse("reserves:bids"))]


def price(value: Decimal | None) -> Number:
    return Number(value, 2, "€/MWh")


def hour_link(gate: Gate, url: str) -> Link:
    return Link(Sorted(str(gate), gate.hour), url)


def gate_times(gate: Gate) -> list[tuple[object, object]]:
    times = gate.terms.times(gate.hour)
    return [
        (_("The gate closes"), times.closes_at),
        (_("Validation (RR-3)"), times.validates_at),
        (_("Results due"), times.results_by),
    ]


def direction_of(row: Any) -> object:
    return Direction(row.direction).label


def purpose(border: str) -> str:
    return _("Flow control, %(border)s") % {"border": Border(border).label} if border else _("Balancing")


def unit_badge(provider: Provider) -> Badge:
    if provider.notice_until:
        return Badge(_("Under notice"), "warning")
    return state_badge(provider.unit, _UNIT_TONES)


def gate_badge(gate: Gate) -> Badge:
    return Badge(gate.get_state_display(), _GATE_TONES.get(gate.state, "info"))


def bid_columns(when: Column | None = None) -> list[Column]:
    return [
        when or Column(_("Quarter-hour"), lambda row: clock_time(row.start), "start"),
        Column(_("Reference"), "reference", "reference"),
        Column(_("Direction"), direction_of, "direction"),
        Column(_("Kind of bid"), _kind),
        Column(_("Power"), lambda row: megawatts(row.mw) if row.is_readable else None),
        Column(_("Minimum power"), lambda row: megawatts(row.min_mw or None) if row.is_readable else None),
        Column(_("Price"), lambda row: price(row.price) if row.is_readable else None),
    ]


def outcome_columns() -> list[Column]:
    """The rows need their activations prefetched."""
    return [
        Column(_("Validation (RR-3)"), _outcome, "validation__outcome"),
        Column(_("Available power"), lambda row: megawatts(row.validation.available_mw) if _checked(row) else None),
        Column(_("Power activated"), lambda row: megawatts(sum((a.mw for a in row.activations.all()), ZERO) or None)),
    ]


def need_columns(when: Column) -> list[Column]:
    return [
        when,
        Column(_("Direction"), lambda row: direction_of(row) if row.need_mw else None),
        Column(_("Need"), lambda row: megawatts(row.need_mw)),
        Column(_("Tolerance band"), lambda row: megawatts(row.tolerance_mw or None)),
        Column(_("Elastic price"), lambda row: price(row.limit_price)),
        Column(_("Bids available"), lambda row: megawatts(row.offered_mw)),
        Column(_("Need sent"), _need_sent),
        Column(_("Need met"), lambda row: megawatts(row.met_mw)),
        Column(_("Marginal price"), lambda row: price(row.price)),
        Column(_("Emergency"), "emergency"),
    ]


def provider_blocks(request: HttpRequest, provider: Provider, may_edit: bool = False) -> Sequence[Block | None]:
    facts = [
        (_("Company"), provider.unit.company.name),
        (_("Type"), provider.get_kind_display()),
        (_("Qualified upward"), megawatts(provider.up_mw if provider.is_qualified else None)),
        (_("Qualified downward"), megawatts(provider.down_mw if provider.is_qualified else None)),
        (_("Bids from"), provider.bids_from),
        (_("Next review by"), provider.review_by),
    ]
    tests = [
        Column(_("Day"), "day"),
        Column(_("Upward"), lambda test: megawatts(test.up_mw)),
        Column(_("Downward"), lambda test: megawatts(test.down_mw)),
        Column(_("Minutes to full activation"), "minutes"),
        Column(_("Test passed"), "passed"),
        Column(_("Remarks"), "notes"),
    ]
    untested = _("No test is on record. The operator arranges it with the provider, and records it here.")
    return [
        _standing(provider),
        Facts(facts),
        _plants(request, provider, may_edit),
        Listing(request, "tests", provider.tests.all(), tests, _("Tests and reviews"), untested),
        _security(request, provider),
    ]


def _standing(provider: Provider) -> Note | None:
    if provider.notice_until:
        title = _("Improve by %(day)s, or the qualification may be withdrawn")
        return Note(provider.remark, "warning", title % {"day": show(provider.notice_until)})
    if provider.remark:
        return Note(provider.remark, "bad", _("The operator's reason"))
    if provider.srad_unit and provider.unit.state == Unit.State.SUBMITTED:
        warning = _("Qualifying this unit ends the SRAD pay of %(unit)s from that day, with no penalty (REG-8).")
        return Note(warning % {"unit": provider.srad_unit}, "warning")
    if provider.unit.state == Unit.State.SUBMITTED:
        return Note(_("The unit can bid once it has passed its test and the operator has qualified it (RR-1)."))
    return None


def _plants(request: HttpRequest, provider: Provider, may_edit: bool) -> Listing:
    columns = [
        Column(_("Physical unit"), "physical_unit.name"),
        Column(_("Greatest generation"), lambda row: megawatts(row.generation_mw or None)),
        Column(_("Greatest consumption"), lambda row: megawatts(row.consumption_mw or None)),
    ]
    if may_edit:
        columns.append(Column(_("Action"), _change_limits, sorts=False))
    rows = PhysicalLimit.objects.filter(physical_unit__unit=provider.pk).select_related("physical_unit")
    return Listing(request, "plants", rows, columns, _("Physical limits"))


def _change_limits(row: PhysicalLimit) -> Link:
    return Link(_("Change the limits"), reverse("reserves:limits", args=[row.pk]))


def _security(request: HttpRequest, provider: Provider) -> Listing | None:
    columns = [
        Column(_("Start"), "start"),
        Column(_("End"), "end"),
        Column(_("Lowest net programme"), lambda row: megawatts(row.least_mw)),
        Column(_("Highest net programme"), lambda row: megawatts(row.most_mw)),
        Column(_("Reason"), "reason"),
        Column(_("Lifted"), "lifted_at"),
    ]
    rows = provider.security_limits.all()
    return Listing(request, "security", rows, columns, _("Security limitations (RR-3)")) if rows.exists() else None


def _checked(row: BidRow) -> bool:
    return hasattr(row, "validation")


def _outcome(row: BidRow) -> Badge | None:
    if not _checked(row):
        return None
    outcome = Outcome(row.validation.outcome)
    return Badge(outcome.label, _OUTCOME_TONES.get(outcome, "warning"))


def _kind(row: BidRow) -> str:
    if not row.is_readable:
        return _("Unreadable: its key is lost")
    label, group = row.as_bid().kind.label, row.exclusive or row.multipart or row.linked
    return f"{label} · {group[:12]}" if group else str(label)


def _need_sent(row: Quarter) -> Number:
    return megawatts(None if row.offered_mw is None else row.sent_mw)
