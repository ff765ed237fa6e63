"""Jobs, mail, the audit log, working days and the services' switches."""

from collections.abc import Iterable, Sequence
from datetime import date, timedelta
from functools import partial
from operator import itemgetter
from typing import Any

from django import forms
from django.contrib import admin
from django.http import HttpRequest, HttpResponseBase
from django.utils.translation import gettext_lazy as _

from market.foundation import operations, queries
from market.foundation.access import Actor, one
from market.foundation.models import AuditEntry, DayOverride, Job, Mail, ServiceSwitch
from market.foundation.services import Service
from market.foundation.text import Text
from market.foundation.time import clock
from market.foundation.time.working_days import proposed_days_off
from portal.admin.review import ReviewAdmin, list_task, task
from portal.admin.site import site
from portal.pages.company.audit import Deed, audit_blocks
from portal.web.blocks import Block, Facts, Note, Partial
from portal.web.downloads import download
from portal.web.forms import DayField
from portal.web.listing import Column, Listing
from portal.web.navigation import Section, Todo
from portal.web.screens import bound
from portal.web.values import Badge, Link, Tone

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
    lead = _("Where no mail server is set up, email is kept here to be read.")
    empty = _("No email has been sent yet.")
    list_display = ["subject", "to", "badge", "created_at"]
    search_fields = ["to", "subject"]

    def review(self, request: HttpRequest, actor: Actor, row: Mail) -> Sequence[Block]:
        facts: list[tuple[object, object]] = [(_("Recipient"), row.to), (_("Created"), row.created_at)]
        if row.state != Mail.State.KEPT:  # it may hold a link that signs its reader in
            facts += [(_("Sent"), row.sent_at), (_("Attempts"), row.attempts), (_("Last error"), row.error)]
            return [Facts(facts), Note(_("The text of an email that goes by a mail server is for its reader alone."))]
        for pk, name in row.attachments.values_list("pk", "name"):
            facts.append((_("Attachment"), Link(name, f"{self.url(row, 'attachment')}?id={pk}")))
        return [Facts(facts), Note(row.body, "neutral")]

    def todos(self, actor: Actor) -> Iterable[Todo]:
        if count := Mail.objects.filter(state=Mail.State.WAITING, attempts__gte=3).count():
            title = Text("Email that cannot be sent: {count}. Check the mail server.", count=count)
            yield Todo("mail", title, f"{self.url()}?state__exact={Mail.State.WAITING}", urgent=True)

    @task(when=lambda mail: mail.state == Mail.State.KEPT)
    def attachment(self, request: HttpRequest, actor: Actor, row: Mail) -> HttpResponseBase:
        asked = request.GET.get("id", "")
        found = one(row.attachments.all(), **({"pk": asked} if asked.isdecimal() else {}))
        return download(found.name, found.content)


@admin.register(AuditEntry, site=site)
class AuditAdmin(ReviewAdmin):
    section, position = Section.ORGANISATION, 80
    lead = _("Every operation, chained by its hash to the one before. It cannot be altered.")
    list_display = ["number", "at", "actor", "what", "subject", "company"]
    list_filter = ["channel"]
    list_select_related = ["company"]
    search_fields = ["actor", "action", "subject", "company__name"]

    @admin.display(description=_("action"), ordering="action")
    def what(self, row: AuditEntry) -> object:
        return Deed(row.action)

    def title(self, row: AuditEntry) -> str:
        return str(Text("Entry {number}: {subject}", number=row.number, subject=row.subject))

    def review(self, request: HttpRequest, actor: Actor, row: AuditEntry) -> Sequence[Block]:
        return audit_blocks(request, row)


class WorkingDayForm(forms.Form):
    day = DayField(label=_("Day"))
    working = forms.TypedChoiceField(
        label=_("Count it as"),
        choices=[("no", _("A day off")), ("yes", _("A working day"))],
        coerce=lambda choice: choice == "yes",
        widget=forms.RadioSelect,
    )
    reason = forms.CharField(label=_("Reason"), max_length=200)


@admin.register(DayOverride, site=site)
class WorkingDayAdmin(ReviewAdmin):
    section, position = Section.ORGANISATION, 30
    lead = _(
        "Deadlines skip weekends and these days (TIME-2). Check each year's proposal against the official calendar."
    )

    def overview(self, request: HttpRequest, actor: Actor) -> Sequence[Block]:
        year = clock.today().year
        return [self._year(request, year), self._year(request, year + 1)]

    def _year(self, request: HttpRequest, year: int) -> Listing:
        days: dict[date, tuple[object, ...]] = {
            day: (day, name, False, _("Proposed")) for day, name in proposed_days_off(year).items() if day.weekday() < 5
        }
        for row in DayOverride.objects.filter(day__year=year):
            days[row.day] = (row.day, row.reason, row.working, _("Set by the operator"))
        labels = (_("Day"), _("Reason"), _("Working day"), _("Source"))
        columns = [Column(label, itemgetter(index)) for index, label in enumerate(labels)]
        return Listing(request, f"days{year}", [days[day] for day in sorted(days)], columns, str(year))

    @list_task(_("Correct a day"), primary=True)
    def correct(self, request: HttpRequest, actor: Actor) -> HttpResponseBase:
        def correct(**data: Any) -> None:
            operations.set_working_day(actor=actor, **data)

        return self.step(request, None, correct, bound(request, WorkingDayForm))


class ServicesForm(forms.Form):
    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        on = queries.services_on()
        for service in (Service.INTERRUPTIBILITY, Service.RESERVES):
            self.fields[service] = forms.BooleanField(label=str(service.label), required=False, initial=service in on)


@admin.register(ServiceSwitch, site=site)
class ServiceAdmin(ReviewAdmin):
    section, position = Section.ORGANISATION, 20
    lead = _("A service that is switched off leaves the menus and takes nothing new. Its records are kept.")

    def overview(self, request: HttpRequest, actor: Actor) -> Sequence[Block]:
        on = queries.services_on()
        badges = {True: Badge(_("Switched on"), "good"), False: Badge(_("Switched off"))}
        return [Facts([(service.label, badges[service in on]) for service in Service])]

    @list_task(_("Switch services on or off"), primary=True)
    def switch(self, request: HttpRequest, actor: Actor) -> HttpResponseBase:
        def switch(**wanted: bool) -> None:
            on = queries.services_on()
            for name, value in wanted.items():
                if value != (name in on):
                    operations.switch_service(actor=actor, service=Service(name), on=value)

        form = bound(request, ServicesForm)
        return self.step(request, None, switch, form, lead=self.lead, button=_("Save"))
