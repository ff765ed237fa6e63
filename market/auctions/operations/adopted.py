"""A delivery whose auction was held in another system: it has awards, and no call, offers or clearing."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal

from market.auctions import verification
from market.auctions.models import Auction
from market.auctions.operations import calls, clearings
from market.auctions.rules.call import Call
from market.foundation import audit
from market.foundation.access import Actor, Permission, require
from market.foundation.audit import operation
from market.foundation.errors import Refused
from market.foundation.text import Text
from market.foundation.time import clock
from market.register.models import Unit


@operation
def record(*, actor: Actor, call: Call, awards: Mapping[Unit, Decimal], price: Decimal, settled_from: date) -> Auction:
    """Stores a delivery with its awards, as final and unpublished. The portal settles it from `settled_from`.

    Refuses a call with faulty terms. The awards, and any overlap with another delivery, are the caller's to check.
    """
    auction = calls.draft_call(actor=actor, call=call)
    for unit, mw in awards.items():
        clearings.grant(actor, auction, unit, mw, price)
    auction.state, auction.final_at, auction.settled_from = Auction.State.FINAL, clock.now(), settled_from
    auction.save()
    audit.record(actor, verification.ADOPTED, auction, after=verification.adopted_terms(auction))
    return auction


@operation
def cancel(*, actor: Actor, auction: Auction, reason: str) -> None:
    """Cancels an adopted delivery, so that its awards count for nothing.

    Refuses an auction that was held here, or is already cancelled.
    """
    require(actor, Permission.OPERATE)
    audit.lock(auction)
    if auction.settled_from is None or auction.state != Auction.State.FINAL:
        raise Refused(Text("This cannot be done at this stage of the auction."))
    audit.update(actor, "auction.cancel", auction, state=Auction.State.CANCELLED, cancellation_reason=reason)
