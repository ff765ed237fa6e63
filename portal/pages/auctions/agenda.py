from collections.abc import Iterator
from datetime import timedelta

from django.urls import reverse

from market.auctions import queries, results
from market.auctions.models import Auction
from market.foundation.access import Actor, Permission
from market.foundation.text import Text
from market.foundation.time import clock
from market.register.models import Unit
from portal.web.navigation import Todo

_URGENT = timedelta(hours=24)


def todos(actor: Actor) -> Iterator[Todo]:
    for auction in queries.called().filter(state__in=[Auction.State.CALLED, Auction.State.PROVISIONAL]):
        if auction.takes_offers and actor.can(Permission.TRADE):
            yield from _before_close(actor, auction)
        elif auction.state == Auction.State.PROVISIONAL and actor.can(Permission.CLAIM):
            yield from _claim_window(actor, auction)


def _before_close(actor: Actor, auction: Auction) -> Iterator[Todo]:
    page = reverse("auctions:detail", args=[auction.pk])
    may_bid = queries.own_units(actor).filter(company__suspended_at=None)
    units = list(may_bid.exclude(state__in=[Unit.State.REFUSED, Unit.State.WITHDRAWN]))
    sent = set(queries.standing(queries.own_offers(actor).filter(auction=auction)).values_list("unit", flat=True))
    for unit in (unit for unit in units if unit.pk not in sent):
        if queries.why_not_eligible(auction, unit) is None:
            yield Todo(
                f"bid-{auction.pk}-{unit.pk}",
                Text("Send the offer of {unit} for {name}", unit=unit.code, name=auction.name),
                reverse("auctions:bid", args=[auction.pk, unit.pk]) if auction.is_open else page,
                auction.closes_at,
                None if auction.is_open else Text("Offers open at {time} (AUC-1).", time=auction.opens_at),
                urgent=auction.is_open and auction.closes_at - clock.now() < _URGENT,
            )
        elif unit.state == Unit.State.QUALIFIED and clock.now() < auction.qualified_by:  # a draft has its own task
            title = Text("Have {unit} qualified in time for {name}", unit=unit.code, name=auction.name)
            yield Todo(f"qualify-{auction.pk}-{unit.pk}", title, page, auction.qualified_by)


def _claim_window(actor: Actor, auction: Auction) -> Iterator[Todo]:
    clearing = results.latest(auction)
    if clearing and clock.now() < clearing.claims_until and queries.own_offers(actor).filter(auction=auction).exists():
        yield Todo(
            f"auction-result-{clearing.pk}",
            Text("Check your provisional result in {name}", name=auction.name),
            reverse("auctions:detail", args=[auction.pk]),
            clearing.claims_until,
            Text("After this time it can no longer be claimed."),
            urgent=True,
        )
