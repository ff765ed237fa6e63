"""Columns that say whether a value is good, in a flag, a word or a code."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any

from market.foundation.errors import Refused
from market.foundation.tables import cells
from market.foundation.tables.headers import Place
from market.foundation.text import Text
from settlement.metering.formats.labels import words

MOST_CODES = 8  # different ones, in a column that may as well hold measurements
OPC_GOOD = range(192, 256)
OPC_UA_UNCERTAIN, METER_INVALID = 1 << 30, 128
_GOOD = re.compile(r"(?:good|valid[oa]?|ok|buen[oa]?|bien|bo|bona|correct[oae]?|normal)\b")
_BAD = re.compile(
    r"(?:bad|invalid[oa]?|no valid[oa]?|not|nok|ko|mal[oa]?|dolenta?|uncertain|inciert[oa]|incerta?|dudos[oa]"
    r"|dubtos[ao]?|doubtful|questionable|suspect|stale|incorrect[oae]?|errone[oa]|substituted|sustituid[oa])\b"
)
_STATE = re.compile(
    r"\b(?:time ?out|bad|shut\w*|fail\w*|fallo|error|off ?line|configure|disconnected|desconectad[oa]|invalid[oa]?"
    r"|overflow|unavailable|disabled|(?:no|sin|sense) (?:good|data|datos?|dades|result|sample|valor|senal|comunica\w+)"
    r"|pt created|scan off|not connect\w*|(?:over|under) ?range|out of serv\w*|fuera de \w+|unit down)\b"
)


class Codes(Enum):
    """How a column's numbers are read."""

    FLAG = auto()  # 1 is good
    FAULT = auto()  # 0, or nothing, is good
    OPC = auto()
    METER = auto()
    UNCLEAR = auto()


_NAMES = {
    "flag": r"is valid|valid|valido|valida|validez|validesa|validity|ok",
    "quality": r"(?:opc |data )?quality(?: code| detail)?|(?:codigo )?(?:de )?calidad|qualitat"
    r"|qual|qlty|qc|fiabilidad|reliability",
    "status": r"status(?: code)?|state|estado|estat|flag|cal|q",
    "fault": r"error|questionable|invalid|invalido|invalida",
}
_NAMED = {
    sort: re.compile(rf"(?:(?P<before>.+?) )??(?:{names})\d*(?: (?:de |of )?(?P<after>.+))?")
    for sort, names in _NAMES.items()
}


@dataclass(frozen=True)
class Quality(Place):
    codes: Codes = Codes.FLAG
    good: frozenset[str] = frozenset()  # where the sender has said which marks are good


def subject_of(header: str) -> tuple[str, str] | None:
    """If a header names a mark of quality: its sort, and the words that say whose it is."""
    said = words(header)
    for sort, shape in _NAMED.items():
        if (found := shape.fullmatch(said)) and not (found["before"] and found["after"]):
            return sort, found["before"] or found["after"] or ""
    return None


def column(
    index: int, header: str, sort: str, sample: Iterable[Any], of_meter: bool = False, of_a_series: bool = False
) -> Quality | None:
    """None for a column, such as `Status`, whose cells do not show that it is one of quality. Less proof is asked
    of one that names a series."""
    marks = Counter(mark for cell in sample if (mark := _mark(cell)))
    numbers = {int(mark): count for mark, count in marks.items() if mark.isdigit()}
    opc = any(number in OPC_GOOD for number in numbers)
    if sort == "status":
        coded = 0 < len(numbers) == len(marks) <= MOST_CODES
        suggestive = of_a_series and not header.lower().endswith("q")  # which is also reactive power
        likely = suggestive and ((coded and len(numbers) > 1) or any(map(_BAD.match, marks)))
        likely = likely or (suggestive and bool(marks) and all(map(is_state, marks)))
        if not (likely or (coded and 192 in numbers) or any(map(_GOOD.match, marks))):
            return None
    if sort in ("flag", "fault"):
        codes = Codes.FAULT if sort == "fault" else Codes.OPC if opc else Codes.FLAG
    elif of_meter and numbers and max(numbers, key=numbers.__getitem__) == 0:
        codes = Codes.METER
    elif opc or any(number >= OPC_UA_UNCERTAIN for number in numbers):
        codes = Codes.OPC if opc else Codes.FAULT
    else:
        mostly_ones = numbers.keys() <= {0, 1} and numbers.get(1, 0) > numbers.get(0, 0)
        codes = Codes.FLAG if mostly_ones or (marks and not numbers) else Codes.UNCLEAR
    return Quality(index, header, None, codes)


def is_good(cell: Any, place: Place) -> bool:
    mark, quality = _mark(cell), place if isinstance(place, Quality) else Quality(place.index, place.header)
    if quality.good:
        return mark in {_mark(good) for good in quality.good}
    if _GOOD.match(mark) or _BAD.match(mark) or is_state(cell):
        return bool(_GOOD.match(mark))
    if quality.codes is Codes.FAULT:
        return not mark or (int(mark) == 0 if mark.isdigit() else not cells.read_flag(cell))
    if not mark:
        raise Refused(Text("The cell is empty, and needs a value."))
    if not mark.isdigit() or quality.codes is Codes.FLAG:
        return cells.read_flag(cell)
    if quality.codes is Codes.UNCLEAR:
        raise Refused(Text("A quality code is not clear. Name the column “valid”, with 1 for valid and 0 for invalid."))
    return int(mark) in OPC_GOOD if quality.codes is Codes.OPC else int(mark) < METER_INVALID


def is_state(cell: Any) -> bool:
    """What a historian writes in place of a value, such as `I/O Timeout`."""
    return (
        isinstance(cell, str) and not cell.lstrip()[:1].isdigit() and bool(_STATE.search(words(cells.read_text(cell))))
    )


def _mark(cell: Any) -> str:
    text = "" if cell is None else re.sub(r"[.,]0+$", "", cells.read_text(cell))
    if re.fullmatch(r"0x[0-9a-f]{1,8}", text, re.I):
        return str(int(text, 16))
    return text if re.fullmatch(r"-?\d+[.,]\d+|-\d+", text) else words(text)
