"""Building a document, element by element, in the order that its schema gives."""

import re
from datetime import UTC, datetime
from decimal import Decimal
from typing import Any

from lxml import etree

from market.foundation.numbers import plain
from market.iec62325.header import EIC, SPAIN, Header, Party

_NOT_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")
MOST_REASON = 512


class Element:
    def __init__(self, element: Any) -> None:
        self._element = element

    @classmethod
    def root(cls, name: str, standard: str) -> "Element":
        namespace = f"urn:iec62325.351:tc57wg16:{standard}"
        return cls(etree.Element(f"{{{namespace}}}{name}", nsmap={None: namespace}))

    def child(self, name: str, **attributes: str) -> "Element":
        namespace = etree.QName(self._element).namespace
        return Element(etree.SubElement(self._element, f"{{{namespace}}}{name}", attributes))

    def put(self, name: str, value: object, **attributes: str) -> None:
        """An optional element with no value is left out."""
        if value is None or value == "":
            return
        if isinstance(value, datetime):
            value = f"{value.astimezone(UTC):%Y-%m-%dT%H:%M:%SZ}"
        text = plain(value) if isinstance(value, Decimal) else str(value)
        self.child(name, **attributes)._element.text = _NOT_XML.sub("", text)

    def interval(self, name: str, start: datetime, end: datetime) -> None:
        interval = self.child(name)
        interval.put("start", f"{start.astimezone(UTC):%Y-%m-%dT%H:%MZ}")
        interval.put("end", f"{end.astimezone(UTC):%Y-%m-%dT%H:%MZ}")

    def party(self, side: str, party: Party) -> None:
        self.put(f"{side}_MarketParticipant.mRID", party.code, codingScheme=party.scheme)
        self.put(f"{side}_MarketParticipant.marketRole.type", party.role)

    def parties(self, header: Header) -> None:
        self.party("sender", header.sender)
        self.party("receiver", header.receiver)

    def identity(self, header: Header, kind: str, process: str) -> None:
        self.put("mRID", header.id)
        self.put("revisionNumber", header.revision)
        self.put("type", kind)
        self.put("process.processType", process)

    def spain(self, *names: str) -> None:
        for name in names:
            self.put(name, SPAIN, codingScheme=EIC)

    def reason(self, code: str, text: str = "") -> None:
        reason = self.child("Reason")
        reason.put("code", code)
        reason.put("text", text[:MOST_REASON])

    def single_point(self, name: str, start: datetime, end: datetime, resolution: str = "PT15M") -> "Element":
        """A period, and its one point for the caller to fill."""
        period = self.child(name)
        period.interval("timeInterval", start, end)
        period.put("resolution", resolution)
        point = period.child("Point")
        point.put("position", 1)
        return point

    def as_bytes(self) -> bytes:
        return bytes(etree.tostring(self._element, xml_declaration=True, encoding="UTF-8", pretty_print=True))
