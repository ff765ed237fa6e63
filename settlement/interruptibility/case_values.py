"""The values of a case file, each read with its place so that a refusal can name it."""

import json
import re
from collections.abc import Callable, Collection
from dataclasses import dataclass
from datetime import UTC, date, datetime
from decimal import Decimal
from typing import Any, NoReturn, TypeVar

from market.foundation.errors import Problem, Refused
from market.foundation.text import Text

T = TypeVar("T")
_NUMBER = re.compile(r"[+-]?\d{1,12}(\.\d{1,30})?", re.A)


@dataclass(frozen=True)
class Node:
    value: Any
    file: str
    key: str = ""

    def refuse(self, cause: object) -> NoReturn:
        message = Text("{key}: {cause}", key=self.key, cause=cause) if self.key else Text("{cause}", cause=cause)
        raise Refused(Problem(message, file=self.file))

    def get(self, name: str) -> "Node | None":
        if not isinstance(self.value, dict):
            self.refuse(Text("This must be an object with keys."))
        found = self.value.get(name)
        return None if found is None else Node(found, self.file, f"{self.key}.{name}".lstrip("."))

    def __getitem__(self, name: str) -> "Node":
        return self.get(name) or self.refuse(Text("The key “{name}” is missing.", name=name))

    def only(self, names: Collection[str]) -> None:
        """A misspelt key would otherwise change the money in silence."""
        self.get("")
        for name in self.value:
            if name not in names:
                self.refuse(Text("Unknown key “{name}”. Use: {known}.", name=name, known=", ".join(names)))

    def items(self) -> list["Node"]:
        if not isinstance(self.value, list):
            self.refuse(Text("This must be a list."))
        return [Node(item, self.file, f"{self.key}[{index}]") for index, item in enumerate(self.value)]

    def number(self, positive: bool = False) -> Decimal:
        typed = f"{self.value:f}" if isinstance(self.value, Decimal) else str(self.value).strip()
        if not _NUMBER.fullmatch(typed):
            self.refuse(Text("“{value}” is not a number written like 1250.5.", value=typed[:40]))
        number = Decimal(typed)
        if number < 0 or (positive and not number):
            self.refuse(Text("This must be above zero.") if positive else Text("This cannot be negative."))
        return number

    def whole(self, positive: bool = False) -> int:
        number = self.number(positive)
        if number != int(number):
            self.refuse(Text("“{value}” is not a whole number.", value=self.value))
        return int(number)

    def day(self) -> date:
        return self._dated(date.fromisoformat, "2017-01-31")

    def month(self) -> date:
        return self._dated(lambda typed: date.fromisoformat(f"{typed}-01"), "2017-01")

    def moment(self) -> datetime:
        example = "2017-01-31T19:00:00Z"
        moment = self._dated(datetime.fromisoformat, example)
        if moment.tzinfo is None:
            self.refuse(Text("Give the time with its offset, like {example}.", example=example))
        return moment.astimezone(UTC)

    def attempt(self, build: Callable[[], T]) -> T:
        """Put this place on a rule's own refusal."""
        try:
            return build()
        except Refused as refusal:
            self.refuse(refusal)

    def _dated(self, parse: Callable[[str], Any], example: str) -> Any:
        try:
            found = parse(str(self.value).strip())
        except ValueError:
            found = None
        if found is None or not 2000 <= found.year < 2100:
            self.refuse(Text("“{value}” is not a date written like {example}.", value=self.value, example=example))
        return found


def parse(content: bytes, file: str) -> Node:
    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for name, value in pairs:
            if name in found:
                raise Refused(Problem(Text("The key “{name}” appears twice.", name=name), file=file))
            found[name] = value
        return found

    try:
        return Node(json.loads(content, parse_float=_decimal, object_pairs_hook=without_repeats), file)
    except json.JSONDecodeError as error:
        message = Text("This is not valid JSON: {cause}.", cause=error.msg)
        raise Refused(Problem(message, file=file, row=error.lineno)) from None
    except (ValueError, RecursionError):
        raise Refused(Problem(Text("This is not a JSON text in UTF-8."), file=file)) from None


def _decimal(typed: str) -> Decimal | str:
    """An exponent too large to write out stays as text, to be refused where it is read."""
    return typed if re.search(r"[eE][+-]?\d{3}", typed) else Decimal(typed)
