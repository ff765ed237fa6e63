"""RR-3: what of one unit's bids can be sent at a gate. Powers are net injection: consumption is negative."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from enum import StrEnum

from market.foundation.numbers import plain
from market.foundation.text import Text
from market.reserves.product import LEAST_MW, ZERO, Bid, Direction, grouped

Slot = tuple[int, Direction]  # a quarter and a direction


class Outcome(StrEnum):
    SENT = "sent"
    CUT = "cut"
    UNAVAILABLE = "unavailable"  # sent, but marked so in whole or in part
    NOT_SENT = "not_sent"

    @property
    def label(self) -> Text:
        return _LABELS[self]


_LABELS = {
    Outcome.SENT: Text("Sent whole"),
    Outcome.CUT: Text("Sent, but cut"),
    Outcome.UNAVAILABLE: Text("Marked unavailable"),
    Outcome.NOT_SENT: Text("Not sent"),
}


@dataclass(frozen=True)
class Position:
    """A unit in one quarter."""

    programme_mw: Decimal
    generation_mw: Decimal  # its physical limits less its unavailabilities, as magnitudes
    consumption_mw: Decimal
    qualified_mw: Mapping[Direction, Decimal]
    secure_most: Decimal | None = None  # the security limitations in force
    secure_least: Decimal | None = None
    unavailable_mw: Decimal = ZERO

    def physical_room(self, direction: Direction) -> Decimal:
        return self._towards(self.generation_mw if direction is Direction.UP else -self.consumption_mw, direction)

    def room(self, direction: Direction) -> Decimal:
        return min(self.physical_room(direction), self.qualified_mw[direction])

    def secure_room(self, direction: Direction) -> Decimal:
        edge = self.secure_most if direction is Direction.UP else self.secure_least
        return self.room(direction) if edge is None else self._towards(edge, direction)

    def _towards(self, edge: Decimal, direction: Direction) -> Decimal:
        return max(ZERO, (edge - self.programme_mw) * direction.sign)


@dataclass(frozen=True)
class Verdict:
    outcome: Outcome
    sent_mw: Decimal = ZERO
    available_mw: Decimal = ZERO
    reason: Text | None = None


def validate(
    bids: Sequence[Bid], positions: Mapping[int, Position], idle_minutes: int | None = None
) -> dict[str, Verdict]:
    """`positions` is by quarter. `idle_minutes` run from the end of the unit's last activation to the hour's start."""
    slots = {(bid.quarter, bid.direction) for bid in bids}
    room = {(quarter, direction): positions[quarter].room(direction) for quarter, direction in slots}
    secure = {(quarter, direction): positions[quarter].secure_room(direction) for quarter, direction in slots}
    groups = wholes(bids)
    resting = {bid.id for whole in groups if _still_resting(whole, idle_minutes) for bid in whole}
    sent = _fit(groups, {bid.id: ZERO if bid.id in resting else bid.mw for bid in bids}, room)
    available = _fit(groups, sent, secure)
    rest = Verdict(Outcome.NOT_SENT, reason=Text("The rest time since the last activation has not passed (RR-1)."))
    return {
        bid.id: rest if bid.id in resting else _verdict(bid, sent[bid.id], available[bid.id], positions[bid.quarter])
        for bid in bids
    }


def wholes(bids: Sequence[Bid]) -> list[list[Bid]]:
    """Each simple bid alone and each complex bid together, the best priced first."""
    alternatives = {bid.linked: bid.exclusive for bid in bids if bid.linked and bid.exclusive}

    def whole(bid: Bid) -> tuple[str, ...]:
        if exclusive := bid.exclusive or alternatives.get(bid.linked):
            return "exclusive", exclusive
        return (bid.multipart, bid.linked, "") if bid.is_complex else ("", "", bid.id)

    return list(grouped(sorted(bids, key=lambda bid: bid.merit), whole).values())


def _still_resting(whole: list[Bid], idle_minutes: int | None) -> bool:
    if idle_minutes is None:
        return False
    starts = grouped(sorted(whole, key=lambda bid: bid.quarter), lambda bid: bid.linked or bid.id).values()
    # With no gap at all, the activation carries on: it is not a new one.
    return any(0 < idle_minutes + 15 * (bids[0].quarter - 1) < max(b.rest_minutes for b in bids) for bids in starts)


def _fit(groups: list[list[Bid]], wanted: Mapping[str, Decimal], room: Mapping[Slot, Decimal]) -> dict[str, Decimal]:
    left, fitted = dict(room), {}
    for whole in groups:
        first = whole[0]
        if first.is_complex:
            taken = _footprint(whole, wanted)
            if any(mw > left[slot] for slot, mw in taken.items()):
                taken = {}
            fitted.update({bid.id: wanted[bid.id] if taken else ZERO for bid in whole})
        else:
            mw = min(wanted[first.id], left[first.quarter, first.direction])
            fitted[first.id] = mw if mw >= max(first.min_mw, LEAST_MW) else ZERO
            taken = {(first.quarter, first.direction): fitted[first.id]}
        for slot, mw in taken.items():
            left[slot] -= mw
    return fitted


def _footprint(whole: list[Bid], mw: Mapping[str, Decimal]) -> dict[Slot, Decimal]:
    """The most that a complex bid can be asked for. Of an exclusive group only one is taken."""
    combine = max if any(bid.exclusive for bid in whole) else sum
    slots = grouped(whole, lambda bid: (bid.quarter, bid.direction))
    return {slot: Decimal(combine([mw[bid.id] for bid in bids])) for slot, bids in slots.items()}


def _verdict(bid: Bid, sent: Decimal, available: Decimal, position: Position) -> Verdict:
    if available < sent:
        reason = Text(
            "A security limitation leaves {room} MW in this quarter, for the best-priced bids first (RR-3).",
            room=Decimal(plain(position.secure_room(bid.direction))),
        )
        return Verdict(Outcome.UNAVAILABLE, sent, available, _with_whole(bid, reason))
    if sent == bid.mw:
        return Verdict(Outcome.SENT, sent, available)
    reason = Text(
        "With a programme of {programme} MW, the unit's limits, unavailabilities and qualified power leave "
        "{room} MW in this quarter, for the best-priced bids first (RR-3).",
        programme=Decimal(plain(position.programme_mw)),
        room=Decimal(plain(position.room(bid.direction))),
    )
    return Verdict(Outcome.CUT if sent else Outcome.NOT_SENT, sent, available, _with_whole(bid, reason))


def _with_whole(bid: Bid, reason: Text) -> Text:
    return Text("A complex bid must fit whole, in every quarter. {reason}", reason=reason) if bid.is_complex else reason
