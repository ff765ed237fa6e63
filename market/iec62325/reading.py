"""Parsing that expands no entity and opens no address, and values that name their place when they are wrong."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from typing import Any

from lxml import etree

from market.foundation.errors import Problem, Refused
from market.foundation.tables.sources import Source, unpack
from market.foundation.text import Text

MOST_BYTES = 10 * 2**20
_DECIMAL = re.compile(r"[+-]?(\d{1,12}(\.\d{0,12})?|\.\d{1,12})", re.A)
_DURATION = re.compile(r"P(?:(\d{1,4})D)?(?:T(?:(\d{1,5})H)?(?:(\d{1,6})M)?(?:(\d{1,7})S)?)?", re.A)


@dataclass(frozen=True)
class Node:
    element: Any
    file: str

    @property
    def name(self) -> str:
        return str(etree.QName(self.element).localname)

    @property
    def line(self) -> int:
        return int(self.element.sourceline)

    def all(self, name: str) -> list["Node"]:
        return [Node(child, self.file) for child in self.element.iterchildren(f"{{*}}{name}")]

    def find(self, *names: str) -> "Node | None":
        """The child with one of these names, which differ between versions."""
        found = [node for name in names for node in self.all(name)]
        if len(found) > 1:
            raise found[1].refusal(Text("Element {name} appears more than once.", name=found[1].name))
        return found[0] if found else None

    def one(self, *names: str) -> "Node":
        if node := self.find(*names):
            return node
        raise self.refusal(Text("Element {parent} lacks {name}.", parent=self.name, name=names[0]))

    def optional(self, *names: str) -> str:
        node = self.find(*names)
        return (node.element.text or "").strip() if node else ""

    @property
    def text(self) -> str:
        if value := (self.element.text or "").strip():
            return str(value)
        raise self.refusal(Text("Element {name} is empty.", name=self.name))

    @property
    def number(self) -> Decimal:
        if not _DECIMAL.fullmatch(self.text):
            raise self._wrong(Text("a number with a decimal point"))
        return Decimal(self.text)

    @property
    def whole(self) -> int:
        if not re.fullmatch(r"\d{1,6}", self.text, re.A) or not int(self.text):
            raise self._wrong(Text("a whole number from 1"))
        return int(self.text)

    @property
    def moment(self) -> datetime:
        try:
            moment = datetime.fromisoformat(self.text)
        except ValueError:
            moment = None
        if moment is None or moment.tzinfo is None or not 2000 <= moment.year < 2100:
            raise self._wrong(Text("a time such as 2026-01-28T07:00Z"))
        return moment.astimezone(UTC)

    @property
    def duration(self) -> timedelta:
        match = _DURATION.fullmatch(self.text)
        if not match or not any(match.groups()):
            raise self._wrong(Text("a duration such as PT15M"))
        days, hours, minutes, seconds = (int(part or 0) for part in match.groups())
        return timedelta(days=days, hours=hours, minutes=minutes, seconds=seconds)

    @property
    def interval(self) -> tuple[datetime, datetime]:
        start, end = self.one("start").moment, self.one("end").moment
        if end <= start:
            raise self.refusal(Text("Element {name} does not end after it starts.", name=self.name))
        return start, end

    def code(self, allowed: Collection[str]) -> str:
        if self.text not in allowed:
            raise self._wrong(" / ".join(allowed))
        return self.text

    def refusal(self, message: Text) -> Refused:
        return Refused(Problem(message, file=self.file, row=self.line))

    def _wrong(self, expected: object) -> Refused:
        return self.refusal(
            Text(
                "Element {name} holds “{value}”, and takes {expected}.",
                name=self.name,
                value=self.text[:60],
                expected=expected,
            )
        )


def is_document(content: bytes) -> bool:
    """XML, plain or packed, that is not one of the XML or HTML forms of a spreadsheet."""
    try:
        head = _unpacked(content, "")[:4000]
    except Refused:
        return False
    markup = head.lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"<")
    return markup and not re.search(rb"<(html|table|workbook|office:document)\b", head, re.I)


def _unpacked(content: bytes, file: str) -> bytes:
    if not content:
        return content
    source = Source.of(file, content)
    source.check_size(len(content), MOST_BYTES)
    first, *others = unpack(source)
    if others:
        raise source.refusal(Text("The archive holds several files. Send one document at a time."))
    return first.read(MOST_BYTES)


def open_document(content: bytes, file: str, root: str, versions: Collection[str]) -> Node:
    """`versions` are the ends of the namespaces that are understood, such as `7:4`."""
    parser = etree.XMLParser(
        resolve_entities=False, no_network=True, load_dtd=False, remove_comments=True, remove_pis=True
    )
    try:
        node = Node(etree.fromstring(_unpacked(content, file), parser), file)
    except etree.XMLSyntaxError as error:
        message = Text("This is not well-formed XML: {cause}", cause=error.msg)
        raise Refused(Problem(message, file=file, row=error.lineno or None)) from None
    if node.element.getroottree().docinfo.doctype:
        raise Refused(Problem(Text("A document may have no DOCTYPE and declare no entity."), file=file))
    if node.name != root:
        raise node.refusal(Text("The root element is {found}, and should be {root}.", found=node.name[:80], root=root))
    namespace = etree.QName(node.element).namespace or ""
    if ":".join(namespace.split(":")[-2:]) not in versions:
        known = ", ".join(version.replace(":", ".") for version in versions)
        raise node.refusal(
            Text(
                "Namespace “{namespace}” is not of a version that is read: {known}.",
                namespace=namespace[:120],
                known=known,
            )
        )
    return node
