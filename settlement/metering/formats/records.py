"""JSON: a list of records is a table whose header is their keys."""

from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from market.foundation.json_input import read_json
from market.foundation.tables import decoding
from market.foundation.tables.grids import Grid, Line
from market.foundation.tables.sources import Source
from market.foundation.text import Text

MOST_KEYS = 1000


def load(source: Source) -> Any:
    """One document, or one on each line."""
    text = decoding.text(source).strip()
    if text.startswith("```"):
        text = text.partition("\n")[2].removesuffix("```").strip()
    lines = [line.strip() for line in text.splitlines() if line.strip()]
    if len(lines) > 1 and all(line.startswith("{") and line.endswith("}") for line in lines):
        text = "[" + ",\n".join(lines) + "]"
    return read_json(source.name, text.encode()).value


def records_in(source: Source, document: Any) -> list[dict[str, Any]]:
    """The list itself, or the one list in an object, whose other keys then hold for every record."""
    shared: dict[str, Any] = {}
    if isinstance(document, dict):
        lists = [value for value in document.values() if isinstance(value, list) and value]
        shared = {key: value for key, value in document.items() if not isinstance(value, list | dict)}
        document = lists[0] if len(lists) == 1 else [] if lists else [document]
    if not isinstance(document, list) or not document or not all(isinstance(record, dict) for record in document):
        raise source.refusal(Text("The JSON holds no e·sios indicator and no list of readings."))
    return [shared | record for record in document]


def grid_of(source: Source, records: list[dict[str, Any]]) -> Grid:
    """Its rows are numbered as the records are, from 1."""
    keys = list(dict.fromkeys(key for record in records for key in record))[:MOST_KEYS]

    def rows() -> Iterator[Line]:
        if not keys:
            return
        yield 0, keys
        for number, record in enumerate(records, 1):
            yield number, [_cell(record.get(key)) for key in keys]

    return Grid(source, rows, points=True, lettered=False)


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        return value.encode(errors="replace").decode()
    return "" if value is None else value if isinstance(value, int | Decimal) else ascii(value)[:60]
