"""Pieces that the provider's pages and the admin share."""

from collections.abc import Sequence
from functools import cache

from django.db.models import QuerySet
from django.http import HttpRequest
from django.urls import reverse
from django.utils.translation import gettext as _
from django.utils.translation import pgettext

from market.activations.models import Activation, OrderChange
from market.foundation.time import clock
from market.foundation.time.local import QUARTER
from portal.pages.alerts import parts as alerts
from portal.web.listing import Column, Listing
from portal.web.values import Badge, Link, megawatts
from settlement.runs.entries import Entry
from settlement.srad import diagnosis
from settlement.srad.rules.settle import OPENERAD
from settlement.srad.rules.takings import takings

Kind = OrderChange.Kind


def url(row: Activation) -> str:
    return reverse("activations:detail", args=[row.pk])


def phase(row: Activation) -> Badge:
    now = clock.now()
    if row.withdrawn or row.voided or row.ended_early:
        kind = Kind.WITHDRAW if row.withdrawn else Kind.VOID if row.voided else Kind.END_EARLY
        return Badge(kind.label, "info")
    if now < row.start:
        return Badge(pgettext("activation", "About to start"), "warning")
    return Badge(pgettext("activation", "Active"), "bad") if now < row.end else Badge(pgettext("activation", "Ended"))


def status(row: Activation, entries: Sequence[Entry], seen_over: bool = False) -> Badge:
    """How it went, once it is over: by its settlement's entries or, without any, by its telemetry."""
    if row.withdrawn or row.voided or row.is_live:
        return phase(row)
    if seen_over or any(entry.concept == OPENERAD for entry in entries):
        return Badge(pgettext("activation", "Not met"), "bad")
    if not entries:
        return phase(row) if row.ended_early else Badge(pgettext("activation", "Not settled"))
    if takings(entries).lost > 0:
        return Badge(pgettext("activation", "Met, with a charge"), "warning")
    return Badge(pgettext("activation", "Met"), "good")


def refresh(row: Activation) -> int:
    return alerts.REFRESH_SECONDS if clock.now() < row.end + QUARTER else 0


def listing(request: HttpRequest, rows: QuerySet[Activation], title: object = "", empty: object = "") -> Listing:
    @cache
    def settled() -> dict[int, list[Entry]]:
        return diagnosis.published(list(rows if f"{table.name}-export" in request.GET else table.page))

    columns = [
        Column(_("Unit"), lambda row: Link(row.unit.code, url(row)), "unit__code"),
        Column(_("Start"), "start", "start"),
        Column(_("End"), lambda row: None if row.withdrawn else row.end, "end"),
        Column(_("Power"), lambda row: megawatts(row.mw), "mw"),
        Column(_("Status"), lambda row: status(row, settled().get(row.pk, ())), sorts=False),
        Column(_("Set point 1"), lambda row: row.alert and alerts.badge(row.alert), "alert__acknowledged_at"),
        Column(_("Set point 0"), lambda row: row.release and alerts.badge(row.release)),
    ]
    rows = rows.select_related("release")
    table = Listing(request, "activations", rows, columns, title, empty, ["unit__code"], per_page=100)
    return table


def changes(request: HttpRequest, rows: QuerySet[OrderChange]) -> Listing | None:
    columns = [
        Column(_("When"), "made_at"),
        Column(_("Unit"), "activation.unit.code"),
        Column(_("What happened"), "get_kind_display"),
        Column(_("Reason"), "reason"),
    ]
    found = list(rows.select_related("activation__unit"))
    return Listing(request, "changes", found, columns, _("Changes to the order")) if found else None
