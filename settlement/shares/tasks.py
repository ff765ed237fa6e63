"""The jobs that share statements and send them out. The operator can list jobs, so none says a name or a figure."""

from django.db import transaction

from market.customers.models import Customer
from market.foundation import jobs, mail
from market.foundation.access import Actor
from market.foundation.text import Text
from market.foundation.time import clock
from market.foundation.time.local import add_months
from settlement.shares import operations, pdf, queries, working
from settlement.shares.models import Paper, Share, Sharing

MONTHS_KEPT_FRESH = 12  # a month's definitive round comes within them


@jobs.handler("shares.draft")
def draft(progress: jobs.Progress, statement_id: int) -> dict[str, str]:
    sharing = working.draft(queries.shareable().get(pk=statement_id))
    gone = Sharing.objects.filter(unit=sharing.unit, month=sharing.month, issued_at=None, statement__daily=True)
    gone.filter(statement__replaced_at__isnull=False).exclude(pk=sharing.pk).delete()
    return {"path": _path(sharing)}


@jobs.every(minutes=15)
def draft_what_is_due() -> None:
    """The latest statements of companies that have customers, where their shares are missing or out of date."""
    retailers = Customer.objects.values("company")
    since = add_months(clock.today(), -MONTHS_KEPT_FRESH)
    for statement in queries.latest().filter(unit__company__in=retailers, month__gte=since):
        if (sharing := queries.newest(statement)) is None or queries.is_stale(sharing):
            operations.queue_draft(Actor("system", company_id=statement.unit.company_id), statement)


@jobs.handler("shares.papers")
def papers(progress: jobs.Progress, sharing_id: int) -> dict[str, str]:
    sharing = Sharing.objects.get(pk=sharing_id)
    due = list(sharing.shares.filter(customer__isnull=False, paper=None))
    for done, share in enumerate(due):
        progress(done, len(due))
        _paper(share)
    return {"path": _path(sharing)}


@jobs.handler("shares.email")
def email(progress: jobs.Progress, sharing_id: int) -> dict[str, str]:
    sharing = Sharing.objects.get(pk=sharing_id)
    due = list(sharing.shares.filter(emailed_at=None, customer__email__gt="").select_related("customer"))
    about = {"company": sharing.unit.company.name, "title": pdf.title(sharing)}
    subject = Text("{company}: {title}", **about).in_language(pdf.LANGUAGE)
    body = Text(
        "{company} sends you the statement of your share of the demand response service. It is not an invoice.",
        **about,
    ).in_language(pdf.LANGUAGE)
    for done, share in enumerate(due):
        progress(done, len(due))
        attached = {pdf.name(share): _paper(share)}
        with transaction.atomic():
            if share.customer and Share.objects.filter(pk=share.pk, emailed_at=None).update(emailed_at=clock.now()):
                mail.send(to=share.customer.email, subject=subject, body=body, attachments=attached, confidential=True)
    return {"path": _path(sharing)}


def _paper(share: Share) -> bytes:
    return bytes(Paper.objects.get_or_create(share=share, defaults={"content": pdf.statement(share)})[0].content)


def _path(sharing: Sharing) -> str:
    return f"/customers/statements/{sharing.statement_id}/"
