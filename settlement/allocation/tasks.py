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
    """What is charged must keep equal to what is paid out. A round's close is allocated if it can be."""
    if run.service != Service.SRAD or not run.is_final:
        return
    wanted = queries.current(run.month) or (run.invoice_on and queries.has_series(run.month))
    if wanted and queries.is_due(run.month):
        operations.start_allocation(actor=SYSTEM, month=run.month)
