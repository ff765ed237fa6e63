"""Words and cells that the control room and a provider's pages share."""

from collections.abc import Sequence
from datetime import datetime
from decimal import Decimal

from django.urls import reverse
from django.utils.translation import gettext as _

from market.foundation.numbers import floor_to, plain, rounded
from market.foundation.text import Text, joined
from market.foundation.time import clock
from market.register.models import Unit
from portal.pages.series.words import duration
from portal.web.values import Badge, Link, Number, Sorted, Tone, clock_time
from settlement.control_room.live import LiveUnit
from settlement.srad.rules.availability import Basis

REFRESH_SECONDS = 12  # a cycle of telemetry
_WORST_FIRST: Sequence[Tone] = ("bad", "warning", "info", "good", "neutral")


def url(unit: Unit) -> str:
    return reverse("live:unit", args=[unit.pk])


def link(unit: Unit) -> Link:
    return Link(unit.code, url(unit))


def tenths(mw: Decimal) -> Decimal:
    """For a sentence: 20, 18.4, or 0.03 where a tenth would hide it."""
    return Decimal(plain(rounded(mw, 1) or mw))


def limit(target_mw: Decimal) -> Decimal:
    """A target to the tenth below, so that whoever keeps to the figure keeps to the target."""
    return tenths(floor_to(target_mw, Decimal("0.1")))


def power(mw: Decimal | None) -> Number:
    return Number(mw, 1, "MW")


def age(moment: datetime | None) -> Sorted:
    if moment is None:
        return Sorted(_("Never"), 2**31)
    since = clock.now() - moment
    seconds = max(0, int(since.total_seconds()))
    words = f"{since.days}\u00a0d" if since.days > 1 else duration(since) if seconds else "0\u00a0s"
    return Sorted(words, seconds)


def badge(one: LiveUnit) -> Badge:
    if one.basis is Basis.UNREGISTERED:
        return Badge(_("UP not registered"), "bad")
    if one.silent:
        return Badge(_("Link silent"), "bad" if one.must_be_heard else "neutral")
    if one.activation:
        return Badge(_("Under an order"), "info")
    if one.shortfall_mw:
        return Badge(_("Under its award"), "warning")
    return Badge(_("Covers its award"), "good") if one.basis is Basis.TELEMETRY else Badge(_("Not judged now"))


def verdict(one: LiveUnit) -> tuple[Text, Tone]:
    """How the unit is doing now, and what that costs."""
    figures = {"unit": one.unit.code, "award": tenths(one.award_mw), "mw": tenths(one.mw or Decimal(0))}
    cost = rounded(one.cost_an_hour(one.shortfall_mw), 0)
    if one.basis in (Basis.UNREGISTERED, Basis.UNPLANNED):
        said = Text("{unit} is short by its whole award, which costs {cost} € an hour.", cost=cost, **figures)
        cause = Text("Its UP is not registered.") if one.basis is Basis.UNREGISTERED else Text("It has an outage.")
        return joined([said, cause]), "bad"
    if one.facts.rules.hourly_meters:
        return Text("These rules judge by the hourly meter, so no live consumption is expected."), "neutral"
    if one.silent:
        said = Text("No telemetry is arriving from {names}.", names=", ".join(link.name for link in one.silent))
        counted = Text("It counts as consuming nothing, which costs {cost} € an hour.", cost=cost)
        return joined([said, counted]) if cost else said, "bad" if one.must_be_heard else "warning"
    if one.shortfall_mw:
        said = Text(
            "{unit} is consuming {mw} MW, {short} MW under its award of {award} MW. That costs {cost} € an hour.",
            short=tenths(one.shortfall_mw),
            cost=cost,
            **figures,
        )
        return said, "warning"
    if one.basis is Basis.TELEMETRY:
        return Text("{unit} is consuming {mw} MW, which covers its award of {award} MW.", **figures), "good"
    return joined([Text("{unit} is consuming {mw} MW.", **figures), _why_not_judged(one)]), "info"


def worst(units: Sequence[LiveUnit]) -> LiveUnit:
    """By its verdict, and then by what it is losing."""
    return min(units, key=lambda one: (_WORST_FIRST.index(verdict(one)[1]), -one.cost_an_hour(one.shortfall_mw)))


def _why_not_judged(one: LiveUnit) -> Text:
    if span := one.activation:
        return Text("It is activated from {start} to {end}.", start=clock_time(span[0]), end=clock_time(span[1]))
    if one.basis is not None:
        return Text("This hour is exempt, so a shortfall costs nothing.")
    following = next((hour for hour in one.facts.delivery_hours if hour > one.now), None)
    if following is None:
        return Text("The delivery has no service hour left.")
    return Text("The next service hour starts at {start}.", start=following)
