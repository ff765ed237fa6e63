"""SRAD's part in the monthly close. What it pins is a `case.json`, and the series that go with it."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import date, datetime

from market.activations.models import Activation
from market.delivery import queries as delivery
from market.foundation.json_input import Node
from market.foundation.services import Service
from market.foundation.text import Text
from market.foundation.time.local import HOUR, month_span
from market.register.models import Unit
from settlement.runs.entries import Entry
from settlement.runs.settlers import Computed, Concept, Correction, Inputs, Settler
from settlement.srad import carry, inputs, stored
from settlement.srad.case import bundle
from settlement.srad.case.reading import read_deliveries
from settlement.srad.case.writing import case_json
from settlement.srad.inputs import Part
from settlement.srad.rules import settle
from settlement.srad.rules.availability import Basis
from settlement.srad.rules.corrections import Corrected
from settlement.srad.rules.sign import consumption_sign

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

    version = 2
    corrections = (
        Correction(Corrected.EXPORTS, 2, "SET-2", Text("An export counts as 0, and not as consumption.")),
        Correction(
            Corrected.EXEMPT_ACROSS_DELIVERIES,
            2,
            "SET-4",
            Text("An activation's exempt hours run on into the next delivery."),
        ),
        Correction(Corrected.PRICE_SIGN, 2, "SET-7", Text("Energy not delivered is priced with the price's own sign.")),
        Correction(Corrected.ALLOWANCE_MOVES, 2, "REG-7", Text("The allowance accrued moves with the MW transferred.")),
    )

    def units(self, month: date) -> Iterable[Unit]:
        start, end = month_span(month)
        held = delivery.units_of_month(month)
        running_on = Activation.objects.filter(start__lt=start, end__gt=start).select_related("unit")
        return [*held, *(a.unit for a in running_on if a.unit not in held and inputs.parts(a.unit, start, end))]

    def months_with_units(self, months: Collection[date]) -> set[date]:
        """Without an award, a month can only have what ran on from its eve."""
        spans = {month: month_span(month) for month in months}
        held = delivery.holdings(min(spans.values())[0] - HOUR, max(spans.values())[1]) if spans else []
        bound = {month for month, (start, end) in spans.items() if any(h.start < end and start < h.end for h in held)}
        ends = {holding.end for holding in held}
        return bound | super().months_with_units([month for month in spans.keys() - bound if spans[month][0] in ends])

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
        return self.compute_without(frozenset(), unit, month, inputs)

    def compute_without(self, corrections: frozenset[str], unit: Unit, month: date, inputs: Inputs) -> Computed:
        entries: list[Entry] = []
        notes = {}
        for part in pinned_parts(inputs, corrections):
            facts, readings = part.facts, stored.load([part], inputs["series"])
            sign = consumption_sign(facts, readings)
            own = settle.settle(replace(facts, consumption_sign=sign), readings)
            notes[str(part.auction_id)] = carry.note(facts, own) | ({"consumption_sign": sign} if sign else {})
            entries += own
        return Computed(entries, notes)

    def bundle(self, unit: Unit, month: date, inputs: Inputs) -> Mapping[str, bytes]:
        parts = pinned_parts(inputs)
        return bundle.files([part.facts for part in parts], stored.load(parts, inputs["series"]))

    def dependents(self, unit_ids: set[int]) -> set[int]:
        return carry.tied_by_transfers(unit_ids)

    def remark(self, entry: Entry) -> Text | None:
        if entry.detail.get("voided"):
            return Text("Order voided: only the energy delivered is paid (ACT-6)")
        if entry.detail.get("export_cycles"):
            return Text("Exports counted as 0 (SET-2)")
        if entry.detail.get("fallback_price"):
            return Text("No tertiary price: the fallback price (SET-5)")
        if entry.concept == settle.OPBANRAD and "limit_mwh" in entry.detail and entry.factor > 1:
            return Text("Allowance used up (SET-3)")
        return _REMARKS.get(entry.detail.get("basis", ""))


def _pinned(parts: list[Part], series: int) -> Inputs:
    return {
        "case": case_json([part.facts for part in parts]),
        "rows": [{"auction": p.auction_id, "unit": p.unit_id, "physical_units": p.physical_units} for p in parts],
        "series": series,
        "version": SradSettler.version,
    }


def pinned_parts(pinned: Inputs, without: frozenset[str] | None = None) -> list[Part]:
    """By default without the corrections that came after they were pinned, so that they give what was published."""
    if without is None:
        without = frozenset(one.name for one in SradSettler.corrections if one.version > pinned.get("version", 1))
    return [
        Part(rows["auction"], rows["unit"], rows["physical_units"], replace(facts, without=without))
        for rows, facts in zip(pinned["rows"], read_deliveries(Node(pinned["case"])), strict=True)
    ]
