"""RR's part in the monthly close."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from market.foundation.errors import Refused
from market.foundation.numbers import cents
from market.foundation.services import Service
from market.foundation.text import Text
from market.foundation.time.local import QUARTER, iso, month_span
from market.foundation.time.tariffs import DEFAULT_TOLL
from market.register import queries as register
from market.register.models import Unit
from market.reserves import queries
from market.reserves.models import Activation
from market.reserves.product import Direction, grouped
from settlement.metering import keys
from settlement.metering import queries as series
from settlement.reserves import case, rules
from settlement.reserves.measuring import Plant, measure
from settlement.runs.entries import Entry
from settlement.runs.settlers import Computed, Concept, Correction, Inputs, Settler
from settlement.srad.inputs import losses
from settlement.srad.rules.cycles import OLDEST, Samples
from settlement.srad.rules.losses import Losses

MOST_GAPS_NAMED = 10
NET_CHECK = Correction(
    "rr-net-check",
    2,
    "RR-5",
    Text(
        "RR energy that a company did not deliver costs a fifth of the mean upward price, or the day-ahead price "
        "if it was downward. It is no longer taken back."
    ),
)


class ReservesSettler(Settler):
    service = Service.RESERVES
    in_rounds = True
    version = 2
    corrections = (NET_CHECK,)
    concepts = {
        rules.UPWARD: Concept(Text("Upward RR energy"), "MWh"),
        rules.DOWNWARD: Concept(Text("Downward RR energy"), "MWh"),
        rules.FLOW_CONTROL: Concept(Text("RR energy for flow control"), "MWh"),
        rules.UNDELIVERED: Concept(Text("RR energy not delivered"), "MWh"),
        rules.SURCHARGE: Concept(Text("Surcharge on RR energy not delivered"), "MWh"),
    }

    def units(self, month: date) -> Iterable[Unit]:
        return Unit.objects.filter(pk__in=queries.activations(*month_span(month)).values("order__provider"))

    def pin(self, unit: Unit, month: date, as_of: datetime) -> Inputs:
        return self._pin(unit, month_span(month), as_of)

    def pin_days(self, units: Sequence[Unit], month: date, as_of: datetime, end: datetime) -> dict[Unit, Inputs]:
        pinned = {unit: self._pin(unit, (month_span(month)[0], end), as_of) for unit in units}
        return {unit: inputs for unit, inputs in pinned.items() if inputs["quarters"]}

    def _pin(self, unit: Unit, span: tuple[datetime, datetime], as_of: datetime) -> Inputs:
        """The unit's activated quarters, and those of its company's other units that fall together with them."""
        of_company = queries.activations(*span).filter(order__provider__unit__company=unit.company_id)
        by_unit = grouped((row for row in of_company if row.ordered_mw), lambda row: row.order.provider.unit)
        if not (own := by_unit.pop(unit, [])):
            return {"quarters": []}
        ways = _directions(own)
        others = {}
        for other, rows in by_unit.items():
            together = {start for start, way in _directions(rows).items() if way and way == ways.get(start)}
            if together:
                others[other.code] = _pin_unit(other, [row for row in rows if row.bid.start in together], as_of)
        down = [start for start, way in ways.items() if way is Direction.DOWN]
        prices = series.pin([keys.DAY_AHEAD_PRICE], min(down), max(down) + QUARTER, as_of) if down else 0
        return _pin_unit(unit, own, as_of) | {"others": others, "prices": prices}

    def compute(self, unit: Unit, month: date, inputs: Inputs) -> Computed:
        return self.compute_without(frozenset(), unit, month, inputs)

    def compute_without(self, corrections: frozenset[str], unit: Unit, month: date, inputs: Inputs) -> Computed:
        entries: list[Entry] = []
        gaps: list[Text] = []
        for delivery in _deliveries(unit, inputs):
            try:
                entries += rules.settle_quarter(delivery, undo=NET_CHECK.name in corrections)
            except Refused as refusal:
                gaps.append(refusal.problems[0].message)
        _refuse(gaps)
        return Computed(entries)

    def bundle(self, unit: Unit, month: date, inputs: Inputs) -> Mapping[str, bytes]:
        undo = bool(inputs["quarters"]) and "others" not in inputs  # pinned, and so published, by version 0.1
        return {"case.json": case.write(_deliveries(unit, inputs), undo=undo)}

    def dependents(self, unit_ids: set[int]) -> set[int]:
        companies = Unit.objects.filter(pk__in=unit_ids).values("company")
        same = Unit.objects.filter(service=self.service, company__in=companies)
        return unit_ids | set(same.values_list("pk", flat=True))

    def remark(self, entry: Entry) -> Text | None:
        return Text("Not delivered in full") if entry.concept == rules.UNDELIVERED else None


def _directions(rows: list[Activation]) -> dict[datetime, Direction | None]:
    """Of one unit's net order, by quarter."""
    by_quarter = grouped(rows, lambda row: row.bid.start)
    nets = {q: sum(one.ordered_mw * Direction(one.bid.direction).sign for one in own) for q, own in by_quarter.items()}
    return {start: Direction.UP if mw > 0 else Direction.DOWN if mw else None for start, mw in nets.items()}


def _pin_unit(unit: Unit, rows: list[Activation], as_of: datetime) -> Inputs:
    by_quarter = grouped(rows, lambda row: row.bid.start)
    start, end = min(by_quarter) - OLDEST, max(by_quarter) + QUARTER
    plants: dict[str, dict[str, str]] = {str(uf.pk): {} for uf in unit.physical_units.all()}
    for supply in register.supplies_held(unit, start, end):
        plants[str(supply.physical_unit_id)][supply.cups] = supply.toll or DEFAULT_TOLL
    tolls, table = {DEFAULT_TOLL, *(toll for held in plants.values() for toll in held.values())}, losses()
    return {
        "kind": unit.reserves.kind,
        "plants": plants,
        "series": series.pin(_keys(plants), start, end, as_of),
        "quarters": [_pinned(moment, called, tolls, table) for moment, called in by_quarter.items()],
    }


def _deliveries(unit: Unit, inputs: Inputs) -> list[rules.Delivery]:
    if not inputs["quarters"]:
        return []
    gaps: list[Text] = []
    own = _measured(unit.code, inputs, gaps)
    others = [one for code, pinned in sorted(inputs.get("others", {}).items()) for one in _measured(code, pinned, gaps)]
    _refuse(gaps)
    together = grouped(others, lambda one: one.start)
    # Version 0.1 pinned no day-ahead price, so the correction's effect on its months is told at today's.
    prices = series.load(keys.DAY_AHEAD_PRICE, own[0].start, own[-1].start + QUARTER, inputs.get("prices")).by_period(
        15
    )
    return [
        replace(
            one,
            others=together.get(one.start, ()),
            day_ahead_price=cents(prices[one.start]) if one.ordered_mwh < 0 and one.start in prices else None,
        )
        for one in own
    ]


def _measured(code: str, inputs: Inputs, gaps: list[Text]) -> list[rules.Delivery]:
    """One unit's quarters. Those with no data are added to `gaps`."""
    deliveries, plants = [], _plants(inputs)
    for quarter in inputs["quarters"]:
        start, programme = datetime.fromisoformat(quarter["start"]), Decimal(quarter["programme_mw"])
        percents = {toll: Decimal(percent) for toll, percent in quarter["loss_percent"].items()}
        if (found := measure(inputs["kind"], plants, start, programme, percents)) is None:
            lack = Text(
                "{unit} lacks meter readings and telemetry for the quarter-hour from {start} (SET-9).",
                unit=code,
                start=start,
            )
            gaps.append(lack)
            continue
        called = [
            rules.Called(Direction(d), Decimal(mw), Decimal(price), flow) for d, mw, price, flow in quarter["called"]
        ]
        surcharge = Decimal(quarter.get("surcharge_percent", 0))
        deliveries.append(
            rules.Delivery(start, called, programme, found.mwh, surcharge, found.source, found.gaps, code)
        )
    return deliveries


def _refuse(gaps: list[Text]) -> None:
    if more := gaps[MOST_GAPS_NAMED:]:
        gaps[MOST_GAPS_NAMED:] = [Text("{count} more quarter-hours lack them too.", count=len(more))]
    if gaps:
        raise Refused(*gaps)


def _pinned(start: datetime, called: list[Activation], tolls: set[str], table: Losses) -> dict[str, Any]:
    return {
        "start": iso(start),
        "order": called[0].order_id,
        "programme_mw": str(called[0].bid.validation.programme_mw),
        "loss_percent": {toll: str(table.percent(toll, start)) for toll in sorted(tolls)},
        "called": [[one.bid.direction, str(one.ordered_mw), str(one.price), bool(one.border)] for one in called],
    }


def _keys(plants: dict[str, dict[str, str]]) -> list[keys.Key]:
    own = [key for uf in plants for key in (keys.telemetry(uf), keys.uf_meter(uf))]
    return own + [keys.meter(cups) for held in plants.values() for cups in held]


def _plants(inputs: Inputs) -> list[Plant]:
    first, last = (datetime.fromisoformat(inputs["quarters"][index]["start"]) for index in (0, -1))
    loaded = series.load_many(_keys(inputs["plants"]), first - OLDEST, last + QUARTER, inputs["series"])

    def plant(uf: str, held: dict[str, str]) -> Plant:
        samples = loaded[keys.telemetry(uf)].valid()
        supplies = [(held[cups], loaded[keys.meter(cups)].valid().by_period(15, "MWh")) for cups in sorted(held)]
        return Plant(
            Samples(samples.times, samples.values), loaded[keys.uf_meter(uf)].valid().by_period(15, "MWh"), supplies
        )

    return [plant(uf, held) for uf, held in inputs["plants"].items()]
