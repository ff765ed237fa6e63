"""e·sios programmes (P48, P48Cierre, PHFC), under any of their namespaces."""

import re
from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC
from xml.etree.ElementTree import Element, ParseError, TreeBuilder

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser

from market.foundation.errors import Problem, Refused
from market.foundation.tables import cells, decoding, times
from market.foundation.tables.sources import Source, TooLarge
from market.foundation.text import Text
from settlement.metering.formats.notes import Notes
from settlement.metering.formats.points import Points
from settlement.metering.merging import combined
from settlement.metering.series import LENGTHS, MINUTE, Kind, Series, to_ms

MOST_ELEMENTS = 2_000_000
_SIDES = {"UPSalida": "buys", "UPEntrada": "sells"}
_UNITS = {
    "MWH": ("", 3),
    "KWH": ("", 0),
    "MAW": ("MW", 0),
    "KWT": ("MW", -3),
}  # what it is read as, and the power of ten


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


def read(notes: Notes) -> Iterator[Series]:
    root = _parse(notes.source)
    blocks = list(root.iter("SeriesTemporales"))
    if not blocks:
        raise notes.source.refusal(
            Text("This XML ({root}) is not an e·sios programme with values.", root=root.tag[:60])
        )
    notes.format = "esios-programme"
    found: dict[tuple[str, str, str, str], Points] = {}
    for number, block in enumerate(blocks, 1):
        try:
            _read_block(block, found)
        except Refused as refusal:
            label = _value(block, "IdentificacionSeriesTemporales", "") or number
            cause = Text("Series {name}: {cause}", name=label, cause=refusal.problems[0].message)
            notes.fault(Problem(cause, file=notes.source.name))
    if len({business for *_, business in found}) > 1 and len({key[:3] for key in found}) < len(found):
        raise notes.source.refusal(Text("A unit has series of several business types. Send only its programme."))
    for (_, side, _, _), points in found.items():
        if points.rows:
            starts, minutes, _, values, _ = zip(*points.rows, strict=True)
            series = Series.of(Kind.PROGRAMME, starts, values, minutes, id=points.id)
            yield combined([replace(series, stated_unit=points.unit, direction=side)], notes.source.name)


def _parse(source: Source) -> Element:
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


def _value(parent: Element, tag: str, default: str | None = None) -> str:
    child = parent.find(tag)
    value = "" if child is None else (child.get("v") or child.text or "").strip()
    if not value and default is None:
        raise Refused(Text("{element} is missing or empty.", element=tag))
    return value


def _read_block(block: Element, found: dict[tuple[str, str, str, str], Points]) -> None:
    sides = [tag for tag in _SIDES if block.find(tag) is not None]
    if len(sides) != 1:
        raise Refused(Text("It must name its unit once, in UPSalida or UPEntrada."))
    name, measure = cells.read_text(_value(block, sides[0]))[:60], _value(block, "UnidadMedida").upper()
    if measure not in _UNITS:
        raise Refused(Text("The unit “{given}” cannot be turned into {wanted}.", given=measure, wanted="MWh"))
    unit, power = _UNITS[measure]
    key = (name, _SIDES[sides[0]], unit, _value(block, "TipoNegocio", ""))
    points = found.setdefault(key, Points(Kind.PROGRAMME, name, unit))
    for period in block.iter("Periodo"):
        start, end = _span(_value(period, "IntervaloTiempo"))
        minutes = _resolution(_value(period, "Resolucion"))
        for point in period.iter("Intervalo"):
            position = cells.read_whole(_value(point, "Pos"))
            at = start + (position - 1) * minutes * MINUTE
            if not start <= at < end:
                raise Refused(Text("Position {number} lies outside its period.", number=position))
            points.add(0, at, minutes, cells.read_number(_value(point, "Ctd"), ".").scaleb(power))


def _span(written: str) -> tuple[int, int]:
    moments = [times.read_moment(part) for part in written.partition("/")[::2]]
    start, end = (to_ms(moment if moment.tzinfo else moment.replace(tzinfo=UTC)) for moment in moments)
    return start, end


def _resolution(written: str) -> int:
    found = re.fullmatch(r"PT(\d\d?)([MH])", written.upper(), re.A)
    minutes = int(found[1]) * (60 if found[2] == "H" else 1) if found else 0
    if minutes not in LENGTHS:
        raise Refused(Text("The resolution {value} is not one such as PT15M or PT60M.", value=written[:20]))
    return minutes
