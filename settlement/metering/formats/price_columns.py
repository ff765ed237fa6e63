"""Which of a table's prices are those of Spain, and not of the intraday market."""

import re

from market.foundation.errors import Refused
from market.foundation.tables.headers import Header, Place
from settlement.metering.formats import labels, row_filters, wide
from settlement.metering.formats.mapping import several_columns
from settlement.metering.formats.row_filters import RowFilter
from settlement.metering.series import PRICES, Kind

_ZONE = r"zona|zone|area|pais|country|geo ?name|bidding zone|map ?code|sistema|region"


def filters(header: Header, columns: list[str], kind: Kind) -> list[RowFilter]:
    """Prices that say they are of another country or market are refused; Spain's are picked from among others."""
    for index, written in wide.free_columns(header).items():
        if re.fullmatch(_ZONE, labels.words(written)):
            header.places["zone"] = Place(index, written)
            return [row_filters.of_spain(header, header.places["zone"])]
    titles = [str(cell) for number, row in header.grid.top() if number < header.row for cell in row]
    for said in (columns, titles, list(wide.free_columns(header).values())):
        if said is titles and any(map(labels.is_intraday, said)) and kind is not Kind.OTHER:
            raise Refused(header.grid.problem(row_filters.intraday(), header.row))
        if any(map(labels.is_spanish, said)):
            break
        for place in (text for text in said if labels.is_spanish(text) is False):
            if said is titles or labels.words(place).startswith("bzn") or place in columns:
                raise Refused(header.grid.problem(row_filters.abroad(place), header.row))
    return []


def spanish(header: Header, columns: list[wide.Candidate], kind: Kind) -> list[wide.Candidate]:
    """Of columns of prices. There is one series of each price, so only one column can be it."""
    day_ahead = [column for column in columns if not labels.is_intraday(column.name)]
    if columns and not day_ahead and kind in PRICES:
        raise Refused(header.grid.problem(row_filters.intraday(), header.row))
    columns = day_ahead or columns
    found = [column for column in columns if labels.is_spanish(column.name)]
    found = found or [column for column in columns if labels.is_spanish(column.name) is None]
    if len(found) > 1 and kind in PRICES:
        raise several_columns(header, [column.place for column in found])
    return found or columns[:1]
