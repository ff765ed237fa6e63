"""What an auction waits for from the operator."""

from collections.abc import Iterator

from market.auctions import queries, results
from market.auctions.announcements import admin_path
from market.auctions.models import Auction
from market.auctions.rules import timetable
from market.foundation.access import Actor
from market.foundation.queries import working_days
from market.foundation.text import Text
from market.foundation.time import clock
from market.foundation.time.local import at_local
from portal.web.navigation import Todo


def todos(actor: Actor) -> Iterator[Todo]:
    for auction in Auction.objects.exclude(state__in=[Auction.State.FINAL, Auction.State.CANCELLED]):
        if todo := _next_step(auction):
            yield todo


def _next_step(auction: Auction) -> Todo | None:
    key, name, page = f"auction-{auction.pk}", auction.name, admin_path(auction)
    if auction.state == Auction.State.DRAFT:
        due = at_local(timetable.call_by(auction.rule_set, auction.auction_day, working_days()), 24)
        return Todo(f"{key}-publish", Text("Publish the call for {name}", name=name), page, due)
    if clearing := results.latest(auction):
        if auction.repeat_ordered:
            title, page = Text("Clear {name} again", name=name), admin_path(auction, "clear-again")
        else:
            title = Text("Review the result of {name} and make it final", name=name)
        return Todo(f"{key}-final-{clearing.number}", title, page, clearing.final_by, urgent=True)
    if missing := queries.why_unreadable(auction):
        title = Text("The offers of {name} cannot be opened", name=name)
        return Todo(f"{key}-key", title, page, auction.clears_at, missing, urgent=True)
    if clock.now() >= auction.clears_at:
        title = Text("{name} has closed and is not yet cleared", name=name)
        return Todo(f"{key}-clear", title, page, auction.provisional_by, urgent=True)
    if clock.now() < (until := queries.annulments_until(auction)) and queries.annulments_asked(auction).exists():
        title = Text("Annul offers in {name}, as their bidders ask", name=name)
        return Todo(f"{key}-annul", title, admin_path(auction, "annul"), until, urgent=True)
    if queries.missing_limits(auction):
        title = Text("Set the maximum price and the budget of {name}", name=name)
        return Todo(f"{key}-limits", title, admin_path(auction, "limits"), auction.clears_at)
    return None
