"""A company's way from admission to delivery, and the offers that await their result."""

from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal

from django.urls import reverse
from django.utils.translation import gettext as _
from django.utils.translation import pgettext

from market.auctions import queries, results
from market.auctions.models import Auction, Offer
from market.delivery.queries import Holding
from market.foundation.access import Actor, Permission
from market.foundation.time.local import local_day
from market.register.models import Unit
from portal.web.blocks import Action, Answer, Block, Note, Partial
from portal.web.values import Badge, Link, megawatts, sentence

ADMISSION, REGISTER, QUALIFICATION, OFFER, RESULT, DELIVERY = range(6)


@dataclass(frozen=True)
class Position:
    step: int
    waits: bool  # for the operator or the calendar; otherwise it is the company's turn
    answer: Answer


def pending_offers(actor: Actor) -> list[Offer]:
    return list(queries.undecided(queries.own_offers(actor)).order_by("auction__closes_at", "unit__code"))


def offer_notes(actor: Actor, offers: list[Offer]) -> list[Block]:
    return [Note(one.details[0], title=one.sentence, actions=one.actions) for one in _offered(actor, offers)]


def _offered(actor: Actor, offers: list[Offer]) -> Iterator[Answer]:
    for auction in dict.fromkeys(offer.auction for offer in offers):
        mw = megawatts(sum((b.mw for one in offers if one.auction == auction for b in one.bid.blocks), Decimal(0)))
        told = sentence(_("You have offered {mw} in {name}."), mw=mw, name=auction.name)
        due = sentence(_("The provisional result is due by {time}."), time=auction.provisional_by)
        if auction.state == Auction.State.PROVISIONAL and (own := results.own(actor, auction)):
            said = _("Provisionally, you are awarded {won} of your {mw}. The final result is due by {time}.")
            due = sentence(said, won=megawatts(own[-1].awarded_mw), mw=mw, time=auction.final_by)
        yield Answer(told, [due], actions=[Action(_("See the offer"), reverse("auctions:detail", args=[auction.pk]))])


def position(actor: Actor, units: list[Unit], offers: list[Offer], coming: list[Holding]) -> Position:
    """For an admitted company that is not delivering now."""

    def to_do(step: int, words: str, label: str, url: str) -> Position:
        actions = [Action(label, url, primary=True)] if actor.can(Permission.TRADE) else []
        return Position(step, False, Answer(words, actions=actions))

    states = {unit.state: unit for unit in units}
    if coming:
        start = min(one.start for one in coming)
        mw = megawatts(sum((one.mw for one in coming if one.start == start), Decimal(0)))
        told = sentence(_("You deliver {mw} from {day}."), mw=mw, day=local_day(start))
        return Position(DELIVERY, True, Answer(told, tone="good"))
    if offers:
        return Position(RESULT, True, next(_offered(actor, offers)))
    if Unit.State.QUALIFIED in states:
        calls = queries.called().filter(state=Auction.State.CALLED).order_by("closes_at")
        may_bid = (one for one in calls if one.takes_offers)
        call = next((one for one in may_bid if any(queries.why_not_eligible(one, u) is None for u in units)), None)
        what_if = [Action(_("What to offer"), reverse("srad:what_if"))]
        if call is None:
            return Position(OFFER, True, Answer(_("Next, wait for a call in which you can bid."), actions=what_if))
        name = Link(call.name, reverse("auctions:detail", args=[call.pk]))
        said = (
            _("Next, send your offer for {name} by {closes}.")
            if call.is_open
            else _("Offers for {name} open on {opens}.")
        )
        told = sentence(said, name=name, closes=call.closes_at, opens=call.opens_at)
        return Position(OFFER, not call.is_open, Answer(told, actions=what_if))
    if unit := states.get(Unit.State.CORRECTIONS) or states.get(Unit.State.DRAFT):
        told = sentence(_("Next, complete {unit} and send it to the operator."), unit=unit.code)
        return to_do(REGISTER, told, _("Open the unit"), reverse("register:unit", args=[unit.pk]))
    if unit := states.get(Unit.State.SUBMITTED):
        return Position(QUALIFICATION, True, Answer(sentence(_("The operator is reviewing {unit}."), unit=unit.code)))
    return to_do(REGISTER, _("Next, register your supply points."), _("Register your sites"), reverse("register:units"))


def steps(step: int, waits: bool) -> Block:
    names = [
        _("Admission"),
        _("Supply points"),
        _("Qualification"),
        _("Offer"),
        _("Result"),
        pgettext("step", "Delivery"),
    ]
    now = Badge(pgettext("step", "Waiting"), "info") if waits else Badge(pgettext("step", "To do now"), "warning")
    done, later = Badge(pgettext("step", "Done"), "good"), Badge(pgettext("step", "Later"))
    rows = [(name, done if n < step else now if n == step else later, n == step) for n, name in enumerate(names)]
    return Partial("home/progress.html", {"steps": rows})
