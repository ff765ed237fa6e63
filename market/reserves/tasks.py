from decimal import Decimal

from market.foundation import jobs
from market.foundation.services import Service
from market.foundation.text import Text
from market.foundation.time import clock
from market.outages import regimes
from market.register.models import PhysicalUnit
from market.reserves.models import Gate, PhysicalLimit
from market.reserves.operations import gates, orders


@jobs.handler("reserves.gate", queue=jobs.ALERTS)  # behind a month's settlement it would miss its deadline
def run_gate(progress: jobs.Progress, gate_id: int) -> str:
    gate = Gate.objects.get(pk=gate_id)
    gates.advance(gate)
    return gate.state


@jobs.every(seconds=5)
def watch_gates() -> None:
    """A gate that waits for a platform needs no job until its deadline."""
    now = clock.now()
    for gate in (
        Gate.objects.filter(finished_at=None, validates_at__lte=now).select_related("settings").order_by("hour")
    ):
        if gate.state == Gate.State.OPEN or not gate.terms.uses_platform or now > gate.results_by:
            title = Text("Run the RR gate for {hour}", hour=gate.hour)
            jobs.enqueue("reserves.gate", title=title, key=str(gate.pk), gate_id=gate.pk)


def _maximum_mw(uf: PhysicalUnit) -> Decimal | None:
    limit = PhysicalLimit.objects.filter(physical_unit=uf).first()
    return max(limit.generation_mw, limit.consumption_mw) if limit else None


regimes.MAXIMA[Service.RESERVES] = _maximum_mw
regimes.FOLLOWERS[Service.RESERVES] = orders.follow_outages
