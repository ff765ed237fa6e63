from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any

from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import redirect
from django.utils.translation import gettext_lazy as _

from market.foundation.access import Actor
from market.foundation.text import Text
from portal.admin.review import ReviewAdmin, list_task, task
from portal.admin.site import site
from portal.pages.series import agenda, parts, words
from portal.web.blocks import Action, Block, Note
from portal.web.forms import ReasonForm
from portal.web.navigation import Section, Todo
from portal.web.screens import bound
from settlement.metering import operations
from settlement.metering.models import Upload
from settlement.metering.series import Kind


def _pending(upload: Upload) -> bool:
    return upload.state == Upload.State.PENDING


@admin.register(Upload, site=site)
class UploadAdmin(ReviewAdmin):
    section, position = Section.DELIVERY, 40
    lead = _(
        "What a participant sends counts once you accept it. Yours, and an approved control centre's, count at once."
    )
    empty = _("Nothing has been sent yet. Send telemetry, programmes and prices as you have them.")
    list_display = ["name", "company", "badge", "period", "received_at"]
    list_filter = ["state"]
    list_select_related = ["company"]
    search_fields = ["name", "sent_by", "company__name"]

    @property
    def heading(self) -> str:
        return str(_("Measurement files"))

    def get_queryset(self, request: HttpRequest) -> QuerySet[Any]:
        return super().get_queryset(request).defer("report")

    @admin.display(description=_("status"), ordering="state")
    def badge(self, row: Upload) -> object:
        return words.badge(row)

    @admin.display(description=_("Period"), ordering="first_day")
    def period(self, row: Upload) -> object:
        return parts.period(row)

    def review(self, request: HttpRequest, actor: Actor, row: Upload) -> Sequence[Block | None]:
        open_own = row.company_id is None and row.state in (Upload.State.READING, Upload.State.PREVIEW)
        note = Note(_("This is a preview: nothing has been stored yet."), actions=[Action(_("Open"), row.path, True)])
        return [note if open_own else None, *parts.upload_blocks(request, row)]

    def todos(self, actor: Actor) -> Iterable[Todo]:
        pending = Upload.objects.filter(state=Upload.State.PENDING).select_related("company").defer("report")
        for upload in pending.order_by("id"):
            title = Text("Accept or reject {name}, from {company}", name=upload.name[:60], company=upload.company)
            yield Todo(f"accept-series-{upload.pk}", title, self.url(upload))
        yield from agenda.unconfirmed(actor)
        yield from agenda.lacking(actor, Kind.SCHEDULED_PRICE)

    @list_task(_("Send files"), primary=True)
    def send(self, request: HttpRequest, actor: Actor) -> HttpResponseBase:
        return redirect("series:send")

    @task(_("Accept"), when=_pending, primary=True)
    def accept(self, request: HttpRequest, actor: Actor, row: Upload) -> HttpResponseBase:
        accept = partial(operations.accept_upload, actor=actor, upload=row)
        lead = _(
            "Once confirmed, these values count for settlement. They can be replaced by a later file, but not removed."
        )
        return self.step(request, row, accept, lead=lead, done=_("Upload accepted."))

    @task(_("Refuse"), when=_pending, danger=True)
    def reject(self, request: HttpRequest, actor: Actor, row: Upload) -> HttpResponseBase:
        reject = partial(operations.reject_upload, actor=actor, upload=row)
        form = bound(request, ReasonForm)
        return self.step(request, row, reject, form, done=_("Upload rejected."))
