"""RR-1, RR-2: which of the bids that a provider sends can be accepted."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal

from market.foundation.text import Text
from market.foundation.time.local import HOUR, QUARTER, floor
from market.iec62325.header import MOST_ID
from market.iec62325.reserve_bid import PART_REFUSED
from market.reserves.product import ZERO, Bid, Direction, bid_faults, grouped
from market.reserves.terms import quarter_number


@dataclass(frozen=True)
class Proposal:
    """One quarter of a bid as it was sent. Those that share a reference are one block, and stand or fall together."""

    reference: str
    unit: str
    start: datetime
    direction: Direction
    mw: Decimal
    price: Decimal
    min_mw: Decimal = ZERO
    exclusive: str = ""
    multipart: str = ""
    linked: str = ""
    rest_minutes: int = 0
    row: int | None = None

    @property
    def hour(self) -> datetime:
        return floor(self.start, HOUR)

    @property
    def ties(self) -> set[tuple[object, ...]]:
        """What binds it to other proposals. A multi-part bid is of one quarter."""
        groups = {"exclusive": self.exclusive, "linked": self.linked, "multipart": self.multipart}
        scope = {"multipart": self.start}
        return {("reference", self.reference)} | {
            (kind, self.unit, name, scope.get(kind)) for kind, name in groups.items() if name
        }


@dataclass(frozen=True)
class Finding:
    proposal: Proposal
    key: str  # the attribute at fault
    message: Text


def screen(
    proposals: Sequence[Proposal],
    admission: Callable[[Proposal], tuple[str, Text] | None],
    most_blocks: int,
    already_refused: Iterable[Proposal] = (),
) -> tuple[list[Proposal], list[Finding]]:
    """The accepted, and a finding for each of the rest. `admission` knows of units and gates."""
    findings = [finding for proposal in proposals for finding in _own_faults(proposal, admission)]
    findings += _group_faults(proposals)
    lost = list(already_refused)
    standing = _drop_broken(proposals, findings, lost)
    findings += _excess(standing, most_blocks)
    return _drop_broken(standing, findings, lost), findings


def _own_faults(proposal: Proposal, admission: Callable[[Proposal], tuple[str, Text] | None]) -> Iterator[Finding]:
    p = proposal
    if floor(p.start, QUARTER) != p.start:
        yield Finding(p, "start", Text("Bids are made for whole quarter-hours (RR-1)."))
    elif barred := admission(p):
        yield Finding(p, *barred)
    bid = Bid(p.reference, quarter_number(p.start), p.direction, p.mw, p.price, p.min_mw, rest_minutes=p.rest_minutes)
    yield from (Finding(p, *fault) for fault in bid_faults(bid))
    for key in ("reference", "exclusive", "multipart", "linked"):
        name = getattr(p, key)
        if len(name) > MOST_ID or not name.isprintable():
            yield Finding(p, key, Text("A name takes {most} printable characters at most.", most=MOST_ID))
    if p.multipart and (p.exclusive or p.linked):
        words = Text("multi-part bids that are also exclusive, or linked in time")
        yield Finding(p, "multipart", Text("This service does not take {kind} (RR-2).", kind=words))


def _group_faults(proposals: Sequence[Proposal]) -> Iterator[Finding]:
    groups = grouped(((tie, p) for p in proposals for tie in sorted(p.ties, key=str)), lambda pair: pair[0])
    for tie, pairs in groups.items():
        kind, members = str(tie[0]), [proposal for _, proposal in pairs]
        if message := _group_fault(kind, members):
            yield from (Finding(member, kind, message) for member in members)


def _group_fault(kind: str, members: list[Proposal]) -> Text | None:
    def differ(attribute: str) -> bool:
        return len({getattr(member, attribute) for member in members}) > 1

    if kind in ("reference", "linked") and len({member.start for member in members}) < len(members):
        return Text("This bid names the same quarter-hour more than once.")
    if kind in ("exclusive", "linked") and differ("hour"):
        return Text("A complex bid lies within one clock hour: use another group name for each hour (RR-1).")
    if kind in ("multipart", "linked") and differ("direction"):
        return Text("The parts of this bid must all have one direction (RR-2).")
    if kind == "linked" and differ("exclusive"):
        return Text("Bids linked in time enter an exclusive group all together, or not at all (RR-2).")
    return None


def _drop_broken(proposals: Sequence[Proposal], findings: list[Finding], lost: list[Proposal]) -> list[Proposal]:
    """Adds a finding for each proposal that falls with another."""
    faulty = {finding.proposal for finding in findings}
    standing = [proposal for proposal in proposals if proposal not in faulty]
    fallen = [*faulty, *lost]
    while fallen:
        broken = {tie for proposal in fallen for tie in proposal.ties}
        fallen = [proposal for proposal in standing if not broken.isdisjoint(proposal.ties)]
        standing = [proposal for proposal in standing if broken.isdisjoint(proposal.ties)]
        explained = {finding.proposal.reference for finding in findings} | {proposal.reference for proposal in lost}
        unexplained = {p.reference: p for p in reversed(fallen) if p.reference not in explained}
        findings += [Finding(proposal, "reference", PART_REFUSED) for proposal in reversed(unexplained.values())]
    return standing


def _excess(proposals: list[Proposal], most: int) -> Iterator[Finding]:
    message = Text("A unit may bid {most} blocks for each direction and hour, and this is one more (RR-1).", most=most)
    for alike in grouped(proposals, lambda p: (p.unit, p.hour, p.direction)).values():
        blocks = grouped(alike, lambda p: (p.linked, "" if p.linked else p.reference))
        yield from (Finding(block[0], "reference", message) for block in list(blocks.values())[most:])
