"""e·sios programmes (P48, P48Cierre, PHFC), under any of their namespaces."""

from collections.abc import Iterator
from xml.etree.ElementTree import Element

from market.foundation.errors import Refused
from market.foundation.tables import cells
from market.foundation.text import Text
from settlement.metering.formats import entsoe
from settlement.metering.formats.notes import Notes
from settlement.metering.formats.points import Points, as_one_series
from settlement.metering.formats.xml_files import parse, resolution, series_fault, span, text_of
from settlement.metering.series import MINUTE, Kind, Series

_SIDES = {"UPSalida": "buys", "UPEntrada": "sells"}
# What each is read as, and the power of ten
_UNITS = {"MWH": ("", 3), "KWH": ("", 0), "MAW": ("MW", 0), "KWT": ("MW", -3)}


def read(notes: Notes) -> Iterator[Series]:
    root = parse(notes.source)
    if root.tag == entsoe.ROOT:
        yield from entsoe.read(root, notes)
        return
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
            label = text_of(block, "IdentificacionSeriesTemporales", "") or number
            notes.fault(series_fault(notes.source, label, refusal))
    if len({business for *_, business in found}) > 1 and len({key[:3] for key in found}) < len(found):
        raise notes.source.refusal(Text("A unit has series of several business types. Send only its programme."))
    for (_, side, _, _), points in found.items():
        yield from as_one_series(points, notes, side)


def _read_block(block: Element, found: dict[tuple[str, str, str, str], Points]) -> None:
    sides = [tag for tag in _SIDES if block.find(tag) is not None]
    if len(sides) != 1:
        raise Refused(Text("It must name its unit once, in UPSalida or UPEntrada."))
    name, measure = cells.read_text(text_of(block, sides[0]))[:60], text_of(block, "UnidadMedida").upper()
    if measure not in _UNITS:
        raise Refused(Text("The unit “{given}” cannot be turned into {wanted}.", given=measure, wanted="MWh"))
    unit, power = _UNITS[measure]
    key = (name, _SIDES[sides[0]], unit, text_of(block, "TipoNegocio", ""))
    points = found.setdefault(key, Points(Kind.PROGRAMME, name, unit))
    for period in block.iter("Periodo"):
        start, end = span(text_of(period, "IntervaloTiempo"))
        minutes = resolution(text_of(period, "Resolucion"))
        for point in period.iter("Intervalo"):
            position = cells.read_whole(text_of(point, "Pos"))
            at = start + (position - 1) * minutes * MINUTE
            if not start <= at < end:
                raise Refused(Text("Position {number} lies outside its period.", number=position))
            points.add(0, at, minutes, cells.read_number(text_of(point, "Ctd"), ".").scaleb(power))
