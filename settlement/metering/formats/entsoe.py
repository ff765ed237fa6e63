"""Day-ahead prices as ENTSO-E's transparency platform publishes them: a Publication_MarketDocument."""

from collections.abc import Iterator
from xml.etree.ElementTree import Element

from market.foundation.errors import Refused
from market.foundation.tables import cells
from market.foundation.text import Text
from settlement.metering.formats import row_filters, xml_files
from settlement.metering.formats.notes import Notes
from settlement.metering.formats.points import Points, as_one_series
from settlement.metering.formats.xml_files import text_of
from settlement.metering.series import MINUTE, Kind, Series

ROOT, ID, SPAIN = "Publication_MarketDocument", "ENTSOE-ES", "10YES-REE------0"
PRICES, DAY_AHEAD, HOLDS_UNTIL_NEXT = "A44", "A01", "A03"
LONGEST_PERIOD = 400 * 24 * 60 * MINUTE


def read(root: Element, notes: Notes) -> Iterator[Series]:
    notes.format = "entsoe"
    if (sort := text_of(root, "type", "")) != PRICES:
        message = Text("This ENTSO-E document is of type {type}. Only prices (A44) are read.", type=sort[:10])
        raise notes.source.refusal(message)
    points = Points(Kind.DAY_AHEAD_PRICE, ID)
    for number, block in enumerate(_spanish_day_ahead(root, notes), 1):
        try:
            _read_block(block, points)
        except Refused as refusal:
            notes.fault(xml_files.series_fault(notes.source, text_of(block, "mRID", "") or number, refusal))
    yield from as_one_series(points, notes)


def _spanish_day_ahead(root: Element, notes: Notes) -> list[Element]:
    blocks = list(root.iter("TimeSeries"))
    spanish = [block for block in blocks if text_of(block, "in_Domain.mRID", "") == SPAIN]
    if blocks and not spanish:
        raise notes.source.refusal(row_filters.abroad(text_of(blocks[0], "in_Domain.mRID", "")))
    kept = [block for block in spanish if text_of(block, "contract_MarketAgreement.type", "") in ("", DAY_AHEAD)]
    if spanish and not kept:
        raise notes.source.refusal(row_filters.intraday())
    if len(kept) < len(blocks):
        notes.warn(Text("Series of other zones or markets were left out: {count}.", count=len(blocks) - len(kept)))
    return kept


def _read_block(block: Element, points: Points) -> None:
    unit = f"{text_of(block, 'currency_Unit.name')}/{text_of(block, 'price_Measure_Unit.name')}"
    if unit.upper() != "EUR/MWH":
        raise Refused(Text("The unit “{given}” cannot be turned into {wanted}.", given=unit[:30], wanted="EUR/MWh"))
    holds = text_of(block, "curveType", "") == HOLDS_UNTIL_NEXT
    for period in block.iter("Period"):
        start, end = xml_files.span("/".join(text_of(period, f"timeInterval/{edge}") for edge in ("start", "end")))
        minutes = xml_files.resolution(text_of(period, "resolution"))
        if end - start > LONGEST_PERIOD or len(points.rows) > xml_files.MOST_ELEMENTS:
            raise Refused(Text("The period is too long: send a year at most."))
        count, prices = (end - start) // (minutes * MINUTE), {}
        for point in period.iter("Point"):
            position = cells.read_whole(text_of(point, "position"))
            if not 1 <= position <= count:
                raise Refused(Text("Position {number} lies outside its period.", number=position))
            if position in prices:
                raise Refused(Text("Position {number} is given twice.", number=position))
            prices[position] = cells.read_number(text_of(point, "price.amount"), ".")
        price = None
        for position in range(1, count + 1):
            if (price := prices.get(position, price if holds else None)) is not None:
                points.add(0, start + (position - 1) * minutes * MINUTE, minutes, price)
