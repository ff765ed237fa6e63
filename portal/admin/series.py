from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import Count, Max, Min, QuerySet, Sum
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import redirect
from django.utils.translation import gettext_lazy as _

from market.foundation.access import Actor
from market.foundation.errors import Refused
from market.foundation.text import Text
from market.participants.models import Company
from portal.admin.review import ReviewAdmin, list_task, task
from portal.admin.site import site
from portal.pages.series import agenda, parts, standing, words
from portal.web.blocks import Action, Block, Figures, Note
from portal.web.forms import LongTextField, ReasonForm, sometimes_required
from portal.web.listing import Column, Listing
from portal.web.navigation import Section, Todo
from portal.web.screens import bound, screen
from portal.web.values import Link, Number
from settlement.data_review import effects
from settlement.data_review import operations as review
from settlement.data_review.effects import Effect
from settlement.metering import decisions, operations
from settlement.metering.models import Upload
from settlement.metering.series import Kind

FEW = 3  # waiting uploads of a company, each of which the queue names
MOST_AT_ONCE = 10_000


class _ShownForm(forms.Form):
    shown = forms.CharField(widget=forms.HiddenInput)


class _ShownReasonForm(_ShownForm, ReasonForm):
    pass


class _ManyForm(_ShownForm):
    last = forms.IntegerField(widget=forms.HiddenInput)
    decision = forms.ChoiceField(
        label=_("Decision"),
        choices=[("accept", _("Accept them all")), ("reject", _("Refuse them all"))],
        widget=forms.RadioSelect,
    )
    reason = sometimes_required(
        LongTextField(label=_("Reason"), help_text=_("To refuse them. The sender will read this."))
    )


class _LivePosts(admin.SimpleListFilter):
    """They are thousands a day, so they are listed only when asked for."""

    title, parameter_name = _("Live posts"), "live"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, Any]]:
        return [("yes", _("Live posts not yet sealed"))]

    def choices(self, changelist: Any) -> Iterator[Any]:
        without, *others = super().choices(changelist)
        return iter([{**without, "display": _("Not listed")}, *others])

    def queryset(self, request: HttpRequest, queryset: QuerySet[Any]) -> QuerySet[Any]:
        return queryset.filter(buffered=self.value() == "yes")


def _pending(upload: Upload) -> bool:
    return upload.state == Upload.State.PENDING


def _revocable(upload: Upload) -> bool:
    return upload.state == Upload.State.ACCEPTED and not upload.chunks.filter(folded=True).exists()


def _restorable(upload: Upload) -> bool:
    return upload.state == Upload.State.REVOKED and not decisions.is_restored(upload)


def _waiting() -> QuerySet[Upload]:
    return Upload.objects.filter(state=Upload.State.PENDING)


def _waiting_by_company() -> list[tuple[Company, int]]:
    counts = dict(_waiting().order_by().values_list("company").annotate(Count("pk")))
    return [(company, counts[company.pk]) for company in Company.objects.filter(pk__in=counts)]


@admin.register(Upload, site=site)
class UploadAdmin(ReviewAdmin):
    section, position = Section.DELIVERY, 40
    lead = _(
        "Your files count at once, as do a control centre's recent telemetry and coming programmes. "
        "All else waits for you."
    )
    empty = _("Nothing has been sent yet. Send telemetry, programmes and prices as you have them.")
    list_display = ["name", "company", "badge", "period", "received_at"]
    list_filter = ["state", _LivePosts]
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
        euros = standing.in_euros(request, effects.of(added=[row.pk])) if _pending(row) else []
        return [note if open_own else None, *euros, *standing.blocks(request, row), *parts.upload_blocks(request, row)]

    def todos(self, actor: Actor) -> Iterable[Todo]:
        for company, count in _waiting_by_company():
            if count > FEW:
                title = Text("Decide on {count} waiting uploads from {company}", count=count, company=company)
                yield Todo(f"accept-series-of-{company.pk}", title, self._waiting_url(company))
                continue
            for upload in _waiting().filter(company=company).defer("report").order_by("id"):
                title = Text("Accept or reject {name}, from {company}", name=upload.name[:60], company=company)
                yield Todo(f"accept-series-{upload.pk}", title, self.url(upload))
        for upload in _waiting().filter(company=None).defer("report").order_by("id"):
            title = Text("The prices in {name} do not count until two people accept them", name=upload.name[:60])
            yield Todo(f"accept-series-{upload.pk}", title, self.url(upload))
        yield from agenda.unconfirmed(actor)
        yield from agenda.lacking(actor, Kind.SCHEDULED_PRICE)

    @list_task(_("Send files"), primary=True)
    def send(self, request: HttpRequest, actor: Actor) -> HttpResponseBase:
        return redirect("series:send")

    @list_task(_("Decide many at once"))
    def waiting(self, request: HttpRequest, actor: Actor) -> HttpResponseBase:
        companies = _waiting_by_company()
        for company, _count in companies:
            if str(company.pk) == request.GET.get("company"):
                return self._decide_many(request, actor, company)
        columns = [
            Column(_("Company"), lambda row: Link(row[0], self._waiting_url(row[0]))),
            Column(_("Waiting uploads"), lambda row: Number(row[1])),
        ]
        listing = Listing(request, "companies", companies, columns, empty=_("No upload is waiting."))
        return screen(request, _("Decide many at once"), [listing], trail=self.trail())

    @task(_("Accept"), when=_pending, primary=True)
    def accept(self, request: HttpRequest, actor: Actor, row: Upload) -> HttpResponseBase:
        form, shown, euros = _showing(request, _ShownForm, effects.of(added=[row.pk]))
        accept = partial(review.accept, actor=actor, ids=[row.pk], shown=shown)
        lead = _("Once accepted, these values count for settlement.")
        return self.step(
            request, row, lambda **_form: accept(), form, lead=lead, blocks=euros, done=_("Upload accepted.")
        )

    @task(_("Refuse"), when=_pending, danger=True)
    def reject(self, request: HttpRequest, actor: Actor, row: Upload) -> HttpResponseBase:
        reject = partial(operations.reject_upload, actor=actor, upload=row)
        form = bound(request, ReasonForm)
        return self.step(request, row, reject, form, done=_("Upload rejected."))

    @task(_("Revoke"), when=_revocable, danger=True)
    def revoke(self, request: HttpRequest, actor: Actor, row: Upload) -> HttpResponseBase:
        lead = _("Its values stop counting, and what it replaced counts again. Published settlements stay as they are.")
        found = effects.of(removed=[row.pk])
        return self._with_reason(request, row, partial(review.revoke, actor=actor), found, lead, _("Upload revoked."))

    @task(_("Restore"), when=_restorable)
    def restore(self, request: HttpRequest, actor: Actor, row: Upload) -> HttpResponseBase:
        lead = _("Its values count again, except those that a later upload has replaced.")
        found = effects.of(added=[row.pk])
        return self._with_reason(request, row, partial(review.restore, actor=actor), found, lead, _("Upload restored."))

    def _with_reason(
        self, request: HttpRequest, row: Upload, do: Callable[..., Any], found: list[Effect], lead: object, done: object
    ) -> HttpResponseBase:
        form, shown, euros = _showing(request, _ShownReasonForm, found)

        def submit(reason: str, **_form: str) -> Any:
            return do(upload=row, reason=reason, shown=shown)

        return self.step(request, row, submit, form, lead=lead, blocks=euros, done=done)

    def _waiting_url(self, company: Company) -> str:
        return f"{self.url(name='waiting')}?company={company.pk}"

    def _decide_many(self, request: HttpRequest, actor: Actor, company: Company) -> HttpResponseBase:
        """Only the uploads that were on the page: a gateway goes on posting while the operator reads it."""
        rows, last = _waiting().filter(company=company), request.POST.get("last", "")
        rows = rows.filter(rank__lte=int(last)) if last.isdecimal() and len(last) < 18 else rows
        if not (ranks := dict(rows.order_by("rank").values_list("pk", "rank")[:MOST_AT_ONCE])):
            raise Refused(Text("These uploads are not all waiting any more. Look at them again."))
        ids, newest = list(ranks), list(ranks.values())[-1]
        form, shown, euros = _showing(request, _ManyForm, effects.of(added=ids), last=newest)

        def submit(decision: str, reason: str, **_form: object) -> None:
            if decision == "accept":
                review.accept(actor=actor, ids=ids, shown=shown)
            else:
                decisions.reject_uploads(actor=actor, ids=ids, reason=reason)

        rows = rows.filter(rank__lte=newest).defer("report")
        whole = rows.aggregate(first=Min("first_day"), last=Max("last_day"), count=Sum("values"))
        period = parts.period(Upload(first_day=whole["first"], last_day=whole["last"]))
        figures = [
            (_("Waiting uploads"), Number(len(ids))),
            (_("Values"), Number(whole["count"])),
            (_("Period"), period),
        ]
        columns = [
            Column(_("Files"), self.link),
            Column(_("Period"), parts.period),
            Column(_("Values"), lambda upload: Number(upload.values)),
            Column(_("Sent by"), "sent_by"),
            Column(_("Received"), "received_at"),
        ]
        listing = Listing(request, "uploads", rows, columns, _("Waiting uploads"), per_page=20)
        title = _("Waiting uploads from %(company)s") % {"company": company}
        blocks = [Figures(figures), *euros]
        return self.ask(request, None, title, submit, form, button=_("Decide on all"), blocks=blocks, below=[listing])


def _showing(
    request: HttpRequest, form: type[forms.Form], found: list[Effect], **hidden: object
) -> tuple[forms.Form, str, list[Block | None]]:
    """A form that carries what its page shows, what the page that was sent had shown, and the euros."""
    fresh = {"shown": effects.fingerprint(found), **hidden}
    sent = request.POST.dict() | fresh if request.method == "POST" else None
    return form(sent, initial=fresh), str(request.POST.get("shown", fresh["shown"])), standing.in_euros(request, found)
