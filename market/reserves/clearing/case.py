"""A clearing's inputs as the JSON file that `clear_reserves` reads."""

import difflib
import json
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass
from decimal import Decimal
from typing import Any

from market.foundation.errors import Problem, Refused
from market.foundation.numbers import parse_number
from market.foundation.text import Text
from market.reserves.product import ZERO, Bid, Direction, Need, bid_faults, need_faults

MOST_QUARTERS = 100
_CASE_KEYS = ("direction", "need_mw", "tolerance_mw", "limit_price", "bids")
_NAMES = ("exclusive", "multipart", "linked", "unit")
_BID_KEYS = ("id", "quarter", "direction", "mw", "min_mw", "price", "rest_minutes", *_NAMES)


@dataclass(frozen=True)
class Case:
    needs: list[Need]
    bids: list[Bid]
    warnings: list[Problem]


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
    """Raises `Refused` with every fault, each at its path, such as `bids[2].mw`."""
    reader = _Reader(name)
    case = reader.parse(content)
    reader.note_unknown(case, _CASE_KEYS, "")
    needs = reader.needs(case)
    bids = reader.bids(case, needs) if needs else []
    if reader.problems:
        raise Refused(*reader.problems)
    return Case(needs, bids, reader.warnings)


class _Reader:
    def __init__(self, name: str) -> None:
        self.name = name
        self.problems: list[Problem] = []
        self.warnings: list[Problem] = []

    def parse(self, content: bytes) -> dict[str, Any]:
        try:
            case = json.loads(content, parse_float=str, parse_int=str, parse_constant=str, object_pairs_hook=self._keys)
        except json.JSONDecodeError as error:
            message = Text("This is not valid JSON, from character {number} of the row.", number=error.colno)
            raise Refused(Problem(message, file=self.name, row=error.lineno)) from None
        except (UnicodeError, RecursionError):
            raise Refused(Problem(Text("This is not a JSON file in UTF-8."), file=self.name)) from None
        if not isinstance(case, dict):
            raise Refused(Problem(Text("A case is an object with direction, need_mw and bids."), file=self.name))
        return case

    def needs(self, case: dict[str, Any]) -> list[Need]:
        sizes = case.get("need_mw")
        if not isinstance(sizes, list) or not 1 <= len(sizes) <= MOST_QUARTERS:
            self._fault("need_mw", Text("Give a list with the MW of each quarter, {most} at most.", most=MOST_QUARTERS))
            return []
        columns = [self._by_quarter(case, key, len(sizes)) for key in _CASE_KEYS[:4]]
        needs = []
        for direction, mw, band, limit in zip(*columns, strict=True):
            need = Need(
                self._direction(*direction),
                self._number(*mw),
                ZERO if band[1] is None else self._number(*band),
                None if limit[1] is None else self._number(*limit),
            )
            paths = {"mw": mw[0], "tolerance_mw": band[0], "limit_price": limit[0]}
            for key, message in need_faults(need):
                self._fault(paths[key], message)
            needs.append(need)
        return needs

    def bids(self, case: dict[str, Any], needs: list[Need]) -> list[Bid]:
        items = case.get("bids")
        if not isinstance(items, list):
            self._fault("bids", Text("Give a list of bids, which may be empty."))
            return []
        bids = [bid for index, item in enumerate(items) if (bid := self._bid(item, f"bids[{index}]", needs))]
        for name, count in Counter(bid.id for bid in bids).items():
            if count > 1:
                self._fault("bids", Text("More than one bid has the id “{id}”.", id=name))
        return bids

    def note_unknown(self, item: dict[str, Any], known: Sequence[str], path: str) -> None:
        """A misspelt key would silently change the result, so it is a fault. Any other is only a remark."""
        for key in item:
            if key in known:
                continue
            if near := difflib.get_close_matches(key.lower(), [k for k in known if k not in item], 1, 0.82):
                self._fault(path + key, Text("This key is unknown. Did you mean “{key}”?", key=near[0]))
            else:
                self.warnings.append(self._problem(path + key, Text("This key is unknown, and was ignored.")))

    def _bid(self, item: Any, path: str, needs: list[Need]) -> Bid | None:
        if not isinstance(item, dict):
            self._fault(path, Text("A bid is an object with id, quarter, mw and price."))
            return None
        before = len(self.problems)
        name = self._name(f"{path}.id", item.get("id"))
        if not name and len(self.problems) == before:
            self._fault(f"{path}.id", Text("This value is missing."))
        path = f"{path} (“{name}”)." if name else f"{path}."
        self.note_unknown(item, _BID_KEYS, path)
        given = {"min_mw": "0", "rest_minutes": "0"} | {key: value for key, value in item.items() if value is not None}
        quarter = self._whole(f"{path}quarter", given.get("quarter"), 1, len(needs))
        bid = Bid(
            id=name,
            quarter=quarter,
            direction=self._direction(f"{path}direction", given.get("direction", needs[quarter - 1].direction)),
            rest_minutes=self._whole(f"{path}rest_minutes", given["rest_minutes"], 0, 24 * 60),
            **{key: self._number(path + key, given.get(key)) for key in ("mw", "min_mw", "price")},  # type: ignore[arg-type]
            **{key: self._name(path + key, given.get(key)) for key in _NAMES},  # type: ignore[arg-type]
        )
        if len(self.problems) == before:
            for key, message in bid_faults(bid):
                self._fault(path + key, message)
        return bid if name else None

    def _by_quarter(self, case: dict[str, Any], key: str, count: int) -> list[tuple[str, Any]]:
        """One value for all quarters, or a list with one for each."""
        value = case.get(key)
        if not isinstance(value, list):
            return [(key, value)] * count
        if len(value) != count:
            self._fault(key, Text("Give one value, or a list of {count}: one for each quarter.", count=count))
            return [(key, None)] * count
        return [(f"{key}[{index}]", item) for index, item in enumerate(value)]

    def _direction(self, path: str, value: Any) -> Direction:
        if isinstance(value, str) and value.strip().lower() in tuple(Direction):
            return Direction(value.strip().lower())
        self._fault(path, Text("The direction is “up” or “down”."))
        return Direction.UP

    def _number(self, path: str, value: Any) -> Decimal:
        if value is None:
            self._fault(path, Text("This value is missing."))
            return ZERO
        try:
            return parse_number(value if isinstance(value, str) else json.dumps(value)[:40], ".")
        except Refused as refusal:
            self._fault(path, refusal.problems[0].message)
            return ZERO

    def _whole(self, path: str, value: Any, least: int, most: int) -> int:
        before = len(self.problems)
        number = self._number(path, value)
        if least <= number <= most and number == int(number):
            return int(number)
        if len(self.problems) == before:
            self._fault(path, Text("Give a whole number from {least} to {most}.", least=least, most=most))
        return least

    def _name(self, path: str, value: Any) -> str:
        if value is None or (isinstance(value, str) and value.isprintable()):
            return (value or "").strip()
        self._fault(path, Text("Give a name, as text."))
        return ""

    def _keys(self, pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        for key, count in Counter(key for key, _ in pairs).items():
            if count > 1:
                self._fault(key, Text("This key appears twice in one object."))
        return dict(pairs)

    def _problem(self, path: str, message: Text) -> Problem:
        return Problem(Text("{place}: {cause}", place=path, cause=message), file=self.name)

    def _fault(self, path: str, message: Text) -> None:
        problem = self._problem(path, message)
        if problem not in self.problems[-8:]:  # a value given once for all quarters is wrong only once
            self.problems.append(problem)
