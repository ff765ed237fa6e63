"""The companies' changes of bank and tax data."""

from collections.abc import Iterable, Sequence
from functools import partial

from django.contrib import admin
from django.http import HttpRequest, HttpResponseBase
from django.utils.translation import gettext_lazy as _

from market.foundation.access import Actor, Permission
from market.foundation.text import Text
from market.foundation.time.local import local_day
from portal.admin.review import ReviewAdmin, task
from portal.admin.site import site
from portal.pages.invoices import parts
from portal.web.blocks import Block, Facts, Note
from portal.web.forms import ReasonForm
from portal.web.navigation import Section, Todo
from portal.web.screens import bound
from portal.web.values import Month
from settlement.payments import details, rules
from settlement.payments.models import DetailsChange


@admin.register(DetailsChange, site=site)
class DetailsChangeAdmin(ReviewAdmin):
    section, position, permission = Section.MONEY, 65, Permission.BILL
    lead = _("A company's bank and tax data change only with your approval (INV-6).")
    empty = _("No company has asked for a change.")
    list_display = ["company", "requested_by", "requested_at", "badge"]
    list_filter = ["state"]
    list_select_related = ["company"]
    search_fields = ["company__name", "requested_by"]

    @admin.display(description=_("status"), ordering="state")
    def badge(self, row: DetailsChange) -> object:
        return parts.badge(row.get_state_display(), row.state)

    def review(self, request: HttpRequest, actor: Actor, row: DetailsChange) -> Sequence[Block | None]:
        caution = _("Confirm a new account with the company, through a contact that you already had.")
        facts = [
            (_("requested by"), row.requested_by),
            (_("date of request"), row.requested_at),
            (_("In time for payments from"), Month(rules.first_month_in_time(local_day(row.requested_at)))),
            *([(_("Reason for refusal"), row.reason)] if row.reason else ()),
        ]
        warn = row.is_open and "iban" in row.after
        return [Note(caution, "warning") if warn else None, parts.change_listing(request, row), Facts(facts)]

    def todos(self, actor: Actor) -> Iterable[Todo]:
        for change in DetailsChange.objects.filter(state=DetailsChange.State.REQUESTED).select_related("company"):
            title = Text("{company} asks to change its bank or tax data", company=change.company)
            yield Todo(f"details-{change.pk}", title, self.url(change))

    @task(_("Approve"), when=lambda change: change.is_open, primary=True)
    def approve(self, request: HttpRequest, actor: Actor, row: DetailsChange) -> HttpResponseBase:
        approve, blocks = partial(details.approve_change, actor=actor, change=row), self.review(request, actor, row)
        return self.step(request, row, approve, blocks=blocks, done=_("Data changed."))

    @task(_("Refuse"), when=lambda change: change.is_open, danger=True)
    def refuse(self, request: HttpRequest, actor: Actor, row: DetailsChange) -> HttpResponseBase:
        refuse = partial(details.refuse_change, actor=actor, change=row)
        return self.step(
            request,
            row,
            refuse,
            bound(request, ReasonForm),
            blocks=[parts.change_listing(request, row)],
            done=_("The company has been told."),
        )
