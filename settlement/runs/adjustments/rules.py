"""Adjustments as entries. A run pins them beside the service's own inputs, and a bundle has them in a file."""

from collections.abc import Mapping
from decimal import Decimal
from pathlib import Path
from typing import Any

from market.foundation.json_input import Node, read_json
from market.foundation.numbers import cents
from market.foundation.text import Text
from settlement.runs.entries import Entry

CONCEPT, LABEL = "AJUSTE", Text("Adjustment")
KEY, FILE = "adjustments", "adjustments.json"
MOST_EUROS = 1_000_000_000
_ONE = Decimal(1)


def service_inputs(inputs: Mapping[str, Any] | None) -> dict[str, Any] | None:
    """What the service pinned. None if the month holds adjustments alone."""
    if inputs is None:
        return None
    own = {key: value for key, value in inputs.items() if key != KEY}
    return own if own or KEY not in inputs else None


def pinned_entries(inputs: Mapping[str, Any] | None) -> list[Entry]:
    return _entries(Node(dict(inputs), FILE)) if inputs and KEY in inputs else []


def folder_entries(folder: Path) -> list[Entry]:
    path = folder / FILE
    return _entries(read_json(FILE, path.read_bytes())) if path.is_file() else []


def _entries(node: Node) -> list[Entry]:
    return list(map(_entry, node.get(KEY).items()))


def _entry(node: Node) -> Entry:
    node.refuse_misspelt(("number", "start", "amount", "reason", "basis"))
    amount = cents(node.get("amount").number(-MOST_EUROS, MOST_EUROS))
    detail = {name: node.get(name).value for name in ("number", "reason", "basis") if node.has(name)}
    return Entry(CONCEPT, node.get("start").moment(), _ONE, amount, _ONE, amount, "RUN-6", detail=detail)
