"""Any table file as numbered rows of cells, before any meaning is given to them."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any

from market.foundation.errors import Problem
from market.foundation.tables import decoding, limits, workbooks
from market.foundation.tables.sources import Source, TooLarge
from market.foundation.text import Text

Line = tuple[int, list[Any]]
DELIMITERS = "\t;|,"
_MARKUP = re.compile(r"\s*<(?:\?xml|!doctype|html|table|meta|style)\b", re.I)


@dataclass(frozen=True)
class Grid:
    """A sheet, or a text file split at one delimiter."""

    source: Source
    rows: Callable[[], Iterator[Line]]  # those that are not empty, numbered as a spreadsheet numbers them
    sheet: str = ""
    delimiter: str = ""
    visible: bool = True
    points: bool = False  # the format itself has decimal points, as JSON does
    lettered: bool = True  # its cells have names such as D7

    @property
    def decimal_point(self) -> bool:
        return self.points or self.delimiter == ","

    def top(self) -> list[Line]:
        return list(islice(self.rows(), limits.HEADER_ROWS))

    def problem(self, message: Text, row: int | None = None, index: int | None = None, column: str = "") -> Problem:
        cell = f"{letters(index)}{row}" if row and index is not None and self.lettered else ""
        return Problem(message, file=self.source.name, sheet=self.sheet, row=row or None, column=column, cell=cell)


def letters(index: int) -> str:
    """The name of the column at a position from 0: A, B, ... AA."""
    return (letters(index // 26 - 1) if index >= 26 else "") + chr(65 + index % 26)


def index_of(name: str) -> int:
    """The position of the column in `D` or `D7`."""
    capitals = name.rstrip("0123456789")
    return sum((ord(letter) - 64) * 26**power for power, letter in enumerate(reversed(capitals))) - 1


def is_empty(value: object) -> bool:
    return value is None or (isinstance(value, str) and not value.strip())


def grids(source: Source, most: int = limits.TABLE_BYTES) -> list[Grid]:
    """A workbook's sheets; or a text file under each delimiter that it may have, the likeliest first."""
    if workbooks.is_workbook(source):
        return [
            Grid(source, partial(_sheet_rows, sheet.rows), sheet=sheet.name, visible=sheet.visible)
            for sheet in workbooks.read_sheets(source)
        ]
    sample = list(islice(filter(str.strip, islice(decoding.lines(source, most), limits.EMPTY_ROWS)), 200))
    if not sample:
        raise source.refusal(Text("The file is empty."))
    if _MARKUP.match(sample[0]):
        raise source.refusal(
            Text("This is a web page or XML, not a table. Open it in a spreadsheet and save it as xlsx.")
        )
    return [Grid(source, partial(_text_rows, source, mark, most), delimiter=mark) for mark in _delimiters(sample)]


def _delimiters(sample: list[str]) -> list[str]:
    if declared := re.match(r'"?sep=(.)', sample[0], re.I):
        return [declared[1]] if declared[1] in DELIMITERS else [";"]
    bare = [re.sub(r'"[^"]*"', "", line) for line in sample]
    agreeing = {}
    for mark in DELIMITERS:
        counts = Counter(line.count(mark) for line in bare if mark in line)
        if counts:
            agreeing[mark] = max(counts.values())
    return sorted(agreeing, key=lambda mark: -agreeing[mark]) or [";"]


def _sheet_rows(rows: list[list[Any]]) -> Iterator[Line]:
    return ((number, row) for number, row in enumerate(rows, 1) if not all(map(is_empty, row)))


def _text_rows(source: Source, delimiter: str, most: int) -> Iterator[Line]:
    return split_lines(source, decoding.lines(source, most), delimiter)


def split_lines(source: Source, lines: Iterator[str], delimiter: str, first: int = 1) -> Iterator[Line]:
    number, ended = first - 1, []

    def watched() -> Iterator[str]:
        yield from lines
        ended.append(True)

    unclosed = Text("A quotation mark opens here and is not closed.")
    reader = csv.reader(watched(), delimiter=delimiter, skipinitialspace=True)
    read, filled = 0, first
    try:
        for number, row in enumerate(reader, first):
            spanned, read = reader.line_num - read, reader.line_num
            if ended or (spanned > 1 and _swallows_rows(row, delimiter)):
                raise source.refusal(unclosed, number)
            joined = "".join(row).replace("\x1a", "").replace("\0", "").strip()
            if joined and not joined.startswith("```"):
                filled = number
                yield number, row
            elif number - filled > limits.EMPTY_ROWS:
                raise source.refusal(Text("Over a million empty rows follow this one."), filled, TooLarge)
    except csv.Error:
        raise source.refusal(unclosed, number + 1) from None


def _swallows_rows(row: list[str], delimiter: str) -> bool:
    """Two stray quotation marks make one cell of the rows between them."""
    return any("\n" in cell and cell.count(delimiter) >= max(2, len(row) - 1) for cell in row)
