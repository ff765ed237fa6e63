from datetime import date

from market.foundation import jobs
from market.foundation.access import SYSTEM
from market.foundation.services import Service
from settlement.allocation import operations, queries
from settlement.runs import ledger, publication
from settlement.runs.models import Run

ledger.check(queries.ledger_problems)


@jobs.handler(operations.JOB)
def allocate(progress: jobs.Progress, month: str) -> dict[str, str]:
    allocation = operations.allocate(actor=SYSTEM, month=date.fromisoformat(month))
    return {"path": f"/admin/allocation/allocation/{allocation.pk}/change/"}


@publication.after_publication
def follow_resettlement(run: Run) -> None:
    """What is charged must keep equal to what is paid out."""
    if run.service == Service.SRAD and queries.current(run.month) and queries.is_due(run.month):
        operations.start_allocation(actor=SYSTEM, month=run.month)
