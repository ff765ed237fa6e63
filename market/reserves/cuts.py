"""P.O. 3.3 §9.2: what stands of an order, given an unavailability that came too late for validation."""

from collections.abc import Mapping, Sequence
from decimal import Decimal

from market.reserves.product import ZERO, Bid, Direction, grouped
from market.reserves.validation import Position, Slot, wholes


def standing(bids: Sequence[Bid], positions: Mapping[int, Position]) -> dict[str, Decimal]:
    """The MW left of each activated bid, whose `mw` is what was allocated. `positions` is by quarter.

    As in validation, the best priced keep their place, a divisible bid is cut, and any other falls whole.
    """
    slots = grouped(bids, lambda bid: (bid.quarter, bid.direction))
    allocated = {slot: sum((bid.mw for bid in group), ZERO) for slot, group in slots.items()}
    left = {slot: _room(slot, allocated, positions[slot[0]]) for slot in allocated}
    stands: dict[str, Decimal] = {}
    for whole in wholes(bids):
        parts = grouped(whole, lambda bid: (bid.quarter, bid.direction))
        fits = all(sum(bid.mw for bid in group) <= left[slot] for slot, group in parts.items())
        for bid in whole:
            room = left[bid.quarter, bid.direction]
            stands[bid.id] = bid.mw if fits else room if room >= bid.min_mw and not bid.is_complex else ZERO
            left[bid.quarter, bid.direction] -= stands[bid.id]
    return stands


def _room(slot: Slot, allocated: Mapping[Slot, Decimal], position: Position) -> Decimal:
    """An order loses no more than the MW declared unavailable, whatever else has changed since the gate."""
    quarter, direction = slot
    opposite = allocated.get((quarter, Direction.DOWN if direction is Direction.UP else Direction.UP), ZERO)
    return max(position.physical_room(direction) + opposite, allocated[slot] - position.unavailable_mw)
