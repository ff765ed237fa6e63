from decimal import Decimal

from market.foundation import jobs
from market.foundation.services import Service
from market.foundation.text import Text
from market.foundation.time import clock
from market.foundation.time.local import DAY, at_local
from market.outages import regimes
from market.register.models import PhysicalUnit
from market.reserves import sealing
from market.reserves.models import Gate, PhysicalLimit, Submission
from market.reserves.operations import gates, orders
from market.sealing import seals
from market.sealing.models import OpenedKey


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


@jobs.every(hours=1)
def open_old_receipts() -> None:
    """Bids are for today or tomorrow, so every gate that the day before yesterday could bid for has closed."""
    old = Submission.objects.filter(received_at__lt=at_local(clock.today() - DAY))
    if last := OpenedKey.objects.filter(seal__startswith=sealing.DAY_PREFIX).order_by("seal").last():
        old = old.filter(received_at__gte=at_local(sealing.day_of(last.seal), 24))
    for seal in sorted(set(map(sealing.day_seal, old.values_list("received_at", flat=True)))):
        seals.open_for_good(seal)


def _maximum_mw(uf: PhysicalUnit) -> Decimal | None:
    limit = PhysicalLimit.objects.filter(physical_unit=uf).first()
    return max(limit.generation_mw, limit.consumption_mw) if limit else None


regimes.MAXIMA[Service.RESERVES] = _maximum_mw
regimes.FOLLOWERS[Service.RESERVES] = orders.follow_outages
