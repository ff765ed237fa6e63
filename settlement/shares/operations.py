"""Sharing a statement, issuing the shares, and sending them out. Their audit entries hold no name and no figure."""

from django.conf import settings

from market.customers.operations import require_own
from market.customers.queries import active_logins
from market.foundation import audit, jobs
from market.foundation.access import Actor, Permission, get_or_not_found
from market.foundation.audit import operation
from market.foundation.errors import Refused
from market.foundation.models import Job
from market.foundation.months import month_text
from market.foundation.text import Text
from market.foundation.time import clock
from market.participants import notices
from settlement.runs.models import Statement
from settlement.shares import queries
from settlement.shares.models import Sharing

NO_MAIL_SERVER = Text("This portal has no mail server. Download the PDFs and send them yourself.")


def work_out(*, actor: Actor, statement: Statement) -> Job:
    """Starts a job that drafts the statement's shares afresh. What has been issued stays as it is."""
    require_own(actor, Permission.VIEW, statement.unit.company_id)
    return queue_draft(actor, get_or_not_found(queries.shareable(), pk=statement.pk))


def queue_draft(actor: Actor, statement: Statement) -> Job:
    title = Text("Share {statement} among its sites", statement=statement)
    return jobs.enqueue("shares.draft", title=title, actor=actor, key=str(statement.pk), statement_id=statement.pk)


@operation
def issue(*, actor: Actor, sharing: Sharing) -> None:
    """Makes a draft final, so that its customers can be sent it and be paid.

    Refuses a draft that is out of date, one of daily entries, one older than the last issue, and a repeat of that.
    """
    require_own(actor, Permission.FINANCE, sharing.unit.company_id)
    audit.lock(sharing.unit)
    stored = Sharing.objects.filter(pk=sharing.pk).first()
    if stored and (reason := queries.why_not_issued(stored)):
        raise Refused(reason)
    if stored is None or queries.is_stale(stored):
        raise Refused(
            Text("The terms or the curves have changed since these shares were worked out. Work them out again.")
        )
    sharing.issued_at, sharing.issued_by = clock.now(), actor.name
    sharing.shares.update(issued_at=sharing.issued_at)
    sharing.save(update_fields=["issued_at", "issued_by"])
    audit.record(actor, "shares.issue", sharing, company_id=sharing.unit.company_id)
    said = Text("Your statement for {month} is ready", month=month_text(sharing.month))
    notices.tell(active_logins().filter(customer__shares__sharing=sharing), said, path="/my/statements/")


def make_papers(*, actor: Actor, sharing: Sharing) -> Job:
    """Starts a job that makes each customer's PDF. Refuses a draft."""
    require_own(actor, Permission.VIEW, sharing.unit.company_id)
    _require_issued(sharing)
    title = Text("Make the PDFs of {statement}", statement=sharing)
    return jobs.enqueue("shares.papers", title=title, actor=actor, key=str(sharing.pk), sharing_id=sharing.pk)


@operation
def email(*, actor: Actor, sharing: Sharing) -> Job:
    """Starts a job that sends each customer its PDF, once. Refuses a draft, and if there is no mail server."""
    require_own(actor, Permission.FINANCE, sharing.unit.company_id)
    _require_issued(sharing)
    if not settings.SMTP_CONFIGURED:
        raise Refused(NO_MAIL_SERVER)
    if not sharing.shares.filter(emailed_at=None, customer__email__gt="").exists():
        raise Refused(Text("Every customer that has an email address has been sent its statement."))
    audit.record(actor, "shares.send", sharing, company_id=sharing.unit.company_id)
    title = Text("Email the PDFs of {statement}", statement=sharing)
    return jobs.enqueue("shares.email", title=title, actor=actor, key=str(sharing.pk), sharing_id=sharing.pk)


def _require_issued(sharing: Sharing) -> None:
    if sharing.issued_at is None:
        raise Refused(Text("Issue these shares first."))
