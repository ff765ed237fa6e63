"""Interruptibility's part in the monthly close."""

import json
from collections.abc import Iterable, Mapping
from datetime import date, datetime
from decimal import Decimal

from market.foundation.services import Service
from market.foundation.text import Text
from market.foundation.time.local import iso
from market.interruptibility.models import Provider
from market.interruptibility.queries import holdings
from market.interruptibility.rules.terms import month_of
from market.register.models import Unit
from settlement.interruptibility import case, dossier, queries, wording
from settlement.interruptibility.dossier import Dossier
from settlement.interruptibility.rules import pay, season
from settlement.interruptibility.verification import Verification
from settlement.runs.entries import Entry
from settlement.runs.settlers import Computed, Concept, Inputs, Settler


class InterruptibilitySettler(Settler):
    service = Service.INTERRUPTIBILITY
    concepts = {
        code: Concept(label, "MWh" if code in (pay.VARIABLE, season.VARIABLE_LOST) else "")
        for code, label in wording.CONCEPTS.items()
    }

    def units(self, month: date) -> Iterable[Unit]:
        found = queries.season_of(month)
        return [provider.unit for provider in holdings(found)] if found else []

    def pin(self, unit: Unit, month: date, as_of: datetime) -> Inputs:
        provider = Provider.objects.get(unit=unit, season=queries.season_of(month), state=Provider.State.QUALIFIED)
        return dossier.gather(provider, month, as_of).as_json()

    def compute(self, unit: Unit, month: date, inputs: Inputs) -> Computed:
        facts = Verification(Dossier.from_json(inputs)).facts()
        outcome = season.settle(facts)
        so_far = [entry for entry in outcome.entries if month_of(entry.start) <= month]
        by_month = {
            f"{each:%Y-%m}": _sum(entry for entry in so_far if month_of(entry.start) == each)
            for each in facts.delivery.months
            if each <= month
        }
        notes = {
            "by_month": by_month,
            "pay_to_date": _sum(entry for entry in so_far if entry.concept not in wording.PENALTIES),
            "failures": sum(execution.failed is not None for execution in facts.executions),
            "failed": [iso(one.start) for one in facts.executions if one.failed and month_of(one.start) == month],
            "breaches": [breach.kind.value for breach in facts.breaches if breach.month == month],
            "exclusions": [[one.product, one.month.isoformat(), one.cause] for one in outcome.exclusions],
        }
        return Computed([entry for entry in so_far if month_of(entry.start) == month], notes)

    def bundle(self, unit: Unit, month: date, inputs: Inputs) -> Mapping[str, bytes]:
        """The season's verified facts up to the month, and the month, so that `settle_case` gives it alone."""
        facts = case.write(Verification(Dossier.from_json(inputs)).facts())
        return {"case.json": json.dumps({**facts, "month": f"{month:%Y-%m}"}, indent=1).encode()}

    def remark(self, entry: Entry) -> Text | None:
        return wording.cause(entry.detail["cause"]) if "cause" in entry.detail else None


def _sum(entries: Iterable[Entry]) -> str:
    return str(sum((entry.amount for entry in entries), Decimal(0)))
