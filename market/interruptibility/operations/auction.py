"""INT-1: the call, sealed bids, the clearing and its publication."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict
from decimal import Decimal

from market.foundation import arrivals, audit, jobs
from market.foundation.access import Actor, Permission
from market.foundation.audit import operation
from market.foundation.checks import refuse
from market.foundation.errors import Problem, Refused
from market.foundation.numbers import cents
from market.foundation.text import Text
from market.foundation.time import clock
from market.interruptibility import queries
from market.interruptibility.models import Award, Bid, Block, Provider, Season
from market.interruptibility.operations.guards import allow, hold, required_text
from market.interruptibility.rules import auction, calls
from market.interruptibility.rules.calls import Call
from market.interruptibility.rules.terms import SMALL
from market.participants import notices
from market.participants.queries import require_not_suspended
from market.sealing import seals

CLEAR = "interruptibility.clear"


@operation
def call_season(*, actor: Actor, call: Call, season: Season | None = None) -> Season:
    """Calls a season or, with `season`, corrects its call. A past one can be entered, to import its awards.

    Refuses faulty terms, a delivery that overlaps another, and a correction once a supply point has applied or the bids
    have been cleared.
    """
    allow(actor, Permission.OPERATE)
    refuse(calls.call_problems(call))
    if season:
        audit.lock(season)
        if season.providers.filter(state__in=queries.LIVE).exists() or season.state != Season.State.CALLED:
            raise Refused(Text("A call cannot change once a supply point has applied or bids have been cleared."))
    others = Season.objects.exclude(pk=season.pk if season else 0)
    if other := others.filter(first_day__lte=call.last_day, last_day__gte=call.first_day).first():
        raise Refused(Text("This delivery overlaps that of {season}.", season=other), field="first_day")
    values = asdict(call) | {"name": required_text(call.name, "name", 80)}
    season = Season(pk=season.pk if season else None, **values)
    season.save()
    del values["budget"]
    audit.record(actor, "season.call", season, after=values)
    return season


@operation
def bid(*, actor: Actor, provider: Provider, prices: Mapping[int, Sequence[Decimal]]) -> Bid:
    """Stores a sealed bid, which replaces the provider's earlier one. One with no price withdraws it.

    Refuses after the close, a suspended company, a supply that is not qualified or has not signed its adhesion, more
    blocks than it is qualified for, and a price that is not in cents from 0 to the start price.
    """
    hold(actor, Permission.TRADE, provider)
    require_not_suspended(provider.company_id)
    season = provider.season
    if not season.takes_bids:
        raise Refused(Text("Bids closed at {time} (INT-1).", time=season.bids_until))
    if provider.state != Provider.State.QUALIFIED or not provider.adhered_at:
        raise Refused(Text("Only a qualified supply point whose adhesion contract is signed can bid."))
    refuse(_bid_problems(provider, prices))
    written = {str(product): [str(cents(price)) for price in sorted(own)] for product, own in prices.items() if own}
    lodged = Bid.objects.create(provider=provider, prices=written, received_at=clock.arrival())
    audit.record(actor, "season.bid", lodged, company_id=provider.company_id)
    return lodged


def _bid_problems(provider: Provider, prices: Mapping[int, Sequence[Decimal]]) -> Iterator[Problem]:
    starts = {lot.product: lot.start_price for lot in provider.season.lots}
    for product, own in prices.items():
        field, most = "small" if product == SMALL else "large", provider.blocks.get(product, 0)
        if len(own) > most:
            yield Problem(Text("You are qualified for {most} blocks of {mw} MW.", most=most, mw=product), field=field)
        elif any(not 0 <= price <= starts[product] or price != cents(price) for price in own):
            message = Text("Each price is from 0 to the start price, {price} €/MW, to the cent.", price=starts[product])
            yield Problem(message, field=field)


def clear_those_due() -> None:
    """A season that nobody bid for waits for imported awards."""
    due = Season.objects.filter(state=Season.State.CALLED, bids_until__lte=clock.now(), providers__bids__isnull=False)
    for season in due.distinct():
        if not arrivals.answered(season.bids_until, seconds=0):
            continue
        title = Text("Auction the blocks of {season}", season=season)
        jobs.enqueue(CLEAR, title=title, key=str(season.pk), season_id=season.pk)


def clear(*, actor: Actor, season: Season) -> None:
    """Auctions the season's blocks, and opens its bids. A second call changes nothing.

    Refuses while bids are open, or one that arrived in time is not yet stored.
    """
    allow(actor, Permission.OPERATE)
    season.refresh_from_db()
    if season.takes_bids:
        raise Refused(Text("Bids are open until {time}.", time=season.bids_until))
    if season.state == Season.State.CALLED:
        arrivals.require_answered(season.bids_until)
    _clear(actor, season)


@operation
def _clear(actor: Actor, season: Season) -> None:
    audit.lock(season)
    if season.state != Season.State.CALLED or season.takes_bids:
        return
    bids = Bid.objects.filter(provider__season=season, provider__state=Provider.State.QUALIFIED)
    bids = bids.filter(provider__unit__company__suspended_at=None).order_by("received_at", "id")
    latest = {row.provider.unit.code: row for row in bids.select_related("provider__unit")}
    barred = queries.barred(season)
    bidders = [_bidder(code, row, barred) for code, row in latest.items()]
    for result in auction.clear(season.lots, bidders, len(season.delivery.months), season.budget):
        _keep(season, result, latest[result.winner].provider if result.winner else None)
    seals.open_for_good(season.seal_name)
    audit.update(actor, "season.clear", season, state=Season.State.CLEARED)
    path = f"/admin/interruptibility/season/{season.pk}/change/"
    notices.tell_operator(Text("The blocks of {season} have been auctioned", season=season), path=path)


def _bidder(code: str, row: Bid, barred: set[tuple[str, int]]) -> auction.Bidder:
    prices = {product: own for product, own in row.by_product.items() if (row.provider.cups, product) not in barred}
    return auction.Bidder(code, row.received_at, Decimal(row.provider.offered_mw), prices)


def _keep(season: Season, result: auction.BlockResult, winner: Provider | None) -> None:
    block = Block.objects.create(
        season=season,
        product=result.product,
        number=result.number,
        outcome=result.outcome,
        rounds=[asdict(step) | {"price": str(step.price)} for step in result.rounds],
        winner=winner,
        price=result.price,
    )
    if winner:
        Award.objects.create(provider=winner, product=block.product, mw=block.product, price=block.price, block=block)


def check_bids_are_settled(season: Season) -> None:
    if season.state == Season.State.AWARDED:
        raise Refused(Text("This season has already been awarded."))
    if season.state == Season.State.CALLED and Bid.objects.filter(provider__season=season).exists():
        raise Refused(Text("There are bids, and their blocks have not been auctioned yet."))


@operation
def publish(*, actor: Actor, season: Season) -> None:
    """Makes the awards binding, once the regulator has confirmed the process (art. 4.4), and tells the providers.

    Refuses a season already awarded, bids that have not been auctioned, and while bids are open and nothing is awarded.
    """
    allow(actor, Permission.OPERATE)
    audit.lock(season)
    check_bids_are_settled(season)
    if season.takes_bids and not Award.objects.filter(provider__season=season).exists():
        raise Refused(Text("Bids are open until {time}.", time=season.bids_until))
    audit.update(actor, "season.publish", season, state=Season.State.AWARDED)
    won = queries.holdings(season)
    for provider in season.providers.filter(state=Provider.State.QUALIFIED).select_related("unit"):
        mw = sum(award.mw for award in won.get(provider, ()))
        subject = Text("{season}: {supply} is awarded {mw} MW", season=season, supply=provider, mw=mw)
        notices.tell_company(provider.company_id, subject, path=provider.path)
