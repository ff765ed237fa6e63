"""RR's part in the monthly close."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from market.foundation.errors import Refused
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
from settlement.runs.settlers import Computed, Concept, Inputs, Settler
from settlement.srad.inputs import losses
from settlement.srad.rules.cycles import OLDEST, Samples
from settlement.srad.rules.losses import Losses

MOST_GAPS_NAMED = 10


class ReservesSettler(Settler):
    service = Service.RESERVES
    in_rounds = True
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
        rows = queries.activations(*span).filter(order__provider=unit.pk)
        by_quarter = grouped(rows, lambda row: row.bid.start)
        if not by_quarter:
            return {"quarters": []}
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

    def compute(self, unit: Unit, month: date, inputs: Inputs) -> Computed:
        return Computed([entry for one in _deliveries(unit, inputs) for entry in rules.settle_quarter(one)])

    def bundle(self, unit: Unit, month: date, inputs: Inputs) -> Mapping[str, bytes]:
        return {"case.json": case.write(_deliveries(unit, inputs))}

    def remark(self, entry: Entry) -> Text | None:
        return Text("Not delivered in full") if entry.concept == rules.UNDELIVERED else None


def _deliveries(unit: Unit, inputs: Inputs) -> list[rules.Delivery]:
    deliveries: list[rules.Delivery] = []
    gaps: list[Text] = []
    plants = _plants(inputs) if inputs["quarters"] else []
    for quarter in inputs["quarters"]:
        start, programme = datetime.fromisoformat(quarter["start"]), Decimal(quarter["programme_mw"])
        percents = {toll: Decimal(percent) for toll, percent in quarter["loss_percent"].items()}
        if (found := measure(inputs["kind"], plants, start, programme, percents)) is None:
            lack = Text(
                "{unit} lacks meter readings and telemetry for the quarter-hour from {start} (SET-9).",
                unit=unit,
                start=start,
            )
            gaps.append(lack)
            continue
        called = [
            rules.Called(Direction(d), Decimal(mw), Decimal(price), flow) for d, mw, price, flow in quarter["called"]
        ]
        surcharge = Decimal(quarter["surcharge_percent"])
        deliveries.append(rules.Delivery(start, called, programme, found.mwh, surcharge, found.source, found.gaps))
    if more := gaps[MOST_GAPS_NAMED:]:
        gaps[MOST_GAPS_NAMED:] = [Text("{count} more quarter-hours lack them too.", count=len(more))]
    if gaps:
        raise Refused(*gaps)
    return deliveries


def _pinned(start: datetime, called: list[Activation], tolls: set[str], table: Losses) -> dict[str, Any]:
    return {
        "start": iso(start),
        "order": called[0].order_id,
        "programme_mw": str(called[0].bid.validation.programme_mw),
        "surcharge_percent": str(called[0].order.gate.terms.surcharge_percent),
        "loss_percent": {toll: str(table.percent(toll, start)) for toll in sorted(tolls)},
        "called": [[one.bid.direction, str(one.mw), str(one.price), bool(one.border)] for one in called],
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
