"""The clearing's jobs, and claims on a provisional result."""

from django.db import transaction

from market.auctions import announcements, queries, results
from market.auctions.models import Auction, Clearing
from market.auctions.operations import clearings
from market.claims import kinds
from market.claims.models import Claim
from market.foundation import arrivals, audit, jobs
from market.foundation.access import SYSTEM, Actor, get_or_not_found
from market.foundation.errors import NotFound, Refused
from market.foundation.services import Service
from market.foundation.text import Text
from market.foundation.time import clock


@jobs.handler("auction.clear")
def clear(progress: jobs.Progress, auction_id: int) -> dict[str, str]:
    auction = Auction.objects.get(pk=auction_id)
    if clock.now() >= auction.closes_at:
        arrivals.answered(auction.closes_at, arrivals.PATIENCE.total_seconds())
    clearings.clear_if_due(actor=SYSTEM, auction=auction)
    return {"path": announcements.admin_path(auction)}


@jobs.handler("auction.announce")
def announce(progress: jobs.Progress, clearing_id: int) -> None:
    with transaction.atomic():
        announcements.provisional(Clearing.objects.get(pk=clearing_id))


def _claimed(reference: str) -> Auction:
    if not (reference.isascii() and reference.isdigit() and reference == str(int(reference[:18]))):
        raise NotFound
    return get_or_not_found(queries.called(), pk=int(reference))


def _find(actor: Actor, reference: str) -> kinds.Subject:
    auction = _claimed(reference)
    clearing = results.latest(auction)
    if clearing is None or auction.state != Auction.State.PROVISIONAL:
        raise Refused(Text("Only a provisional result can be claimed (AUC-8)."))
    if not queries.own_offers(actor).filter(auction=auction).exists():
        raise Refused(Text("Only a company that bid in the auction can claim its result (AUC-8)."))
    title = Text("Provisional result of {name}", name=auction.name)
    path = announcements.page_path(auction)
    return kinds.Subject(title, Service.SRAD, path, clearing.claims_until, answer_by=clearing.final_by)


def _repeat(actor: Actor, claim: Claim) -> str:
    auction = _claimed(claim.reference)
    clearings.order_repeat(actor=actor, auction=auction)
    return announcements.admin_path(auction, "clear-again")


kinds.register(
    kinds.Kind(
        name=clearings.CLAIM_KIND,
        label=Text("Result of an SRAD auction"),
        rule="AUC-8",
        find=_find,
        remedy=kinds.Remedy(Text("Clear the auction again"), _repeat),
        hold=lambda reference: audit.lock(_claimed(reference)),
    )
)
