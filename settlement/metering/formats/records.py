"""JSON: a list of records is a table whose header is their keys."""

import re
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from market.foundation.json_input import read_json
from market.foundation.tables import decoding
from market.foundation.tables.grids import Grid, Line
from market.foundation.tables.sources import Source, TooLarge
from market.foundation.text import Text

MOST_KEYS, MOST_WRAPPERS = 1000, 4
MOST_OBJECTS = 1_000_000
_ERRORS = re.compile(r"error|warning", re.I)
_ABOUT = re.compile(r"^(?:status|message|success)$|error", re.I)  # of the reply, not of its readings


def load(source: Source) -> Any:
    """One document, or one on each line."""
    text = decoding.text(source).strip()
    if text.startswith("```"):
        text = text.partition("\n")[2].removesuffix("```").strip()
    if text.count("{") + text.count("[") > MOST_OBJECTS:  # parsed, 60 MB of empty ones would take gigabytes
        raise source.refusal(
            Text("The table has over {count} rows, which is the limit.", count=MOST_OBJECTS), kind=TooLarge
        )
    lines = [line.strip() for line in text.splitlines() if line.strip()]
    if len(lines) > 1 and all(line.startswith("{") and line.endswith("}") for line in lines):
        text = "[" + ",\n".join(lines) + "]"
    return read_json(source.name, text.encode()).value


def records_in(source: Source, document: Any) -> list[dict[str, Any]]:
    """The list itself, or the one list of readings in an object, whose other keys then hold for every record."""
    shared: dict[str, Any] = {}
    errors = errors_in(document)
    for _ in range(MOST_WRAPPERS):
        if not isinstance(document, dict):
            break
        inner = {key: value for key, value in document.items() if isinstance(value, list | dict)}
        filled = [value for key, value in inner.items() if value and not _ERRORS.search(key)]
        found: list[Any] = [value for value in filled if isinstance(value, list)]
        found = found or [v for v in filled if _has_list(v)]
        if len(found) > 1:
            found = [value for value in found if isinstance(value, list) and isinstance(value[0], dict)]
        if not found and not errors and not any(isinstance(value, list) for value in inner.values()):
            document = [document]
        else:
            shared |= {key: value for key, value in document.items() if key not in inner and not _ABOUT.search(key)}
            document = found[0] if len(found) == 1 else []
    if not isinstance(document, list) or not document or not all(isinstance(record, dict) for record in document):
        raise source.refusal(errors or Text("The JSON holds no e·sios indicator and no list of readings."))
    return [shared | record for record in document]


def errors_in(document: Any) -> Text | None:
    """What Datadis says of the distributors that did not answer."""
    listed = document.get("distributorError") if isinstance(document, dict) else None
    errors = [error for error in (listed if isinstance(listed, list) else [listed]) if error]
    said = [" ".join(map(str, error.values())) if isinstance(error, dict) else str(error) for error in errors]
    words = _cell("; ".join(said)[:300])
    return (
        Text("A distributor answered with an error, so readings may be missing: {error}", error=words) if said else None
    )


def _has_list(value: Any) -> bool:
    return isinstance(value, dict) and any(isinstance(inner, list) and inner for inner in value.values())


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
