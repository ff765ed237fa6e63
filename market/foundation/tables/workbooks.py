"""The sheets of an xlsx, xls or ods file, as rows of plain values."""

import pickle
import posixpath
import re
import subprocess
import sys
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from html import unescape
from typing import Any

from market.foundation.tables import limits, workbook_child
from market.foundation.tables.sources import Source, TooLarge, damaged, zip_of
from market.foundation.text import Text

UNCALCULATED = "#FORMULA!"
_OLE = b"\xd0\xcf\x11\xe0"
_CELL = re.compile(rb"<(?:\w+:)?c ([^<>]{0,200}(?<!/))>(.{0,9000}?)</(?:\w+:)?c>", re.S)
_VALUE = re.compile(rb"<(?:\w+:)?v>([^<]+)<")
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >]")
_ODS_PART = re.compile(r"<table:(table|table-row|(?:covered-)?table-cell)(\s[^<>]*|/|)>(?:<text:p>([^<]*))?")
_PLACE = re.compile(rb'\br="([A-Z]{1,3})(\d{1,7})"')
_PERCENT_FORMATS = ("9", "10")  # built into xlsx
_LITERAL = re.compile(r'"[^"]*"|[\\_*].')  # in a number format, where a % sign scales nothing
_MOST_COLUMNS = 1000

Placed = tuple[int, int, object]  # a cell's row, column and value


class Percentage(float):
    """A cell that shows 10 %, and so holds 0.1."""


@dataclass(frozen=True)
class Sheet:
    name: str
    visible: bool
    rows: list[list[Any]]


def is_workbook(source: Source) -> bool:
    """For a file that `unpack` gave, where a zip can only be a workbook."""
    return source.head(4) in (_OLE, b"PK\x03\x04")


def read_sheets(source: Source) -> list[Sheet]:
    if zipped := source.head(4) != _OLE:
        with zip_of(source) as archive:
            source.check_size(sum(entry.file_size for entry in archive.infolist()), limits.WORKBOOK_BYTES)
    read, sheets = _read_apart(source), []
    missed = _missed(source) if zipped else {}
    for name, visible, rows, merged in read:
        _fill_merged(rows, merged)
        for row, column, value in missed.get(name, ()):
            rows.extend([] for _ in range(row + 1 - len(rows)))
            rows[row].extend([""] * (column + 1 - len(rows[row])))
            rows[row][column] = value
        sheets.append(Sheet(name, visible, rows))
    return sheets


def _read_apart(source: Source) -> Any:
    command = [sys.executable, "-P", workbook_child.__file__, str(limits.WORKBOOK_MEMORY), str(limits.CELLS)]
    too_large = Text("The workbook is too large, or has a cell far from its table. Copy the table to a new workbook.")
    try:
        done = subprocess.run(command, input=source.read(), capture_output=True, timeout=limits.WORKBOOK_SECONDS)
    except subprocess.TimeoutExpired:
        raise source.refusal(too_large, kind=TooLarge) from None
    if done.returncode == workbook_child.TOO_LARGE or b"memory" in done.stderr.lower():
        raise source.refusal(too_large, kind=TooLarge)
    if done.returncode:
        raise source.refusal(damaged())
    return pickle.loads(done.stdout)


def _fill_merged(rows: list[list[Any]], merged: list[Any]) -> None:
    """Text merged down a column is meant for each of its rows. A number is not: it would count twice."""
    for (top, left), (bottom, _) in merged:
        if top < len(rows) and left < len(rows[top]) and isinstance(rows[top][left], str):
            for row in rows[top + 1 : bottom + 1]:
                if any(value != "" for value in row):
                    row[left] = rows[top][left]


def _missed(source: Source) -> dict[str, list[Placed]]:
    """By sheet: failed formulas, which the library gives as empty cells, and percentages, given as plain numbers."""
    with zip_of(source) as archive:
        names = archive.namelist()
        if "content.xml" in names and re.search(rb'value-type="(?:error|percentage)"', archive.read("content.xml")):
            return _ods_missed(archive.read("content.xml"))
        styles = _percent_styles(archive.read("xl/styles.xml")) if "xl/styles.xml" in names else set()
        return {name: list(_xlsx_missed(archive.read(part), styles)) for name, part in _sheet_parts(archive)}


def _sheet_parts(archive: zipfile.ZipFile) -> Iterator[tuple[str, str]]:
    names = set(archive.namelist())
    if not {"xl/workbook.xml", "xl/_rels/workbook.xml.rels"} <= names:
        return
    links = _elements(archive.read("xl/_rels/workbook.xml.rels"), "Relationship")
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    for sheet in _elements(archive.read("xl/workbook.xml"), "sheet"):
        part = posixpath.join("/xl", targets.pop(sheet.get("id"), "")).lstrip("/")
        if part in names:
            yield sheet.get("name", ""), part


def _elements(xml: bytes, tag: str) -> Iterator[dict[str, str]]:
    for found in re.findall(rf"<(?:\w+:)?{tag}\s([^<>]*)>", xml.decode(errors="replace")):
        yield {name: unescape(value) for name, value in re.findall(r'\b(\w{1,20})="([^"]*)"', found)}


def _percent_styles(xml: bytes) -> set[bytes]:
    """As a cell's attribute names them."""
    own = {one.get("numFmtId"): one.get("formatCode", "") for one in _elements(xml, "numFmt")}
    formats = {*_PERCENT_FORMATS, *(key for key, code in own.items() if "%" in _LITERAL.sub("", code))}
    styles = _elements(xml.partition(b"cellXfs")[2].partition(b"cellXfs")[0], "xf")
    return {b's="%d"' % index for index, style in enumerate(styles) if style.get("numFmtId") in formats}


def _percentage(written: str | bytes) -> Percentage | None:
    try:
        return Percentage(written)
    except ValueError:
        return None


def _xlsx_missed(xml: bytes, percent_styles: set[bytes]) -> Iterator[Placed]:
    if not percent_styles and not any(mark in xml for mark in (b't="e"', b"<f>", b"<f ", b":f>")):
        return
    for attributes, content in _CELL.findall(xml):
        failed, value = b't="e"' in attributes, _VALUE.search(content)
        pending = not value and b't="str"' not in attributes and _FORMULA.search(content)
        found: object = None
        if failed or pending:
            found = value[1].decode(errors="replace") if value else UNCALCULATED
        elif value and not percent_styles.isdisjoint(attributes.split()) and not re.search(rb'\bt="[^n]', attributes):
            found = _percentage(value[1])
        if found is not None and (place := _PLACE.search(attributes)):
            row = int(place[2]) - 1
            column = sum((letter - 64) * 26**power for power, letter in enumerate(reversed(place[1]))) - 1
            if 0 <= row < limits.ROWS and column < _MOST_COLUMNS:
                yield row, column, found


def _ods_missed(xml: bytes) -> dict[str, list[Placed]]:
    missed: dict[str, list[Placed]] = {}
    sheet, row, column, rows = "", 0, 0, 0
    for tag, attributes, text in _ODS_PART.findall(xml.decode(errors="replace")):
        repeats = re.search(r'number-(?:rows|columns)-repeated="(\d{1,9})"', attributes)
        count = int(repeats[1]) if repeats else 1
        if tag == "table":
            name = re.search(r'table:name="([^"]*)"', attributes)
            sheet, row, rows = unescape(name[1]) if name else "", 0, 0
        elif tag == "table-row":
            row, rows, column = row + rows, count, 0
        else:
            found: object = None
            if 'value-type="error"' in attributes:
                found = text or "#N/A"
            elif 'value-type="percentage"' in attributes and (value := re.search(r':value="([^"]*)"', attributes)):
                found = _percentage(value[1])
            if found is not None and row < limits.ROWS and column < _MOST_COLUMNS:
                missed.setdefault(sheet, []).append((row, column, found))
            column += count
    return missed
