"""JSON that people write: each value is checked as it is read, and a refusal names its key."""

import json
from collections.abc import Collection
from dataclasses import dataclass
from datetime import UTC, date, datetime
from decimal import Decimal, InvalidOperation
from difflib import get_close_matches
from typing import Any, NoReturn

from market.foundation.errors import Problem, Refused
from market.foundation.numbers import parse_number
from market.foundation.text import Text
from market.foundation.time.local import instants

YEARS = range(2000, 2100)
LARGEST = Decimal(10) ** 12
_REQUIRED: Any = object()


@dataclass(frozen=True)
class Node:
    value: Any
    file: str = ""
    path: str = ""

    def refuse(self, cause: Text) -> NoReturn:
        message = Text("{key}: {cause}", key=self.path, cause=cause) if self.path else cause
        raise Refused(Problem(message, file=self.file))

    def get(self, key: str, default: Any = _REQUIRED) -> "Node":
        """A key of an object. A null counts as left out."""
        found = self._object().get(key)
        child = Node(default if found is None else found, self.file, f"{self.path}.{key}".lstrip("."))
        if child.value is _REQUIRED:
            child.refuse(Text("This key is missing."))
        return child

    def has(self, key: str) -> bool:
        return self._object().get(key) is not None

    def refuse_misspelt(self, known: Collection[str]) -> None:
        """Other keys are let be, but a near miss would silently stand for an optional key left out."""
        for key in self._object():
            if key not in known and (near := get_close_matches(key.casefold(), list(known), 1, 0.8)):
                self.refuse(Text("There is no key “{key}”. Is it “{near}”?", key=key, near=near[0]))

    def items(self) -> list["Node"]:
        if not isinstance(self.value, list):
            self.refuse(Text("This must be a list, in square brackets."))
        return [Node(item, self.file, f"{self.path}[{index}]") for index, item in enumerate(self.value)]

    def text(self) -> str:
        if not isinstance(self.value, str) or not self.value.strip():
            self.refuse(Text("This must be a text, in quotes."))
        return self.value.strip()

    def choice(self, choices: Collection[str]) -> str:
        found = {choice.casefold(): choice for choice in choices}.get(self.text().casefold())
        if found is None:
            self.refuse(Text("“{value}” is not one of: {known}.", value=self.text(), known=", ".join(choices)))
        return found

    def flag(self) -> bool:
        if not isinstance(self.value, bool):
            self.refuse(Text("This must be true or false."))
        return self.value

    def number(self, least: Decimal | int = -LARGEST, most: Decimal | int = LARGEST) -> Decimal:
        """A number, or a text that holds one."""
        if isinstance(self.value, bool) or not isinstance(self.value, str | int | Decimal):
            self.refuse(Text("This must be a number."))
        try:
            number = parse_number(str(self.value), ".")
        except Refused as refusal:
            self.refuse(refusal.problems[0].message)
        if not least <= number <= most:
            self.refuse(Text("This must be between {least} and {most}.", least=Decimal(least), most=Decimal(most)))
        return number

    def whole(self, least: int, most: int) -> int:
        number = self.number(least, most)
        if number % 1:
            self.refuse(Text("This must be a whole number."))
        return int(number)

    def day(self) -> date:
        try:
            day = date.fromisoformat(str(self.value).strip())
        except ValueError:
            self.refuse(Text("“{value}” is not a date such as 2026-01-28.", value=self.value))
        self._check_year(day)
        return day

    def moment(self) -> datetime:
        """In UTC. A time with no offset is Madrid's."""
        try:
            moment = datetime.fromisoformat(str(self.value).strip())
        except ValueError:
            self.refuse(Text("“{value}” is not a time such as 2026-01-28T08:00:00+01:00.", value=self.value))
        self._check_year(moment)
        meant = [moment] if moment.tzinfo else instants(moment)
        if len(meant) != 1:
            self.refuse(Text("The clocks change at “{value}”: add its offset, +01:00 or +02:00.", value=self.value))
        return meant[0].astimezone(UTC)

    def _check_year(self, day: date) -> None:
        if day.year not in YEARS:
            self.refuse(Text("Give a year between 2000 and 2099."))

    def _object(self) -> dict[str, Any]:
        if not isinstance(self.value, dict):
            self.refuse(Text("This must be an object, in curly brackets."))
        return self.value


def read_json(name: str, content: bytes) -> Node:
    """Numbers stay exact, and a key given twice is refused."""
    try:
        try:
            text = content.decode(json.detect_encoding(content))
        except UnicodeDecodeError:
            text = content.decode("cp1252")
        return Node(json.loads(text, parse_float=Decimal, parse_constant=str, object_pairs_hook=_once_each), name)
    except json.JSONDecodeError as error:
        if not error.doc.strip():
            raise Refused(Problem(Text("The file is empty."), file=name)) from None
        cause = Text(
            "This is not valid JSON at “{found}”. Check quotes and brackets; "
            "comments and a last comma are not allowed.",
            found=error.doc[error.pos : error.pos + 20].partition("\n")[0],
        )
        raise Refused(Problem(cause, file=name, row=error.lineno)) from None
    except (ValueError, InvalidOperation, RecursionError):
        raise Refused(Problem(Text("This is not a JSON file."), file=name)) from None
    except Refused as refusal:
        raise Refused(Problem(refusal.problems[0].message, file=name)) from None


def _once_each(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in pairs:
        if key in found:
            raise Refused(Text("The key “{key}” is given twice.", key=key))
        found[key] = value
    return found
