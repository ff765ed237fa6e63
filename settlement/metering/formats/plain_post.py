"""A gateway's usual post, read without looking for a table in it. Anything else is left to the table reader."""

import re
from collections import defaultdict
from datetime import datetime
from decimal import Decimal
from itertools import pairwise
from typing import Any

from settlement.metering.formats.notes import Notes
from settlement.metering.series import Kind, Series, to_ms

_KEYS = ({"uf", "time", "mw"}, {"uf", "time", "mw", "valid"})
_NAME = re.compile(r"[A-Za-z][\w/-]{0,59}", re.ASCII)
_TIME = re.compile(r"20\d\d-\d\d-\d\dT(?:[01]\d|2[0-3]):\d\d:[0-5]\d(?:\.\d{3}(?:000)?)?(?:Z|\+0[012]:00)", re.ASCII)
_MW = re.compile(r"-?(?:\d|[1-9]\d|[1-8]\d\d)(?:\.\d{1,6})?", re.ASCII)


def read(document: Any, notes: Notes) -> list[Series]:
    """Nothing, unless every record is a valid sample as the API's reference shows one, with each UF's in order."""
    if notes.kind is not Kind.TELEMETRY or notes.mapping or notes.read_as or not isinstance(document, list):
        return []
    samples = defaultdict(list)
    for record in document:
        if not (isinstance(record, dict) and record.keys() == document[0].keys() and (sample := _sample(record))):
            return []
        samples[record["uf"]].append(sample)
    if any(one[0] >= other[0] for own in samples.values() for one, other in pairwise(own)):
        return []
    notes.format, notes.unit_read = "telemetry", "MW"
    return [
        Series.of(Kind.TELEMETRY, [time for time, _ in own], [watts for _, watts in own], id=name)
        for name, own in samples.items()
    ]


def _sample(record: dict[str, Any]) -> tuple[int, int] | None:
    if record.keys() not in _KEYS or record.get("valid", True) is not True or not isinstance(record["uf"], str):
        return None
    time, mw = str(record["time"]), str(record["mw"])
    if not (_NAME.fullmatch(record["uf"]) and _TIME.fullmatch(time) and _MW.fullmatch(mw)):
        return None
    try:
        return to_ms(datetime.fromisoformat(time)), int(Decimal(mw).scaleb(6))
    except ValueError:
        return None
