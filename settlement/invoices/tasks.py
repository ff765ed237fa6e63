from datetime import date

from market.claims import kinds
from market.foundation import jobs
from market.foundation.access import SYSTEM
from market.participants.models import Company
from settlement.allocation import operations as allocating
from settlement.invoices import claims, issuing, operations, verification
from settlement.runs import ledger, publication
from settlement.runs.models import Run

ledger.check(verification.problems)
kinds.register(claims.KIND)
allocating.FOLLOWERS.append(lambda allocation: operations.queue_charges(allocation.month))


@publication.after_publication
def invoice_closed_month(run: Run) -> None:
    if run.is_final:
        operations.queue_outstanding(unit__service=run.service, month=run.month)


@jobs.handler("invoices.issue")
def issue_invoice(progress: jobs.Progress, company_id: int, service: str, month: str) -> dict[str, str]:
    company = Company.objects.get(pk=company_id)
    invoice = issuing.issue(actor=SYSTEM, company=company, service=service, month=date.fromisoformat(month))
    return {"path": invoice.path} if invoice else {}


@jobs.handler("invoices.charge")
def charge_buyer(progress: jobs.Progress, company_id: int, month: str) -> dict[str, str]:
    invoice = issuing.charge(actor=SYSTEM, company=Company.objects.get(pk=company_id), month=date.fromisoformat(month))
    return {"path": invoice.path} if invoice else {}


@jobs.every(hours=1)
def invoice_what_was_missed() -> None:
    """And what waited for its round's day."""
    operations.queue_outstanding()
    operations.queue_charges()
