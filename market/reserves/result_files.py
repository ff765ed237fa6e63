"""The table in which a platform's results are imported. The layout is the product's own."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal

from market.foundation.tables.columns import Column, Kind
from market.foundation.tables.reader import read_table
from market.foundation.tables.sources import Source
from market.foundation.tables.table import Row
from market.foundation.tables.template import write_template
from market.foundation.text import Text
from market.reserves.bid_files import START, sheet_time
from market.reserves.product import ZERO, Bid, Border, Fault, power_faults, price_faults
from market.reserves.results import Exchange, Result, Taken, breaches
from market.reserves.terms import quarter_number, quarter_starts

AREA, BID, EXCHANGE = "area", "bid", "exchange"
COLUMNS = (
    Column(
        "record", "Registro", "Record", aliases=("tipo", "type"),
        choices={AREA: ("Área", "Area"), BID: ("Oferta", "Bid"), EXCHANGE: ("Intercambio", "Exchange")},
    ),
    START,
    Column("bid", "Oferta", "Bid", aliases=("mRID",), required=False, help=Text("Its mRID in the exported document.")),
    Column(
        "border", "Interconexión", "Interconnection", aliases=("frontera", "border"), required=False,
        choices={Border.FRANCE.value: ("Francia", "France"), Border.PORTUGAL.value: ("Portugal", "Portugal")},
        help=Text("For an exchange. On a bid's row it marks an activation for flow control."),
    ),
    Column(
        "mw", "Potencia", "Power", Kind.NUMBER, unit="MW", blank=True,
        help=Text("The need met, the power activated, or the net export (negative for an import)."),
    ),
    Column(
        "price", "Precio", "Price", Kind.NUMBER, unit="EUR/MWh", blank=True,
        help=Text("Spain's marginal price on an area's row, and the neighbour's on an exchange's."),
    ),
)  # fmt: skip


@dataclass(frozen=True)
class Sent:
    """What the platform was given for one hour."""

    hour: datetime
    bids: Sequence[Bid]
    need_mw: Mapping[int, Decimal]  # by quarter, with its band
    capacity: Mapping[tuple[int, Border], tuple[Decimal, Decimal]]  # to import, and to export


def write_blank(sent: Sent) -> bytes:
    starts = [sheet_time(start) for start in quarter_starts(sent.hour)]
    rows: list[dict[str, object]] = [{"record": AREA, "start": start} for start in starts]
    rows += [{"record": EXCHANGE, "start": starts[q - 1], "border": border.value} for q, border in sent.capacity]
    rows += [{"record": BID, "start": starts[bid.quarter - 1], "bid": bid.id} for bid in sent.bids]
    return write_template(Text("RR results"), COLUMNS, rows=rows, notes=[Text("Rows left empty mean nothing taken.")])


def read_results(source: Source, sent: Sent) -> Result:
    """All or nothing: `Refused` has every fault by cell."""
    table = read_table(source, COLUMNS).check()
    quarters = {bid.id: bid.quarter for bid in sent.bids}
    result, seen, rows_of_bids = Result(), set(), {}
    rows = [row for row in table.rows if row["mw"] is not None or row["price"] is not None]
    if not rows:
        table.problems.append(
            table.problem(None, None, Text("No row has a power or a price. For no result, give 0 MW."))
        )
    priced = {row["start"] for row in rows if row["record"] == AREA and row["price"] is not None}
    for row in rows:
        key = tuple(row[part] for part in ("record", "start", *_IDENTITY[row["record"]]))
        faults = list(_faults(row, sent, quarters, priced))
        if key in seen:
            faults.append(("record", Text("An earlier row already gives this result.")))
        seen.add(key)
        table.problems += [table.problem(row, *fault) for fault in faults]
        if not faults:
            _add(result, row)
            rows_of_bids[row["bid"]] = row
    table.check()
    table.problems += [table.problem(rows_of_bids[bid], "mw", why) for bid, why in breaches(sent.bids, result)]
    table.check()
    return result


_IDENTITY = {AREA: (), BID: ("bid", "border"), EXCHANGE: ("border",)}


def _faults(row: Row, sent: Sent, quarters: Mapping[str, int], priced: set[datetime]) -> Iterator[Fault]:
    quarter, mw = quarter_number(row["start"]), row["mw"] or ZERO
    if row["start"] not in quarter_starts(sent.hour):
        yield "start", Text("This is not a quarter of the hour that starts at {hour}.", hour=sent.hour)
        return
    yield from power_faults("mw", abs(mw) if row["record"] == EXCHANGE else mw)
    yield from price_faults("price", row["price"] or ZERO)
    if row["record"] == AREA and mw > sent.need_mw.get(quarter, ZERO):
        yield "mw", Text("This is more than the need that was sent, {mw} MW.", mw=sent.need_mw.get(quarter, ZERO))
    if row["record"] == BID and mw and quarters.get(row["bid"]) != quarter:
        yield "bid", Text("No such bid was sent as available for this quarter-hour (RR-3).")
    if row["record"] == EXCHANGE and mw:
        inward, outward = sent.capacity.get((quarter, row["border"]), (ZERO, ZERO))
        if not -inward <= mw <= outward:
            yield "mw", Text("The capacity sent allows from {least} to {most} MW.", least=-inward, most=outward)
        if row["price"] is None or row["start"] not in priced:
            yield "price", Text("An exchange needs the neighbour's price, and Spain's on the area's row.")


def _add(result: Result, row: Row) -> None:
    quarter, mw = quarter_number(row["start"]), row["mw"] or ZERO
    if row["record"] == AREA:
        result.met_mw[quarter] = mw
        if row["price"] is not None:
            result.prices[quarter] = row["price"]
    elif mw and row["record"] == BID:
        result.taken.append(Taken(row["bid"], mw, Border(row["border"]) if row["border"] else None))
    elif mw:
        result.exchanges.append(Exchange(quarter, Border(row["border"]), mw, row["price"]))
