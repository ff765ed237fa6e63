"""One settled hour, worked out again from the inputs that its run pinned."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from market.foundation.time.local import HOUR
from settlement.metering.models import Upload
from settlement.metering.series import Kind
from settlement.runs.settlers import Inputs
from settlement.srad import queries, stored
from settlement.srad.rules.activation import Check, Quarter
from settlement.srad.rules.availability import Hour
from settlement.srad.rules.facts import Facts
from settlement.srad.rules.readings import Readings
from settlement.srad.rules.settle import work_out
from settlement.srad.rules.sign import consumption_sign
from settlement.srad.settler import pinned_parts


@dataclass(frozen=True)
class Explained:
    facts: Facts  # narrowed to the hour
    readings: Readings
    hour: Hour | None  # None outside the service hours
    quarters: list[Quarter]
    checks: list[Check]
    curve: queries.Curve
    uploads: dict[Upload, list[Kind]]


def explain(inputs: Inputs, start: datetime, notes: Mapping[str, Any] | None = None) -> list[Explained]:
    """One for each delivery that has something in the hour. The running sum is not here: its entry holds it.

    The calculation's `notes` spare reading the whole month for the sign of consumption.
    """
    found = []
    for whole in pinned_parts(inputs):
        if not whole.facts.start <= start < whole.facts.end:
            continue
        if notes is None:
            sign = consumption_sign(whole.facts, stored.load([whole], inputs["series"]))
        else:
            sign = notes[str(whole.auction_id)].get("consumption_sign", 0)
        part = whole.with_facts(start=start, end=start + HOUR, consumption_sign=sign)
        readings = stored.load([part], inputs["series"])
        workings = work_out(part.facts, readings)
        if workings.tallies or workings.quarters:
            hour = workings.tallies[0].hour if workings.tallies else None
            curve = queries.curve(part, readings) if readings.telemetry else []
            uploads = stored.sources([part], inputs["series"])
            found.append(Explained(part.facts, readings, hour, workings.quarters, workings.checks, curve, uploads))
    return found
