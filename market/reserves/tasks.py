from market.foundation import jobs
from market.foundation.text import Text
from market.foundation.time import clock
from market.reserves.models import Gate
from market.reserves.operations import gates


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
