"""What the readers of XML series share."""

import re
from datetime import UTC
from xml.etree.ElementTree import Element, ParseError, TreeBuilder

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser

from market.foundation.errors import Problem, Refused
from market.foundation.tables import decoding, times
from market.foundation.tables.sources import Source, TooLarge
from market.foundation.text import Text
from settlement.metering.series import LENGTHS, to_ms

MOST_ELEMENTS = 2_000_000


class _Builder(TreeBuilder):
    """Drops namespaces, and counts."""

    count = 0

    def start(self, tag: str, attrs: dict[str, str], /) -> Element:
        self.count += 1
        if self.count > MOST_ELEMENTS:
            raise OverflowError
        return super().start(tag.rpartition("}")[2], attrs)

    def end(self, tag: str, /) -> Element:
        return super().end(tag.rpartition("}")[2])


def parse(source: Source) -> Element:
    text = re.sub(r"^\s*(```.*\n)?\s*(<\?xml[^>]*>)?", "", decoding.text(source), count=1).rstrip("`\r\n\x1a ")
    parser = DefusedXMLParser(target=_Builder(), forbid_dtd=True)
    try:
        parser.feed(text)
        return parser.close()
    except DefusedXmlException:
        raise source.refusal(
            Text("The XML declares a document type or entities, which are not accepted."), kind=TooLarge
        ) from None
    except OverflowError:
        raise source.refusal(Text("The XML has over {count} elements.", count=MOST_ELEMENTS), kind=TooLarge) from None
    except ParseError as error:
        line, column = error.position
        raise source.refusal(
            Text("The XML is broken at character {number} of the line.", number=column + 1), line
        ) from None


def text_of(parent: Element, tag: str, default: str | None = None) -> str:
    child = parent.find(tag)
    value = "" if child is None else (child.get("v") or child.text or "").strip()
    if not value and default is None:
        raise Refused(Text("{element} is missing or empty.", element=tag))
    return value


def span(written: str) -> tuple[int, int]:
    moments = [times.read_moment(part) for part in written.partition("/")[::2]]
    start, end = (to_ms(moment if moment.tzinfo else moment.replace(tzinfo=UTC)) for moment in moments)
    return start, end


def resolution(written: str) -> int:
    found = re.fullmatch(r"PT(\d\d?)([MH])", written.upper(), re.A)
    minutes = int(found[1]) * (60 if found[2] == "H" else 1) if found else 0
    if minutes not in LENGTHS:
        raise Refused(Text("The resolution {value} is not one such as PT15M or PT60M.", value=written[:20]))
    return minutes


def series_fault(source: Source, name: object, refusal: Refused) -> Problem:
    return Problem(Text("Series {name}: {cause}", name=name, cause=refusal.problems[0].message), file=source.name)
