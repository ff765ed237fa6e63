"""Work done in the background: jobs and outgoing mail."""

import re
from collections.abc import Iterable, Sequence
from datetime import timedelta
from functools import partial

from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponseBase
from django.utils.translation import gettext_lazy as _

from market.foundation import operations, queries
from market.foundation.access import Actor
from market.foundation.models import Job, Mail
from market.foundation.text import Text
from market.foundation.time import clock
from market.recovery import staff
from portal.admin.review import ReviewAdmin, task
from portal.admin.site import site
from portal.web.asked import asked_row
from portal.web.blocks import Block, Facts, Note, Partial
from portal.web.downloads import download
from portal.web.navigation import Section, Todo
from portal.web.values import Badge, Link, Tone

_SIGN_IN_LINK = re.compile(r"\S*/(?:invitation|password/reset/key)/\S+")
_TONES: dict[str, Tone] = {"done": "good", "sent": "good", "failed": "bad", "running": "info", "waiting": "warning"}


def _scheduled(job: Job) -> bool:
    return job.state == Job.State.QUEUED and job.not_before > clock.now()


class StateAdmin(ReviewAdmin):
    section = Section.ORGANISATION
    list_filter = ["state"]

    @admin.display(description=_("status"), ordering="state")
    def badge(self, row: Job | Mail) -> object:
        return Badge(row.get_state_display(), _TONES.get(row.state, "neutral"))


@admin.register(Job, site=site)
class JobAdmin(StateAdmin):
    position = 60
    lead = _("Work done in the background. A job that is interrupted starts again by itself.")
    empty = _("No job has run yet.")
    list_display = ["name", "company", "badge", "created_at", "finished_at"]
    list_select_related = ["company"]

    @admin.display(description=_("job"))
    def name(self, row: Job) -> str:
        return str(row.title)

    def review(self, request: HttpRequest, actor: Actor, row: Job) -> Sequence[Block]:
        facts = [
            (_("Number"), row.pk),
            (_("Company"), row.company),
            (_("Created"), row.created_at),
            (_("Finished"), row.finished_at),
            (_("Attempts"), row.attempts),
        ]
        if _scheduled(row):
            return [Note(Text("It is scheduled for {time}.", time=row.not_before)), Facts(facts)]
        return [Partial("blocks/job.html", {"job": row}), Facts(facts)]

    def refresh(self, row: Job) -> int:
        return 2 if row.is_live and not _scheduled(row) else 0

    def todos(self, actor: Actor) -> Iterable[Todo]:
        for job in queries.unattended_failures(since=clock.now() - timedelta(days=3)):
            yield Todo(f"job-{job.pk}", Text("A job failed: {job}", job=job.title), self.url(job))

    @task(_("Run again"), when=lambda job: job.state == Job.State.FAILED, primary=True)
    def retry(self, request: HttpRequest, actor: Actor, row: Job) -> HttpResponseBase:
        return self.step(
            request,
            row,
            partial(operations.retry_job, actor=actor, job=row),
            blocks=self.review(request, actor, row),
            done="",
        )


@admin.register(Mail, site=site)
class MailAdmin(StateAdmin):
    position = 70
    readers = ()  # a kept email may hold a link that signs its reader in
    lead = _("Where no mail server is set up, email is kept here to be read.")
    empty = _("No email has been sent yet.")
    list_display = ["subject", "to", "badge", "created_at"]
    search_fields = ["to", "subject"]

    def get_queryset(self, request: HttpRequest) -> QuerySet[Mail]:
        return Mail.objects.filter(confidential=False)

    def review(self, request: HttpRequest, actor: Actor, row: Mail) -> Sequence[Block]:
        facts: list[tuple[object, object]] = [(_("Recipient"), row.to), (_("Created"), row.created_at)]
        if row.state != Mail.State.KEPT:  # it may hold a link that signs its reader in
            facts += [(_("Sent"), row.sent_at), (_("Attempts"), row.attempts), (_("Last error"), row.error)]
            return [Facts(facts), Note(_("The text of an email that goes by a mail server is for its reader alone."))]
        for pk, name in row.attachments.values_list("pk", "name"):
            facts.append((_("Attachment"), Link(name, f"{self.url(row, 'attachment')}?id={pk}")))
        if staff.may_read_links_for(actor, row.to) or not _SIGN_IN_LINK.search(row.body):
            return [Facts(facts), Note(row.body, "neutral")]
        why = _(
            "While four eyes are on, you are not shown a link that would sign you in as a second person. Another "
            "operator can pass on an invitation of yours. A password is set on the server: “demanda changepassword”."
        )
        return [Facts(facts), Note(_SIGN_IN_LINK.sub("…", row.body), "neutral"), Note(why)]

    def todos(self, actor: Actor) -> Iterable[Todo]:
        if count := Mail.objects.filter(state=Mail.State.WAITING, attempts__gte=3).count():
            title = Text("Email that cannot be sent: {count}. Check the mail server.", count=count)
            yield Todo("mail", title, f"{self.url()}?state__exact={Mail.State.WAITING}", urgent=True)
        lately = clock.now() - timedelta(days=3)
        if count := Mail.objects.filter(confidential=False, state=Mail.State.FAILED, next_try_at__gte=lately).count():
            title = Text("Undeliverable email in the last three days: {count}. Check the addresses.", count=count)
            yield Todo("mail-failed", title, f"{self.url()}?state__exact={Mail.State.FAILED}")

    @task(_("Send again"), when=lambda mail: mail.state == Mail.State.FAILED, primary=True)
    def resend(self, request: HttpRequest, actor: Actor, row: Mail) -> HttpResponseBase:
        resend = partial(operations.resend_mail, actor=actor, mail=row)
        return self.step(request, row, resend, blocks=self.review(request, actor, row), done=_("It is in the outbox."))

    @task(when=lambda mail: mail.state == Mail.State.KEPT)
    def attachment(self, request: HttpRequest, actor: Actor, row: Mail) -> HttpResponseBase:
        found = asked_row(request, "id", row.attachments.all(), or_first=True)
        return download(found.name, found.content)
