"""A clearing's inputs as the JSON file that `clear_reserves` reads."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass
from decimal import Decimal

from market.foundation.errors import Problem, Refused
from market.foundation.json_input import Node, read_json
from market.foundation.text import Text
from market.reserves.product import MOST_REST_MINUTES, ZERO, Bid, Direction, Need, bid_faults, need_faults

MOST_QUARTERS = 100
_NAMES = ("exclusive", "multipart", "linked", "unit")
_BID_KEYS = ("id", "quarter", "direction", "mw", "min_mw", "price", "rest_minutes", *_NAMES)


@dataclass(frozen=True)
class Case:
    needs: list[Need]
    bids: list[Bid]


def write_case(bids: Iterable[Bid], needs: Sequence[Need]) -> bytes:
    case = {
        "direction": [need.direction for need in needs],
        "need_mw": [need.mw for need in needs],
        "tolerance_mw": [need.tolerance_mw for need in needs],
        "limit_price": [need.limit_price for need in needs],
        "bids": [{key: value for key, value in asdict(bid).items() if value != ""} for bid in bids],
    }
    return json.dumps(case, default=str, indent=1, ensure_ascii=False).encode()


def read_case(content: bytes, name: str) -> Case:
    """`Refused` names the first fault of each bid by its path, such as `bids[2].mw`."""
    case = read_json(name, content)
    case.refuse_misspelt(("direction", "need_mw", "tolerance_mw", "limit_price", "bids"))
    needs = _needs(case)
    bids: dict[str, Bid] = {}
    problems: list[Problem] = []
    for item in case.get("bids").items():
        try:
            bid = _bid(item, needs)
            if bids.setdefault(bid.id, bid) is not bid:
                item.get("id").refuse(Text("More than one bid has the id “{id}”.", id=bid.id))
        except Refused as refusal:
            problems += refusal.problems
    if problems:
        raise Refused(*problems)
    return Case(needs, list(bids.values()))


def _needs(case: Node) -> list[Need]:
    sizes = case.get("need_mw").items()
    if not 1 <= len(sizes) <= MOST_QUARTERS:
        case.get("need_mw").refuse(Text("Give the MW of each quarter, from 1 to {most} quarters.", most=MOST_QUARTERS))
    others = (case.get("direction"), case.get("tolerance_mw", None), case.get("limit_price", None))
    needs = []
    for mw, direction, band, limit in zip(sizes, *(_by_quarter(node, len(sizes)) for node in others), strict=True):
        need = Need(_direction(direction), mw.number(), _optional(band) or ZERO, _optional(limit))
        for key, message in need_faults(need):
            {"mw": mw, "tolerance_mw": band, "limit_price": limit}[key].refuse(message)
        needs.append(need)
    return needs


def _by_quarter(node: Node, count: int) -> list[Node]:
    if not isinstance(node.value, list):
        return [node] * count
    if len(node.value) != count:
        node.refuse(Text("Give one value, or a list of {count}: one for each quarter.", count=count))
    return node.items()


def _bid(item: Node, needs: list[Need]) -> Bid:
    item.refuse_misspelt(_BID_KEYS)
    quarter = item.get("quarter").whole(1, len(needs))
    exclusive, multipart, linked, unit = (
        _name(item.get(key)) if item.value.get(key) not in (None, "") else "" for key in _NAMES
    )
    bid = Bid(
        id=_name(item.get("id")),
        quarter=quarter,
        direction=_direction(item.get("direction", needs[quarter - 1].direction)),
        mw=item.get("mw").number(),
        price=item.get("price").number(),
        min_mw=item.get("min_mw", 0).number(),
        exclusive=exclusive,
        multipart=multipart,
        linked=linked,
        unit=unit,
        rest_minutes=item.get("rest_minutes", 0).whole(0, MOST_REST_MINUTES),
    )
    for key, message in bid_faults(bid):
        item.get(key).refuse(message)
    return bid


def _direction(node: Node) -> Direction:
    return Direction(node.choice(list(Direction)))


def _optional(node: Node) -> Decimal | None:
    return None if node.value is None else node.number()


def _name(node: Node) -> str:
    name = str(node.value) if type(node.value) is int else node.text()
    if not name.isprintable():
        node.refuse(Text("A name may hold printable characters only."))
    return name
