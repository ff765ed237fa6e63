"""What is missing before a month can be settled."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from functools import partial

from django.http import HttpRequest, HttpResponseBase
from django.urls import reverse
from django.utils.translation import gettext as _

from market.delivery.queries import days_judged_by_telemetry, units_of_month
from market.foundation.access import Actor, Permission, get_or_not_found
from market.foundation.numbers import floor_to
from market.foundation.services import Service
from market.foundation.time import clock
from market.foundation.time.local import add_months, at_local, day_span, days, last_day, month_span
from market.outages.rules import Interval, clipped, merged
from market.register.models import Unit
from market.register.queries import units
from portal.pages.series import words
from portal.pages.series.parts import unit_coverage_url
from portal.web.blocks import Action, Block, Note
from portal.web.listing import Column, Listing
from portal.web.months import asked_month, month_links
from portal.web.screens import page, screen
from portal.web.values import Badge, Code, Link, Number, month_name
from settlement.metering import coverage, queries
from settlement.metering.coverage import Need, length
from settlement.metering.series import Kind


def _month(request: HttpRequest) -> date:
    """The month that is being settled, unless another is asked for."""
    return asked_month(request, add_months(clock.today(), -1))


def _send(actor: Actor) -> Action | None:
    return Action(_("Send files"), reverse("series:send"), primary=True) if actor.can(Permission.SEND_DATA) else None


@page(Permission.VIEW)
def overview(request: HttpRequest, actor: Actor) -> HttpResponseBase:
    month = _month(request)
    start, end = month_span(month)
    seen, delivering = units(actor, None), {unit.pk for unit in units_of_month(month)}
    rows = [
        u for u in seen if u.pk in delivering or (u.service != Service.SRAD and u.qualified_at and u.qualified_at < end)
    ]
    gaps, telemetry = coverage.activation_gaps(seen, start, min(end, clock.now())), coverage.telemetry_days(seen, month)

    def lack(kind: Kind, unit: Unit) -> object:
        if unit.pk not in gaps:
            return _("No activation") if unit.service == Service.SRAD else None
        return _state(next((need for need in gaps[unit.pk] if need.kind is kind), None))

    def heard(unit: Unit) -> object:
        """Against the days on which the settlement reads it."""
        found, needed = telemetry[unit.pk], len(expected[unit.pk])
        if found >= needed:
            return Number(found)
        said = _("%(found)s of %(needed)s") % {"found": found, "needed": needed} if found else _("No telemetry")
        return Badge(said, "bad" if 2 * found < needed else "warning")

    expected = days_judged_by_telemetry(start, min(end, at_local(clock.today())))
    columns = [
        Column(_("Unit"), lambda unit: Link(unit.code, unit_coverage_url(unit.pk, month))),
        *([Column(_("Company"), "company.name")] if actor.is_staff else []),
        Column(_("Service"), "get_service_display"),
        Column(_("Days with telemetry"), heard),
        Column(_("Programme in activations"), partial(lack, Kind.PROGRAMME)),
        Column(_("Prices in activations"), partial(lack, Kind.SCHEDULED_PRICE)),
    ]
    listing = Listing(request, "units", rows, columns, empty=_("No unit gave a service in this month. Choose another."))
    title = _("Data for settlement, %(month)s") % {"month": month_name(month)}
    lead = _("Open a unit to see its gaps, day by day. Only accepted values count.")
    return screen(request, title, [listing], lead=lead, actions=[*month_links(month), _send(actor)])


@page(Permission.VIEW)
def of_unit(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    unit, month = get_or_not_found(units(actor, None), pk=pk), _month(request)
    needs = coverage.of_month(unit, month)
    blocks: list[Block | None] = [_verdict(unit, needs), _waiting(actor, needs, month)]
    if needs:
        blocks += [_summary(request, unit, needs), _gaps(request, needs), _by_day(request, needs, month)]
    return screen(
        request,
        _("Data of %(unit)s, %(month)s") % {"unit": unit.code, "month": month_name(month)},
        blocks,
        lead=_("What the settlement reads, up to the last whole hour, and what is missing from it."),
        actions=[*month_links(month), _send(actor)],
        trail=[(_("Data for settlement"), f"{reverse('series:coverage')}?month={month:%Y-%m}")],
    )


def _name(kind: Kind) -> str:
    return str(_("Tertiary prices") if kind is Kind.SCHEDULED_PRICE else words.KINDS[kind])


def _is_spare(need: Need) -> bool:
    """SET-8: telemetry stands in for quarter-hour meters."""
    return need.kind is Kind.METER and need.longest == 15


def _state(need: Need | None, missing: Sequence[Interval] | None = None) -> Badge:
    gaps = need.missing if need and missing is None else missing
    if need is None or not gaps:
        return Badge(_("Complete"), "good")
    tone = "bad" if need.required else "neutral" if _is_spare(need) else "warning"
    return Badge(_("%(length)s missing") % {"length": words.duration(length(gaps))}, tone)  # type: ignore[arg-type]


def _verdict(unit: Unit, needs: list[Need]) -> Note:
    if not needs:
        return Note(_("The unit has nothing to be settled in this month, so far. Choose another."))
    if stopping := dict.fromkeys(_name(need.kind) for need in needs if need.required and need.missing):
        text = _("The settlement stops until this arrives: %(what)s (SET-9).") % {"what": ", ".join(stopping)}
        return Note(text, "bad")
    if not any(need.missing for need in needs if not _is_spare(need)):
        return Note(_("Nothing that the settlement needs is missing."), "good")
    if unit.service == Service.SRAD:
        return Note(_("The month can be settled, but a gap in telemetry counts as no power (SET-2)."), "warning")
    return Note(_("Some values are missing. They matter in the hours in which the unit is measured."), "warning")


def _waiting(actor: Actor, needs: list[Need], month: date) -> Note | None:
    pending = queries.uploads(actor).filter(pk__in=coverage.waiting(needs, month)[-5:])
    actions = [Action(upload.name[:40], upload.path) for upload in pending]
    return Note(_("These uploads do not count until the operator accepts them."), actions=actions) if actions else None


def _effect(unit: Unit, need: Need) -> str:
    if need.required:
        return _("The settlement stops (SET-9)")
    if _is_spare(need):
        return _("Telemetry is used instead (SET-8)")
    return _("Counts as no power (SET-2)") if unit.service == Service.SRAD else ""


def _share(need: Need) -> Number:
    """Rounded down, so that 100 % is never shown with a gap."""
    present = Decimal((1 - length(need.missing) / length(need.intervals)) * 100)
    return Number(floor_to(present + Decimal("1e-9"), Decimal("0.1")), 1, "%")


def _lacking(need: Need) -> str:
    more = len(need.lacking) - 3
    return ", ".join(need.lacking[:3]) + (f" (+{more})" if more > 0 else "")


def _summary(request: HttpRequest, unit: Unit, needs: list[Need]) -> Listing:
    columns = [
        Column(_("Type"), lambda need: _name(need.kind)),
        Column(words.SERIES, lambda need: Code(need.label) if need.label else None),
        Column(_("Time needed"), lambda need: words.duration_cell(length(need.intervals))),
        Column(_("Covered"), _share),
        Column(_("Status"), _state),
        *([Column(_("Supply points with gaps"), _lacking)] if any(need.lacking for need in needs) else []),
        *([Column(_("If it is missing"), partial(_effect, unit))] if unit.service == Service.SRAD else []),
    ]
    return Listing(
        request, "needs", sorted(needs, key=lambda need: list(Kind).index(need.kind)), columns, _("By series")
    )


def _by_day(request: HttpRequest, needs: list[Need], month: date) -> Listing:
    by_kind = defaultdict(list)
    for need in needs:
        by_kind[need.kind].append(need)
    spans = {kind: [_all(own, "intervals"), _all(own, "missing")] for kind, own in by_kind.items()}

    def state(kind: Kind, day: date) -> Badge | None:
        needed, missing = (clipped(each, *day_span(day)) for each in spans[kind])
        return _state(by_kind[kind][0], missing) if needed else None

    columns = [Column(_("Day"), lambda day: day), *(Column(_name(k), partial(state, k)) for k in Kind if k in by_kind)]
    shown = list(days(month, min(last_day(month), clock.today())))
    return Listing(request, "days", shown, columns, _("By day"))


def _all(needs: list[Need], name: str) -> list[Interval]:
    return merged(span for need in needs for span in getattr(need, name))


def _gaps(request: HttpRequest, needs: list[Need]) -> Listing | None:
    gaps = sorted(
        ((span, need) for need in needs for span in need.missing), key=lambda gap: (not gap[1].required, gap[0])
    )
    columns = [
        Column(_("Type"), lambda gap: _name(gap[1].kind)),
        Column(words.SERIES, lambda gap: Code(gap[1].label) if gap[1].label else None),
        Column(_("From"), lambda gap: gap[0][0]),
        Column(_("To"), lambda gap: gap[0][1]),
        Column(_("Duration"), lambda gap: words.duration_cell(gap[0][1] - gap[0][0])),
    ]
    return Listing(request, "gaps", gaps, columns, words.GAPS, per_page=25) if gaps else None
