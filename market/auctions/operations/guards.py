"""What the operator's operations on an auction all check."""

from market.auctions.models import Auction
from market.foundation import audit
from market.foundation.access import Actor, Permission, require
from market.foundation.errors import Refused
from market.foundation.text import Text


def hold(actor: Actor, auction: Auction, *states: str) -> None:
    """Locks the auction for the operator. Refuses one that is in none of these states."""
    require(actor, Permission.OPERATE)
    audit.lock(auction)
    if auction.state not in states:
        raise Refused(Text("This cannot be done at this stage of the auction."))
