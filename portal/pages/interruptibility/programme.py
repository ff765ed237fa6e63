"""The monthly consumption programme: download, fill in, upload."""

from datetime import date
from typing import Any

from django.contrib import messages
from django.http import HttpRequest, HttpResponseBase
from django.utils.translation import gettext as _

from market.foundation.access import Actor, Permission
from market.foundation.queries import services_on
from market.foundation.services import Service
from market.interruptibility.models import Provider
from market.interruptibility.queries import awarded_provider, filing_closes
from portal.files.spreadsheets import source_of
from portal.pages.interruptibility.forms import SpreadsheetForm
from portal.pages.interruptibility.monitor import asked_month
from portal.pages.interruptibility.parts import trail, url
from portal.pages.series.spreadsheets import spreadsheet_screen
from portal.web.downloads import download
from portal.web.listing import Column, Listing
from portal.web.screens import bound, page, screen
from portal.web.values import Badge, Link, Month
from settlement.interruptibility import programmes
from settlement.interruptibility.programmes import missing_hours


def _months(request: HttpRequest, provider: Provider) -> Listing:
    def state(month: date) -> Badge:
        missing = missing_hours(provider, month)
        return (
            Badge(_("Hours missing: %(count)s") % {"count": missing}, "warning")
            if missing
            else Badge(_("Every hour sent"), "good")
        )

    link = url("programme_template", provider.pk)
    columns = [
        Column(_("Month"), Month),
        Column(_("Send before"), filing_closes),
        Column(_("Programme"), state),
        Column(_("Spreadsheet"), lambda month: Link(_("Download"), f"{link}?month={month:%Y-%m}"), sorts=False),
    ]
    return Listing(request, "months", provider.season.delivery.months, columns)


@page(Permission.VIEW)
def upload(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    provider = awarded_provider(actor, pk)
    title, blocks = _("Consumption programme"), [_months(request, provider)]
    lead = _(
        "Download a month, fill in its hours and upload it. You can update hours still to come at any time, "
        "except while an order stands (INT-4)."
    )
    frame: dict[str, Any] = {"lead": lead, "trail": trail(provider)}
    may_send = actor.can(Permission.SEND_DATA) and Service.INTERRUPTIBILITY in services_on()
    if not may_send and request.method != "POST":
        return screen(request, title, blocks, **frame)

    def send(data: dict[str, Any]) -> str:
        for warning in programmes.send(actor=actor, provider=provider, source=source_of(data["file"])):
            messages.warning(request, str(warning))
        return url("programme", pk)

    frame |= {"blocks": blocks, "button": _("Upload"), "done": _("Programme stored."), "cancel": provider.path}
    return spreadsheet_screen(request, title, bound(request, SpreadsheetForm), send, **frame)


@page(Permission.VIEW)
def template(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    provider = awarded_provider(actor, pk)
    month = asked_month(request, provider.season.delivery.months)
    return download(f"{provider.unit.code}-{month:%Y-%m}.xlsx", programmes.template(provider, month))
