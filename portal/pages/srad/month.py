"""Why a month of SRAD came to its amount: in a sentence, from gross to net, by hour, and against the month before."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime
from decimal import Decimal

from django.http import HttpRequest
from django.urls import reverse
from django.utils.translation import gettext as _

from market.foundation.access import Actor, Permission
from market.foundation.numbers import cents
from market.foundation.queries import working_days
from market.foundation.time.local import HOUR, add_months, floor
from portal.pages.settlements import parts
from portal.web.blocks import Answer, Bar, Bars, Block, Group
from portal.web.heat_map import HeatMap
from portal.web.screens import actor_of
from portal.web.values import Link, about_megawatts, euros, month_name, percent, plain_text, sentence, whole_euros
from settlement.runs import queries
from settlement.runs.entries import Entry
from settlement.runs.models import Statement
from settlement.srad import diagnosis
from settlement.srad.rules import findings
from settlement.srad.rules.availability import Basis
from settlement.srad.rules.cycles import PER_HOUR
from settlement.srad.rules.facts import ZERO
from settlement.srad.rules.settle import CHARGES, DCBANRAD, OPBANRAD
from settlement.srad.rules.takings import Cause, Takings, changes, takings


def story(request: HttpRequest, statement: Statement, entries: list[Entry]) -> list[Block | None]:
    actor, taken, losses = actor_of(request), takings(entries), losses_by_hour(entries)
    details = [*_findings(actor, statement, entries, losses, taken)] if taken.lost > 0 else []
    if taken.adjustments:
        details.append(sentence(_("It includes {amount} adjusted by the operator."), amount=euros(taken.adjustments)))
    fall, comparison = _since_last_month(statement, taken)
    answer = Answer(earned(actor, taken), [*details, fall], "warning" if taken.lost > 0 else "good")
    heat = None
    if any(lost > 0 for lost in losses.values()):
        heat = HeatMap(_("When it was lost"), statement.month, losses, lambda hour: parts.hour_url(statement, hour))
    return [answer, Group([Group([_waterfall(taken), comparison]), heat] if heat else [_waterfall(taken), comparison])]


def earned(actor: Actor, taken: Takings) -> str:
    figures = {"net": whole_euros(taken.net), "possible": whole_euros(taken.possible)}
    if taken.net < 0:
        return sentence(_("The charges exceed the pay by {owed}."), owed=whole_euros(-taken.net))
    if not taken.lost:
        said = _("The unit earned {net}, with no charge.") if actor.is_staff else _("You earned {net}, with no charge.")
    elif actor.is_staff:
        said = _("The unit earned {net} of a possible {possible}.")
    else:
        said = _("You earned {net} of a possible {possible}.")
    return sentence(said, **figures)


def losses_by_hour(entries: list[Entry]) -> dict[datetime, Decimal]:
    """Every hour that was paid or charged."""
    losses: dict[datetime, Decimal] = defaultdict(Decimal)
    for entry in entries:
        if entry.concept == DCBANRAD or entry.concept in CHARGES:
            losses[floor(entry.start, HOUR)] -= ZERO if entry.concept == DCBANRAD else entry.amount
    return dict(losses)


def _findings(
    actor: Actor, statement: Statement, entries: list[Entry], losses: dict[datetime, Decimal], taken: Takings
) -> Iterator[str]:
    short = [entry for entry in entries if entry.concept == OPBANRAD]
    silent = {entry.start for entry in short if entry.detail.get("silent_cycles", 0) * 2 >= PER_HOUR}
    heard = [entry for entry in short if entry.start not in silent and entry.detail["basis"] == Basis.TELEMETRY]
    pattern, unheard = findings.when(losses, working_days().is_working), sum(losses[hour] for hour in silent)
    by_consumption = -sum(entry.amount for entry in heard) / taken.lost >= findings.MOST
    member = _short_member(statement, entries, heard) if by_consumption else None
    if pattern:
        said = (
            _("{share} of the loss fell {when}, mostly at {name}.") if member else _("{share} of the loss fell {when}.")
        )
        yield sentence(said, share=percent(pattern.share), when=_when(statement, pattern), name=member)
    elif member:
        yield sentence(_("Most of the loss arose at {name}."), name=member)
    if (share := unheard / taken.lost) >= findings.MOST:
        yield sentence(_("{share} came from hours with little or no telemetry."), share=percent(share))
    elif (share := -taken.undelivered / taken.lost) >= findings.MOST:
        yield sentence(_("{share} came from activations that were not met in full."), share=percent(share))
    elif by_consumption and not actor.is_staff:
        habit = pattern if isinstance(pattern, findings.Habit) else None
        yield from _advice(actor, [entry for entry in heard if habit and entry.start in habit.hours])


def _advice(actor: Actor, habitual: list[Entry]) -> Iterator[str]:
    if habitual:
        mean = sum((entry.quantity for entry in habitual), ZERO) / len(habitual)
        offer = _("offer less next time")
        yield sentence(
            _("When short in those hours, you lacked {mw} on average. Consume that much more then, or {offer_less}."),
            mw=about_megawatts(mean),
            offer_less=Link(offer, reverse("srad:what_if")) if actor.can(Permission.TRADE) else offer,
        )


def _short_member(statement: Statement, entries: list[Entry], heard: list[Entry]) -> str | None:
    """Exempt hours and those charged for another cause say nothing of a UF's usual level."""
    charged = {entry.start for entry in entries if entry.concept == OPBANRAD}
    paid = (entry.start for entry in entries if entry.concept == DCBANRAD and "basis" not in entry.detail)
    losses = {hour: ZERO for hour in paid if hour not in charged} | {entry.start: -entry.amount for entry in heard}
    return diagnosis.short_member(statement.calculation, losses) if statement.calculation else None


def _when(statement: Statement, pattern: findings.Habit | findings.Spell) -> str:
    if isinstance(pattern, findings.Spell):
        first, last = (Link(day, parts.day_url(statement, day)) for day in (pattern.first, pattern.last))
        return sentence(_("on {first}") if first == last else _("between {first} and {last}"), first=first, last=last)
    days = {None: "", True: _("on working days"), False: _("on weekends and holidays")}[pattern.working]
    hours = _("from {since} to {until}").format(since=f"{pattern.since:02}:00", until=f"{pattern.until:02}:00")
    return days if pattern.is_all_day else f"{days} {hours}".strip()


def _waterfall(taken: Takings) -> Bars:
    steps = [
        (_("Awarded power"), taken.power),
        (_("Activated energy"), taken.energy),
        (_("Power not available"), taken.shortfall),
        (_("Surcharge on it, with no allowance left"), taken.surcharge),
        (_("Activations not met"), taken.undelivered),
        (_("Adjustments by the operator"), taken.adjustments),
    ]
    net = Bar(_("Net, before VAT"), 0, taken.net, euros(taken.net))
    return Bars(_("From gross to net"), [*_cascade(steps), net])


def _cascade(steps: list[tuple[str, Decimal]]) -> Iterator[Bar]:
    level = ZERO
    for label, amount in steps:
        if amount:
            yield Bar(label, level, level + amount, euros(amount), "green" if amount > 0 else "red")
            level += amount


def _since_last_month(statement: Statement, taken: Takings) -> tuple[str, Bars | None]:
    """A sentence if the amount fell, and each cause. Only whole months compare."""
    earlier = (
        None if statement.run.last_day else queries.current_statement(statement.unit, add_months(statement.month, -1))
    )
    if earlier is None:
        return "", None
    before = takings(queries.entries(earlier))
    moved = changes(before, taken)
    if not moved or not before.paid_hours:
        return "", None

    def shift(label: str, old: object, new: object) -> str:
        return f"{label}: {plain_text(old)} → {plain_text(new)}"

    labels = {
        Cause.HOURS: shift(_("Paid hours"), before.paid_hours, taken.paid_hours),
        Cause.AWARD: shift(_("Award"), about_megawatts(before.award_mw), about_megawatts(taken.award_mw)),
        Cause.PRICE: shift(_("Price"), euros(cents(before.price)), euros(cents(taken.price))),
        Cause.SHORTFALL: _("Power not available"),
        Cause.FACTOR: _("Surcharge on it, with no allowance left"),
        Cause.ACTIVATIONS: _("Activations"),
        Cause.ADJUSTMENTS: _("Adjustments by the operator"),
    }
    difference = taken.net - before.net
    title = sentence(
        _("{amount} less than in {month}") if difference < 0 else _("{amount} more than in {month}"),
        amount=whole_euros(abs(difference)),
        month=Link(month_name(earlier.month), parts.statement_url(earlier)),
    )
    fall = _fall(moved, month_name(earlier.month)) if difference < 0 else ""
    return fall, Bars(title, [*_cascade([(labels[cause], amount) for cause, amount in moved.items()])])


def _fall(moved: dict[Cause, Decimal], month: str) -> str:
    causes = {
        Cause.HOURS: _("fewer paid hours"),
        Cause.AWARD: _("a smaller award"),
        Cause.PRICE: _("a lower price"),
        Cause.SHORTFALL: _("more power not available"),
        Cause.FACTOR: _("the surcharge, with no allowance left"),
        Cause.ACTIVATIONS: _("less from activations"),
        Cause.ADJUSTMENTS: _("the operator's adjustments"),
    }
    return sentence(
        _("The net is {amount} less than in {month}. The largest cause: {cause}."),
        amount=whole_euros(-sum(moved.values(), ZERO)),
        month=month,
        cause=causes[min(moved, key=moved.__getitem__)],
    )
