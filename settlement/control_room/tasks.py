from market.foundation import jobs
from settlement.control_room import watch


@jobs.every(seconds=30)
def watch_telemetry() -> None:
    """A duty and not a job, so that no settlement in the queue can delay it."""
    watch.watch()
