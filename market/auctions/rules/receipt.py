"""An offer's receipt: a text file whose SHA-256 is the offer's hash.

The salt is known to the bidder alone until the close, so nobody can find a bid by trying prices
against the hash. The wording is part of what is hashed: it is never translated or changed.
"""

import hashlib

from market.auctions.rules.offers import Bid
from market.foundation.numbers import plain
from market.foundation.time.local import iso


def document(auction_id: int, version: int, bid: Bid, salt: str) -> bytes:
    lines = [
        f"auction: {auction_id}",
        f"unit: {bid.unit}",
        f"version: {version}",
        f"received: {iso(bid.received)}",
        f"qualified_mw: {plain(bid.qualified_mw) if bid.qualified_mw else ''}",
        *(
            f"block: {plain(block.mw)} MW, {plain(block.price)} EUR/MW, {'' if block.divisible else 'in'}divisible"
            for block in bid.blocks
        ),
        f"salt: {salt}",
    ]
    return "".join(f"{line}\n" for line in lines).encode()


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
