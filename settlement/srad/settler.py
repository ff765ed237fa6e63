"""SRAD's part in the monthly close. What it pins is a `case.json`, and the series that go with it."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import date, datetime

from market.activations.models import Activation
from market.delivery import queries as delivery
from market.foundation.json_input import Node
from market.foundation.services import Service
from market.foundation.text import Text
from market.foundation.time.local import month_span
from market.register.models import Unit
from settlement.runs.entries import Entry
from settlement.runs.settlers import Computed, Concept, Inputs, Settler
from settlement.srad import carry, inputs, stored
from settlement.srad.case import bundle
from settlement.srad.case.reading import read_deliveries
from settlement.srad.case.writing import case_json
from settlement.srad.inputs import Part
from settlement.srad.rules import settle
from settlement.srad.rules.availability import Basis

_REMARKS = {
    Basis.ACTIVE.value: Text("Exempt: activation (SET-4)"),
    Basis.AFTER_ACTIVATION.value: Text("Exempt: after an activation (SET-4)"),
    Basis.BEFORE_ACTIVATION.value: Text("Exempt: before an activation (SET-4)"),
    Basis.SHED.value: Text("Exempt: load shedding (ACT-4)"),
    Basis.PLANNED.value: Text("Authorised maintenance: no pay and no charge (OUT-3)"),
    Basis.UNPLANNED.value: Text("Unplanned outage: short by the whole award (OUT-3)"),
    Basis.UNREGISTERED.value: Text("UP not registered: short by the whole award (REG-5)"),
}


class SradSettler(Settler):
    service = Service.SRAD
    in_rounds = True
    concepts = {
        settle.DCBANRAD: Concept(Text("Awarded power"), "MW·h"),
        settle.OPBANRAD: Concept(Text("Power not available"), "MW·h"),
        settle.DCRAD: Concept(Text("Activated energy"), "MWh"),
        settle.OPENERAD: Concept(Text("Energy not delivered"), "MWh"),
        settle.OPBANRAD_ACT: Concept(Text("Programme below the award"), "MW·h"),
    }

    def units(self, month: date) -> Iterable[Unit]:
        start, end = month_span(month)
        held = delivery.units_of_month(month)
        running_on = Activation.objects.filter(start__lt=start, end__gt=start).select_related("unit")
        return [*held, *(a.unit for a in running_on if a.unit not in held and inputs.parts(a.unit, start, end))]

    def pin(self, unit: Unit, month: date, as_of: datetime) -> Inputs:
        return self.pin_all([unit], month, as_of)[unit]

    def pin_all(self, units: Sequence[Unit], month: date, as_of: datetime) -> dict[Unit, Inputs]:
        return self.pin_days(units, month, as_of, month_span(month)[1])

    def pin_days(self, units: Sequence[Unit], month: date, as_of: datetime, end: datetime) -> dict[Unit, Inputs]:
        parts = list(carry.month_parts(units, month, as_of, end))
        series, by_unit = stored.pins(parts, as_of), defaultdict(list)
        for part in parts:
            by_unit[part.unit_id].append(part)
        return {unit: _pinned(by_unit[unit.pk], series[unit.pk]) for unit in units if unit.pk in by_unit}

    def compute(self, unit: Unit, month: date, inputs: Inputs) -> Computed:
        entries: list[Entry] = []
        notes = {}
        for part in pinned_parts(inputs):
            facts = part.facts
            own = settle.settle(facts, stored.load([part], inputs["series"]))
            notes[str(part.auction_id)] = carry.note(facts, own)
            entries += own
        return Computed(entries, notes)

    def bundle(self, unit: Unit, month: date, inputs: Inputs) -> Mapping[str, bytes]:
        parts = pinned_parts(inputs)
        return bundle.files([part.facts for part in parts], stored.load(parts, inputs["series"]))

    def dependents(self, unit_ids: set[int]) -> set[int]:
        return carry.tied_by_transfers(unit_ids)

    def remark(self, entry: Entry) -> Text | None:
        if entry.concept == settle.OPBANRAD and "limit_mwh" in entry.detail and entry.factor > 1:
            return Text("Allowance used up (SET-3)")
        return _REMARKS.get(entry.detail.get("basis", ""))


def _pinned(parts: list[Part], series: int) -> Inputs:
    return {
        "case": case_json([part.facts for part in parts]),
        "rows": [{"auction": p.auction_id, "unit": p.unit_id, "physical_units": p.physical_units} for p in parts],
        "series": series,
    }


def pinned_parts(pinned: Inputs) -> list[Part]:
    deliveries = zip(pinned["rows"], read_deliveries(Node(pinned["case"])), strict=True)
    return [Part(rows["auction"], rows["unit"], rows["physical_units"], facts) for rows, facts in deliveries]
