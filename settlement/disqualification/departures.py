"""ACT-4: linked generation and storage are checked against their telemetry, and a departure is reported."""

from datetime import datetime, timedelta
from decimal import Decimal

from market.activations import operations, queries
from market.activations.models import Activation
from market.activations.queries import Plant
from market.foundation.text import Text
from market.foundation.time import clock
from market.foundation.time.local import QUARTER, floor
from settlement.disqualification import departure_rules
from settlement.disqualification.departure_rules import Quarter
from settlement.metering import plants
from settlement.metering import queries as metering
from settlement.metering.series import Kind


def compared(activation: Activation) -> dict[Plant, list[Quarter]]:
    """Each linked plant's quarters, as far as they have ended. One that sent no telemetry has none."""
    start, end = activation.start, activation.end
    active = start, end if end <= clock.now() else floor(clock.now(), QUARTER)
    found = {}
    for plant in queries.linked_plants(activation):
        key = plants.key(Kind.TELEMETRY, activation.unit.company_id, plant.name)
        samples = metering.load(key, activation.ordered_at - QUARTER, end)
        found[plant] = (
            departure_rules.compare(
                samples, _programme(activation, plant), activation.ordered_at, active, is_storage=plant.is_storage
            )
            if len(samples)
            else []
        )
    return found


def report_recent(within: timedelta) -> int:
    """Reports each plant that left its programme in an activation of that time, once. Returns how many."""
    now, reported = clock.now(), 0
    for activation in Activation.objects.filter(start__lt=now, end__gt=now - within, voided=False).select_related(
        "unit"
    ):
        for plant, quarters in compared(activation).items():
            if worst := departure_rules.worst(quarters):
                reported += operations.record_measured_departure(
                    activation=activation, plant=plant.name, mw=worst.lost_mw or Decimal(0), facts=_facts(worst)
                )
    return reported


def _programme(activation: Activation, plant: Plant) -> dict[datetime, Decimal]:
    """The last one before the order. A later one counts only if all of it comes from the operator."""
    key, span = plants.key(Kind.PROGRAMME, activation.unit.company_id, plant.name), (activation.start, activation.end)
    before = metering.current_pin(activation.ordered_at)
    later = [upload for upload in metering.sources([key], *span) if (upload.sequence or 0) > before]
    pin = before if any(upload.company_id for upload in later) else None
    whole_quarters = metering.load(key, floor(span[0], QUARTER), span[1] + QUARTER, pin)
    return {start: mwh * 4 for start, mwh in whole_quarters.by_period(15, "MWh").items()}


def _facts(quarter: Quarter) -> Text:
    figures = {"start": quarter.start, "measured": quarter.measured_mw, "expected": quarter.expected_mw}
    if quarter.by_programme:
        return Text("From {start} its telemetry gives {measured} MW, against a programme of {expected} MW.", **figures)
    return Text("From {start} its telemetry gives {measured} MW, against {expected} MW before the order.", **figures)
