"""One cell's value, by the kind of its column."""

import math
import re
import unicodedata
from collections.abc import Iterable
from datetime import date, time, timedelta
from decimal import Decimal

from market.foundation import numbers
from market.foundation.errors import Refused
from market.foundation.numbers import DecimalMark
from market.foundation.tables.columns import Column
from market.foundation.tables.units import Unit, convert, fits, fold, unit_named
from market.foundation.tables.workbooks import UNCALCULATED
from market.foundation.text import Text

LARGEST = 10**15
_YES = {"si", "s", "yes", "y", "1", "true", "t", "verdadero", "v", "x"}
_NO = {"no", "n", "0", "false", "f", "falso"}
_ONES = str.maketrans("23456789", "1" * 8)  # what a number proves depends on its shape, and shapes are few
_ERROR = re.compile(r"#(?:N/[AD]|[¡¿]?[A-ZÚ/0]{3,12}[!?]|#{2,})|Err:\d{3}")
_INVISIBLE = re.compile(
    r"\x1b\[[\d;]*m|[\x00-\x08\x0e-\x1b\x7f-\x84\x86-\x9f\xad\u200b\u200e\u200f\u202a-\u202e\ufeff]"
)
_WITH_UNIT = re.compile(r"(€?)\s*(.*?[\d.,])\s*([^\d\s.,][^\d]*)?")


def check_not_error(value: object) -> None:
    if value == UNCALCULATED:
        raise Refused(Text("The formula has no stored result. Open the workbook, let it calculate, and save it."))
    if isinstance(value, str) and _ERROR.fullmatch(value.strip()):
        raise Refused(Text("The cell holds the spreadsheet error {value}.", value=value.strip()))


def read_text(value: object) -> str:
    if isinstance(value, float):
        return numbers.plain(Decimal(f"{value:.15g}"))
    text = str(value)
    if not (text.isascii() and text.isprintable()):
        text = unicodedata.normalize("NFC", _INVISIBLE.sub("", text))
    text = " ".join(text.split())
    # The apostrophe with which a CSV export keeps such a text from being a formula.
    return text[1:] if text.startswith(("'=", "'+", "'-", "'@")) else text


def read_flag(value: object) -> bool:
    word = re.sub(r"[.,]0+$", "", fold(read_text(value)))
    if word not in _YES and word not in _NO:
        raise Refused(Text("“{value}” is neither yes nor no.", value=_short(value)))
    return word in _YES


def read_choice(value: object, column: Column) -> str:
    typed = _squeezed(read_text(value))
    for choice, spellings in column.choices.items():
        if any(typed == _squeezed(spelling) for spelling in (choice, *spellings)):
            return choice
    options = ", ".join(column.label(choice) for choice in column.choices)
    raise Refused(Text("“{value}” is not one of: {options}.", value=_short(value), options=options))


def marks_shown(values: Iterable[object]) -> set[DecimalMark]:
    """The decimal marks that these cells prove: `12,5` and `1.250.000` prove a comma, `1.500` nothing."""
    shown: set[DecimalMark] = set()
    for shape in {value.translate(_ONES) for value in values if isinstance(value, str)}:
        if ("," in shape or "." in shape) and len(found := numbers.readings(_split_unit(shape)[0])) == 1:
            shown.update(found)
    return shown


def is_ambiguous(value: object) -> bool:
    return isinstance(value, str) and len(set(numbers.readings(_split_unit(value)[0]).values())) > 1


def read_number(
    value: object, mark: DecimalMark | None = None, stated: Unit | None = None, wanted: Unit | None = None
) -> Decimal:
    """In the `wanted` unit, from the cell's own unit if it has one, else from the header's `stated` one."""
    if isinstance(value, date | time | timedelta):
        raise Refused(Text("The cell holds a date or a time ({value}), where a number is expected.", value=value))
    if isinstance(value, int | Decimal) and not isinstance(value, bool):
        number = Decimal(value) if Decimal(value).adjusted() > -30 else Decimal(0)
    elif isinstance(value, float) and math.isfinite(value):
        number = Decimal(f"{value:.15g}")  # the digits that a spreadsheet shows, without binary noise
    else:
        digits, own = _split_unit(str(value))
        if own and not (wanted and fits(own, wanted)):
            digits = str(value)
        stated = own or stated
        number = numbers.parse_number(_short(digits), mark)
    if number.copy_abs() >= LARGEST:
        raise Refused(Text("{value} is too large.", value=_short(value)))
    number = Decimal(f"{number + 0:f}")
    return convert(number, stated, wanted) if stated and wanted else number


def read_whole(value: object, mark: DecimalMark | None = None) -> int:
    number = read_number(value, mark)
    if number != int(number):
        raise Refused(Text("“{value}” is not a whole number.", value=_short(value)))
    return int(number)


def _split_unit(typed: str) -> tuple[str, Unit | None]:
    text = (typed if typed.isascii() else unicodedata.normalize("NFKC", _INVISIBLE.sub("", typed))).strip()
    text = text.removeprefix("'")
    if text[-1:].isdigit() and text[0] != "€":
        return text, None
    found = _WITH_UNIT.fullmatch(text[:60])
    unit = found and unit_named(found[3] or found[1])
    return (found[2], unit) if found and unit else (text, None)


def _squeezed(text: str) -> str:
    return re.sub(r"[\s_-]", "", fold(text)).replace(",", ".")


def _short(value: object) -> str:
    text = read_text(value)
    return text if len(text) <= 60 else f"{text[:57]}…"
