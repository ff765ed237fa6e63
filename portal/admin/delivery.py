from collections.abc import Iterable, Sequence
from datetime import date
from functools import partial
from typing import Any

from django import forms
from django.contrib import admin
from django.http import HttpRequest, HttpResponseBase
from django.utils.translation import gettext_lazy as _

from market.delivery import cancellable, releasing, requests_and_duties
from market.delivery.doubts import release_doubts, transfer_doubts
from market.delivery.models import Decision, Request, Transfer
from market.delivery.operations import requests, transfers
from market.foundation.access import Actor
from market.foundation.months import month_text
from market.foundation.text import Text
from market.foundation.time import clock
from market.foundation.time.local import at_local
from market.register.models import Unit
from portal.admin.review import ReviewAdmin, list_task, task
from portal.admin.site import site
from portal.pages.delivery import parts
from portal.pages.delivery.forms import DayForm
from portal.pages.register.parts import changes_listing
from portal.web.blocks import Block, Facts, Note
from portal.web.forms import CupsField, DayField, LongTextField, ReasonForm
from portal.web.navigation import Section, Todo
from portal.web.screens import bound
from portal.web.values import megawatts
from settlement.runs import queries as runs


class ApprovalForm(DayForm):
    """A date that has come changes hours that are already past, so it needs a tick."""

    past = forms.BooleanField(label=_("Change the days that have passed"), required=False, widget=forms.HiddenInput)

    def __init__(self, *args: Any, units: Sequence[Unit], **options: Any) -> None:
        super().__init__(*args, **options)
        self.units = units
        if not self.is_bound and self.initial.get("day", date.max) <= clock.today() and units:
            self._offer_tick(self.initial["day"])

    def clean(self) -> dict[str, Any]:
        day, ticked = self.cleaned_data.get("day"), self.cleaned_data.pop("past", False)
        if day and day <= clock.today() and self.units:
            self._offer_tick(day)
            if not ticked:
                self.add_error("past", _("Tick this, or give a later date."))
        return self.cleaned_data

    def _offer_tick(self, day: date) -> None:
        published = runs.current().filter(unit__in=self.units, month__gte=day.replace(day=1)).order_by("month")
        settled = [month_text(month) for month in dict.fromkeys(published.values_list("month", flat=True))]
        warning = Text("{day} has come, so the pay and charges of hours already past will change.", day=day)
        if settled:
            months = ", ".join(map(str, settled))
            warning = Text(
                "{warning} These months are published, and must be settled again: {months}.",
                warning=warning,
                months=months,
            )
        self.fields["past"].widget, self.fields["past"].help_text = forms.CheckboxInput(), str(warning)
        self["past"].help_text = str(warning)


class MeterReaderForm(ApprovalForm):
    day = DayField(label=_("Date given by the meter reader"), help_text=_("At 00:00, Madrid time."))


class ConsentForm(DayForm):
    cups = CupsField(label=_("CUPS of the installation"))
    consent = LongTextField(
        label=_("The site's written consent"),
        help_text=_("Who signed it, when, and where it is filed. The holder reads this: name no new provider."),
    )
    seen = forms.CharField(widget=forms.HiddenInput, required=False)
    field_order = ["cups", "day"]


def _pending(row: Request | Transfer) -> bool:
    return row.state == Decision.PENDING


@admin.register(Request, site=site)
class RequestAdmin(ReviewAdmin):
    section, position = Section.DELIVERY, 60
    lead = _("Changes of installations or toll, control-centre links, releases of sites and exits.")
    empty = _("No provider has asked for a change.")
    list_display = ["unit", "kind", "asked_at", "asked_day", "day", "badge"]
    list_filter = ["state", "kind"]
    list_select_related = ["unit"]
    search_fields = ["unit__code", "unit__company__name"]

    @admin.display(description=_("status"), ordering="state")
    def badge(self, row: Request) -> object:
        return parts.state_badge(row)

    def review(self, request: HttpRequest, actor: Actor, row: Request) -> Sequence[Block | None]:
        return parts.request_blocks(request, row)

    def todos(self, actor: Actor) -> Iterable[Todo]:
        for row in requests_and_duties.requests(actor).filter(state=Decision.PENDING).defer(*Request.LONG_FIELDS):
            title = Text("Decide on a request. {request}", request=requests.title(row))
            yield Todo(f"unit-request-{row.pk}", title, self.url(row), at_local(row.asked_day))

    @task(_("Approve"), when=_pending, primary=True)
    def approve(self, request: HttpRequest, actor: Actor, row: Request) -> HttpResponseBase:
        moved = [] if row.kind == Request.Kind.LINK else [row.unit]
        form = bound(request, ApprovalForm, units=moved, initial={"day": row.asked_day})
        approve, blocks = partial(requests.approve, actor=actor, request=row), parts.request_blocks(request, row)
        return self.step(request, row, approve, form, blocks=blocks, done=_("Request approved."))

    @task(_("Refuse"), when=_pending, danger=True)
    def refuse(self, request: HttpRequest, actor: Actor, row: Request) -> HttpResponseBase:
        refuse, form = partial(requests.refuse, actor=actor, request=row), bound(request, ReasonForm)
        return self.step(request, row, refuse, form, done=_("The company has been told."))

    @task(_("Cancel the approval"), when=cancellable.can_be_cancelled, danger=True)
    def cancel(self, request: HttpRequest, actor: Actor, row: Request) -> HttpResponseBase:
        cancel, form = partial(requests.cancel, actor=actor, request=row), bound(request, ReasonForm)
        lead, blocks = (
            _("It has not taken effect, and will not. The unit stays as it was."),
            self.review(request, actor, row),
        )
        return self.step(request, row, cancel, form, lead=lead, blocks=blocks, done=_("The company has been told."))

    @list_task(_("Release a site on its consent"))
    def release(self, request: HttpRequest, actor: Actor) -> HttpResponseBase:
        """The first sending shows whose site it is, and what its unit is left with. The second releases it."""
        form, shown = bound(request, ConsentForm), list[Block | None]()

        def release(cups: str, day: date, consent: str, seen: str) -> Request | HttpResponseBase:
            unit = releasing.holder(cups, day)
            if seen == (token := f"{cups} {day} {unit.pk}"):
                return requests.release_on_consent(actor=actor, cups=cups, day=day, consent=consent)
            asked = Request(unit=unit, kind=Request.Kind.RELEASE, installation_ids=releasing.sites(unit, [cups]))
            shown.append(Facts([(_("Unit"), self.link(unit)), (_("Company"), self.link(unit.company))]))
            shown.extend(Note(doubt, "warning") for doubt in release_doubts(unit, asked.installation_ids, day))
            shown.append(changes_listing(request, requests_and_duties.requested_changes(asked), _("Sites released")))
            filled = ConsentForm(initial={"cups": cups, "day": day, "consent": consent, "seen": token})
            options: dict[str, Any] = {"blocks": shown, "lead": lead, "button": _("Release the site"), "danger": True}
            return self.step(request, None, release, filled, **options)

        lead = _(
            "For a site that is changing provider and that its holder has not released. It leaves the holder's UP "
            "on the date, and another unit can list it from now. The holder's award does not change (REG-2)."
        )
        return self.step(
            request, None, release, form, lead=lead, button=_("Continue"), done=_("The company has been told.")
        )


@admin.register(Transfer, site=site)
class TransferAdmin(ReviewAdmin):
    section, position = Section.DELIVERY, 61
    lead = _("An installation moves to another UP with part of an award. You decide once all three parties agree.")
    empty = _("No provider has asked for a transfer.")
    list_display = ["installation", "origin", "destination", "power", "asked_at", "day", "badge"]
    list_filter = ["state"]
    list_select_related = ["installation", "origin", "destination"]
    search_fields = ["installation__name", "origin__code", "destination__code"]

    @admin.display(description=_("status"), ordering="state")
    def badge(self, row: Transfer) -> object:
        return parts.state_badge(row)

    @admin.display(description=_("Power"), ordering="mw")
    def power(self, row: Transfer) -> object:
        return megawatts(row.mw)

    def review(self, request: HttpRequest, actor: Actor, row: Transfer) -> Sequence[Block | None]:
        doubts = [] if row.decided_at else [Note(doubt, "warning") for doubt in transfer_doubts(row)]
        return [*doubts, parts.transfer_facts(row), parts.consents(row)]

    def todos(self, actor: Actor) -> Iterable[Todo]:
        for row in requests_and_duties.transfers(actor).filter(state=Decision.PENDING):
            title = Text("Decide on the transfer of {site}", site=row.installation)
            yield Todo(f"transfer-{row.pk}", title, self.url(row), at_local(row.asked_day))

    @task(_("Approve"), when=_pending, primary=True)
    def approve(self, request: HttpRequest, actor: Actor, row: Transfer) -> HttpResponseBase:
        form = bound(request, MeterReaderForm, units=[row.origin, row.destination], initial={"day": row.asked_day})
        approve, blocks = partial(transfers.approve, actor=actor, transfer=row), self.review(request, actor, row)
        return self.step(request, row, approve, form, blocks=blocks, done=_("Transfer approved."))

    @task(_("Refuse"), when=lambda row: row.decided_at is None, danger=True)
    def refuse(self, request: HttpRequest, actor: Actor, row: Transfer) -> HttpResponseBase:
        refuse, form = partial(transfers.refuse, actor=actor, transfer=row), bound(request, ReasonForm)
        return self.step(request, row, refuse, form, done=_("The three parties have been told."))

    @task(_("Cancel the approval"), when=cancellable.can_be_cancelled, danger=True)
    def cancel(self, request: HttpRequest, actor: Actor, row: Transfer) -> HttpResponseBase:
        cancel, form = partial(transfers.cancel, actor=actor, transfer=row), bound(request, ReasonForm)
        lead = _("The installation and its MW stay with the origin, and both registers go back to what they were.")
        blocks: list[Block] = [
            Note(Text("This also cancels a transfer that rests on it: {transfer}", transfer=other), "warning")
            for other in cancellable.with_dependents([row])
            if other != row
        ]
        options: dict[str, Any] = {"lead": lead, "blocks": [*blocks, parts.transfer_facts(row)]}
        return self.step(request, row, cancel, form, done=_("The three parties have been told."), **options)
