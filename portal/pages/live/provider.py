"""A provider's own live curve, and its warning."""

from collections.abc import Sequence
from datetime import timedelta
from functools import partial

from django import forms
from django.http import HttpRequest, HttpResponseBase
from django.urls import reverse
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from market.activations import queries as activations
from market.foundation.access import Actor, Permission, get_or_not_found
from market.foundation.services import Service
from market.foundation.text import Text
from market.foundation.time.local import HOUR, floor, periods
from market.register import queries as register
from market.register.models import Unit
from portal.pages.activations import parts as activation_parts
from portal.pages.live import parts
from portal.web.blocks import Action, Answer, Block, Note
from portal.web.charts import Chart, Line
from portal.web.listing import Column, Listing
from portal.web.screens import bound, page, screen, step_screen
from portal.web.values import Badge, clock_time, euros, megawatts
from settlement.control_room import operations, rules
from settlement.control_room.live import LiveUnit, live_units, own_units
from settlement.control_room.models import ShortfallWarning
from settlement.control_room.progress import progress

SHOWN = timedelta(hours=2)
USUAL_MINUTES = 5


class WarningForm(forms.Form):
    minutes = forms.IntegerField(
        label=gettext_lazy("Minutes under the award"),
        required=False,
        min_value=1,
        max_value=rules.LONGEST_WAIT_MINUTES,
        help_text=gettext_lazy("From 1 to 30. Leave it empty to get no warning."),
    )


@page(Permission.VIEW)
def index(request: HttpRequest, actor: Actor) -> HttpResponseBase:
    units = own_units(actor)
    if len(units) == 1:
        return _unit_screen(request, actor, units[0].unit)
    blocks = [_answer(parts.worst(units)) if units else None, _listing(request, units)]
    return screen(request, _("Consumption now"), blocks, refresh=parts.REFRESH_SECONDS)


def _listing(request: HttpRequest, units: Sequence[LiveUnit]) -> Listing:
    """The dearest shortfall first."""
    columns = [
        Column(_("Unit"), lambda row: parts.link(row.unit)),
        Column(_("Status"), parts.badge),
        Column(_("Award"), lambda row: megawatts(row.award_mw)),
        Column(_("Consumption now"), lambda row: parts.power(row.mw)),
        Column(_("Cost an hour"), lambda row: euros(row.cost_an_hour(row.shortfall_mw))),
        Column(_("Age of the last sample"), lambda row: parts.age(row.last_at)),
    ]
    rows = sorted(units, key=lambda row: -row.cost_an_hour(row.shortfall_mw))
    empty = _("No unit holds an award now. Each appears here from the first day of its delivery.")
    return Listing(request, "live", rows, columns, empty=empty)


@page(Permission.VIEW)
def detail(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    return _unit_screen(request, actor, get_or_not_found(register.units(actor), pk=pk))


def _unit_screen(request: HttpRequest, actor: Actor, unit: Unit) -> HttpResponseBase:
    title, found = Text("Consumption of {unit} now", unit=unit.code), live_units([unit.pk], SHOWN)
    trail = [(_("Control room"), reverse("live:board"))] if actor.is_staff else []
    if not found:
        nothing = Note(_("This unit holds no award now. Its curve appears here from the first day of its delivery."))
        return screen(request, title, [nothing, _warning_note(actor, unit)], trail=trail)
    live = found[0]
    order, targets = _order(live)
    return screen(
        request,
        title,
        [order or _answer(live), chart(live, targets), _warning_note(actor, unit), _links(request, live)],
        badge=parts.badge(live),
        actions=[Action(_("The allowance"), reverse("srad:allowance", args=[unit.pk]))],
        trail=trail,
        refresh=parts.REFRESH_SECONDS,
    )


def _answer(live: LiveUnit) -> Answer:
    said, tone = parts.verdict(live)
    return Answer(said, [_on_call(live)], tone)


def _on_call(live: LiveUnit) -> Text | None:
    if live.basis is None or live.activation:
        return None
    hours, end = set(live.facts.delivery_hours), floor(live.now, HOUR)
    while end in hours:
        end += HOUR
    return Text(
        "Service hours go on until {end}. An order gives {minutes} min to cut {award} MW.",
        end=end,
        minutes=live.facts.rules.notice_minutes,
        award=parts.tenths(live.award_mw),
    )


def _order(live: LiveUnit) -> tuple[Answer | None, list[Line]]:
    """What an order that has not ended asks, and how the unit stands against it."""
    going_on = activations.touching(live.unit, live.now, live.now + HOUR)[:1]
    if not (found := progress(going_on)) or (target := found[0].target_mw) is None:
        return None, []
    activation = going_on[0]
    times = {"start": clock_time(activation.start), "end": clock_time(activation.end)}
    asked = Text("Stay at or under {target} MW from {start} to {end}.", target=parts.limit(target), **times)
    if live.silent or live.mw is None:
        met, state = False, parts.verdict(live)[0]
    elif met := live.mw <= target:
        state = Text("{unit} is consuming {mw} MW.", unit=live.unit.code, mw=parts.tenths(live.mw))
    else:
        over = parts.tenths(live.mw - target)
        state = Text("It is consuming {mw} MW: cut {over} MW more.", mw=parts.tenths(live.mw), over=over)
    see = [Action(_("See the order"), activation_parts.url(activation))]
    line = Line(_("Target"), [(activation.start, target), (activation.end, target)], "step", "red")
    return Answer(asked, [state], "good" if met else "bad", see), [line]


def chart(live: LiveUnit, targets: list[Line]) -> Chart:
    facts, start = live.facts, live.recent.start
    hours = {hour: facts.standing_at(hour).award_mw for hour in facts.service_hours}
    award = [(max(start, hour), hours.get(hour)) for hour in periods(start, live.now, HOUR)]
    lines = [
        Line(_("Consumption at busbars"), live.recent.curve(silent_as_gap=True)),
        Line(_("Award, in service hours"), [*award, (live.now, None)], "step", "amber", dashed=True),
    ]
    shaded = [(first, last, _("Activation")) for first, last in facts.exempting_activations if start < last]
    return Chart(_("The last two hours"), [*lines, *targets], _("Time"), "MW", shaded)


def _warning_note(actor: Actor, unit: Unit) -> Block | None:
    if actor.is_staff or unit.service != Service.SRAD:
        return None
    wish = ShortfallWarning.objects.filter(unit=unit).first()
    label = _("Change the warning") if wish else _("Warn me")
    actions = [Action(label, reverse("live:warning", args=[unit.pk]), not wish)] if actor.can(Permission.TRADE) else []
    if wish:
        said = Text("Your contacts are alerted after {minutes} min under the award.", minutes=wish.minutes)
        return Note(said, "neutral", actions=actions)
    return Note(
        _("The portal can alert your contacts when this unit falls under its award."), "neutral", actions=actions
    )


def _links(request: HttpRequest, live: LiveUnit) -> Listing | None:
    columns = [
        Column(_("Physical unit"), "name", sorts=False),
        Column(_("Consumption at busbars"), lambda link: parts.power(link.mw), sorts=False),
        Column(_("Age of the last sample"), lambda link: parts.age(link.last_at), sorts=False),
        Column(
            _("Status"),
            lambda link: Badge(_("Link silent"), "bad") if link.mw is None else Badge(_("Link alive"), "good"),
            sorts=False,
        ),
    ]
    expected = live.links and not live.facts.rules.hourly_meters
    return Listing(request, "links", live.links, columns, _("Physical units")) if expected else None


@page(Permission.TRADE)
def warning(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    unit = get_or_not_found(register.units(actor), pk=pk)
    wish = ShortfallWarning.objects.filter(unit=unit).first()
    return step_screen(
        request,
        Text("Warn me when {unit} is under its award", unit=unit.code),
        partial(operations.set_warning, actor=actor, unit=unit),
        bound(request, WarningForm, initial={"minutes": wish.minutes if wish else USUAL_MINUTES}),
        button=_("Save"),
        done=_("Saved."),
        lead=_(
            "The warning says what the shortfall costs an hour. It reaches the same people and webhooks as an order, "
            "once for each dip, and only in hours that are charged."
        ),
        trail=[(Text("Consumption of {unit} now", unit=unit.code), parts.url(unit))],
    )
