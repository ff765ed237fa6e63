"""Unavailability_MarketDocument: versions 3.0 and 4.1 are read, and 4.1 is written.

Its quantities are the power that remains, not the power lost.
"""

from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from decimal import Decimal

from market.foundation.errors import Problem, Refused
from market.foundation.text import Text
from market.foundation.time.local import floor
from market.iec62325.curves import VARIABLE_BLOCKS, curve_type, stretches
from market.iec62325.header import SPANISH_CODE, Header, read_header
from market.iec62325.reading import Node, open_document
from market.iec62325.writing import Element

VERSIONS = ("3:0", "4:0", "4:1")
LOAD, GENERATION = "A76", "A80"
PLANNED, FORCED = "A53", "A54"
ACTIVE, CANCELLED, WITHDRAWN = "A05", "A09", "A13"
MAINTENANCE, OPERATIONAL = "B19", "A95"
_REASONS = ("B18", MAINTENANCE, "B20", OPERATIONAL)  # OUT-2. A95 is last: it also carries mere remarks
_RESOURCE = "production_RegisteredResource"
_PART = f"{_RESOURCE}.pSRType.powerSystemResources"
_MINUTE = timedelta(minutes=1)


@dataclass(frozen=True)
class Outage:
    """A stretch in which one physical unit has the same power left."""

    unit: str
    physical_unit: str
    start: datetime
    end: datetime
    remaining_mw: Decimal
    reason: str
    nominal_mw: Decimal | None = None
    note: str = ""
    line: int | None = None


@dataclass(frozen=True)
class OutageDocument:
    header: Header
    cancelled: bool
    outages: list[Outage]


def read_outages(content: bytes, file: str) -> OutageDocument:
    """All or nothing: `Refused` names the first fault of each period."""
    root = open_document(content, file, "Unavailability_MarketDocument", VERSIONS)
    header, status = read_header(root), root.find("docStatus")
    cancelled = status is not None and status.one("value").text in (CANCELLED, WITHDRAWN)
    outages: list[Outage] = []
    problems: list[Problem] = []
    for series in root.all("TimeSeries") or ([] if cancelled else [root.one("TimeSeries")]):
        for period in series.all("Available_Period") or [series.one("Available_Period")]:
            try:
                outages += _read_period(root, series, period)
            except Refused as refusal:
                problems += refusal.problems
    if problems:
        raise Refused(*problems)
    return OutageDocument(header, cancelled, outages)


def _read_period(root: Node, series: Node, period: Node) -> list[Outage]:
    series.one("quantity_Measurement_Unit.name", "quantity_Measure_Unit.name").code(["MAW"])
    unit, physical_unit = _resource(series)
    reason, note = _reason(root, series)
    stated = series.find(f"{_PART}.nominalP")
    if stated and stated.element.get("unit", "MAW") != "MAW":
        raise stated.refusal(Text("The nominal power is to be given in MAW."))
    nominal = stated.number if stated else None
    outages: list[Outage] = []
    for stretch in stretches(period, curve_type(series)):
        left = stretch.point.one("quantity").number
        if left < 0:
            raise stretch.point.refusal(Text("The power that remains cannot be negative."))
        if outages and (outages[-1].end, outages[-1].remaining_mw) == (stretch.start, left):
            outages[-1] = replace(outages[-1], end=stretch.end)
        else:
            line = stretch.point.line
            outages.append(Outage(unit, physical_unit, stretch.start, stretch.end, left, reason, nominal, note, line))
    return outages


def _resource(series: Node) -> tuple[str, str]:
    """The unit and its UF, either of which may be missing."""
    asset = series.find("Asset_RegisteredResource")
    part = series.optional(f"{_PART}.mRID") or series.optional(f"{_PART}.name")
    return series.optional(f"{_RESOURCE}.mRID"), part or (asset.one("mRID").text if asset else "")


def _reason(root: Node, series: Node) -> tuple[str, str]:
    reasons = [*series.all("Reason"), *root.all("Reason")]
    codes = {reason.one("code").text for reason in reasons}
    by_business = MAINTENANCE if series.optional("businessType") == PLANNED else OPERATIONAL
    code = next((code for code in _REASONS if code in codes), by_business)
    return code, " ".join(text for reason in reasons if (text := reason.optional("text")))


def write_outage(header: Header, outage: Outage, *, load: bool, cancelled: bool) -> bytes:
    """The schema counts in whole minutes, so the interval is widened to them."""
    start, end = floor(outage.start, _MINUTE), floor(outage.end + _MINUTE - timedelta.resolution, _MINUTE)
    document = Element.root("Unavailability_MarketDocument", "451-6:outagedocument:4:1")
    document.identity(header, LOAD if load else GENERATION, "A26")
    document.put("createdDateTime", header.created)
    document.parties(header)
    document.interval("unavailability_Time_Period.timeInterval", start, end)
    document.child("docStatus").put("value", CANCELLED if cancelled else ACTIVE)
    series = document.child("TimeSeries")
    series.put("mRID", 1)
    series.put("businessType", PLANNED if outage.reason == MAINTENANCE else FORCED)
    series.spain("biddingZone_Domain.mRID")
    for side, moment in (("start", start), ("end", end)):
        series.put(f"{side}_DateAndOrTime.date", moment.astimezone(UTC).date())
        series.put(f"{side}_DateAndOrTime.time", f"{moment.astimezone(UTC):%H:%M:%SZ}")
    series.put("quantity_Measurement_Unit.name", "MAW")
    series.put("curveType", VARIABLE_BLOCKS)
    series.put(f"{_RESOURCE}.mRID", outage.unit, codingScheme=SPANISH_CODE)
    series.put(f"{_PART}.mRID", outage.physical_unit, codingScheme=SPANISH_CODE)
    series.put(f"{_PART}.nominalP", outage.nominal_mw, unit="MAW")
    series.single_point("Available_Period", start, end, "PT1M").put("quantity", outage.remaining_mw)
    document.reason(outage.reason, outage.note)
    return document.as_bytes()
