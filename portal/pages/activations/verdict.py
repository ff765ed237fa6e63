"""An activation in a sentence: what to do while it lasts, and whether it was met once it is over."""

from dataclasses import replace

from django.http import HttpRequest
from django.utils.translation import gettext as _

from market.activations.models import Activation
from market.alerts.models import Alert
from market.foundation.access import Actor, Permission
from market.foundation.numbers import rounded
from market.foundation.time import clock
from market.foundation.time.local import QUARTER, floor, local_day
from portal.pages.activations import parts
from portal.pages.activations.chart import Course, course_of
from portal.pages.alerts import parts as alerts
from portal.pages.live import parts as live
from portal.pages.settlements.parts import day_url
from portal.web.blocks import Action, Answer
from portal.web.tags import time_left
from portal.web.values import Badge, Number, Tone, about_megawatts, clock_time, megawatts, sentence, whole_euros
from settlement.srad import diagnosis
from settlement.srad.rules import findings
from settlement.srad.rules.cycles import OLDEST
from settlement.srad.rules.settle import OPENERAD
from settlement.srad.rules.takings import takings


def answer(request: HttpRequest, actor: Actor, course: Course) -> tuple[Answer, Badge]:
    row = course.activation
    told, badge = (instruction(course), parts.phase(row)) if clock.now() < row.end else _result(actor, course)
    return replace(told, form=alerts.acknowledge_button(request, actor, row.release or row.alert)), badge


def of_alert(alert: Alert) -> Answer | None:
    """What to do, if the alert gave an order that has not ended."""
    order = Activation.objects.filter(alert=alert, end__gt=clock.now()).first()
    return instruction(course_of(order)) if order else None


def instruction(course: Course) -> Answer:
    """The lowest target still to come: whoever keeps to it complies in every quarter."""
    row, now = course.activation, clock.now()
    times = {"start": clock_time(row.start), "end": clock_time(row.end)}
    coming = [mw for start, mw in course.targets.items() if now < start + QUARTER and mw is not None]
    details = []
    if coming:
        limit = megawatts(live.limit(min(coming)))
        said = (
            _("Stay below {mw} from {start} to {end}.") if limit.value else _("Consume nothing from {start} to {end}.")
        )
        told = sentence(said, mw=limit, **times)
        details.append(sentence(_("{unit} is ordered to cut {mw}."), unit=row.unit.code, mw=megawatts(row.mw)))
        if rounded(max(coming), 1) != rounded(min(coming), 1):
            details.append(
                sentence(_("The target follows the programme, up to {mw}."), mw=about_megawatts(max(coming)))
            )
        if any(quarter.provisional for quarter in course.quarters):
            details.append(sentence(_("With no programme yet, it is counted from the consumption at the order.")))
    else:
        told = sentence(
            _("Cut {mw} at {unit} from {start} to {end}."), mw=megawatts(row.mw), unit=row.unit.code, **times
        )
    figures: list[tuple[object, object]] = [
        (_("Starts in"), time_left(row.start)) if now < row.start else (_("Ends in"), time_left(row.end))
    ]
    if recent := [mw for at, mw in course.curve if mw is not None and now - at <= OLDEST]:
        figures.append((_("Consumption now"), about_megawatts(recent[-1])))
    return Answer(told, details, "bad", figures=figures)


def _result(actor: Actor, course: Course) -> tuple[Answer, Badge]:
    """The settlement's own check decides whether it was met. The curve only tells when it was not."""
    row, outcome = course.activation, diagnosis.outcome(course.activation)
    if not course.quarters:
        covered = _("An outage covers all its hours, so it has no redispatch (OUT-3).")
        return Answer(covered, tone="neutral"), parts.status(row, ())
    excess = [
        (at, None if mw is None or (target := course.targets.get(floor(at, QUARTER))) is None else mw - target)
        for at, mw in course.curve
        if row.start <= at < row.end
    ]
    heard, breach = any(mw is not None for _at, mw in excess), findings.breach(excess)
    failed = [entry for entry in outcome.entries if entry.concept == OPENERAD] if outcome else []
    if outcome and not outcome.statement and not heard and any(entry.flagged for entry in failed):
        outcome, failed = None, []  # its measurements may yet arrive
    details = [_money(actor, outcome)]
    tone: Tone = "bad"
    if row.voided:
        told, tone = _("This order was given in error, so it is not judged."), "neutral"
    elif breach and (failed or not outcome):
        told = _over(row, breach)
        if name := diagnosis.over_member(row, excess):
            details.append(sentence(_("It was mostly {name} that went back up."), name=name))
    elif failed:
        energy = Number(sum(entry.quantity for entry in failed), 3, "MWh")
        told = sentence(_("Not met in full: {energy} were not delivered."), energy=energy)
    elif outcome and takings(outcome.entries).lost > 0:
        told, tone = _("The target was met, but the programme was below the award."), "warning"
    elif outcome:
        told, tone = (
            sentence(_("Met from {start} to {end}."), start=clock_time(row.start), end=clock_time(row.end)),
            "good",
        )
    elif heard:
        told, tone = _("The telemetry received stays within the target."), "info"
    else:
        told, tone = _("It cannot be judged until its measurements arrive."), "neutral"
    actions = []
    if outcome and outcome.statement and _sees_money(actor):
        actions = [Action(_("See the entries"), day_url(outcome.statement, local_day(row.start)))]
    badge = parts.status(row, outcome.entries if outcome else (), seen_over=bool(breach and not outcome))
    return Answer(told, details, tone, actions), badge


def _over(row: Activation, breach: findings.Breach) -> str:
    if breach.since - row.start < OLDEST:
        said = _("Not met from the start: {mw} over the target for {minutes} min.")
    else:
        said = _("Met until {time}, then {mw} over for {minutes} min.")
    minutes = round(breach.lasted.total_seconds() / 60)
    return sentence(said, time=clock_time(breach.since), mw=about_megawatts(breach.mean_mw), minutes=minutes)


def _sees_money(actor: Actor) -> bool:
    return not actor.is_staff or actor.can(Permission.OVERSEE)


def _money(actor: Actor, outcome: diagnosis.Outcome | None) -> str:
    if outcome is None:
        return _("The amounts follow once its prices, programme and measurements have arrived.")
    if not _sees_money(actor):
        return ""
    taken = takings(outcome.entries)
    said = (
        _("Paid {paid}, charged {charged}.")
        if outcome.statement
        else _("Not settled yet: about {paid} paid and {charged} charged.")
    )
    return sentence(said, paid=whole_euros(taken.energy), charged=whole_euros(taken.lost))
