"""Pieces that the provider's pages and the admin share."""

from collections.abc import Sequence
from typing import Any

from django.db.models import QuerySet
from django.http import HttpRequest
from django.urls import reverse
from django.utils.translation import gettext as _

from market.foundation.text import Text
from market.outages import batches, power
from market.outages.models import Plan, Unavailability
from market.outages.previews import Preview
from market.outages.queries import CapUse
from portal.pages.register.parts import needs_a_unit
from portal.web.blocks import Block, Facts, Figures, Note
from portal.web.listing import SEARCHED_FROM, Column, Filter, Listing
from portal.web.screens import Trail
from portal.web.values import Badge, Link, Number, Tone, euros, megawatts

Outage = Plan | Unavailability
TONES: dict[str, Tone] = {"filed": "warning", "accepted": "good", "refused": "bad", "declared": "info"}


def trail(row: Outage | None = None) -> Trail:
    first = (_("Plans and unavailabilities"), reverse("outages:calendar"))
    return [first] if row is None else [first, (str(row), url(row))]


def no_unit() -> Note:
    return needs_a_unit(_("Outages are declared for a qualified unit, and you have none yet."))


def url(row: Outage) -> str:
    return reverse("outages:plan" if isinstance(row, Plan) else "outages:unavailability", args=[row.pk])


def badge(row: Outage, state: str = "") -> Badge:
    state = state or row.state
    return Badge(row.State(state).label, TONES.get(state, "neutral"))


def reason(code: str) -> object:
    if code in Plan.Reason.values:
        return f"{Plan.Reason(code).label} ({code})"
    return dict(Unavailability.Reason.choices).get(code, code)


def facts(row: Outage) -> Facts:
    unit = row.physical_unit.unit
    rows: list[tuple[object, object]] = [
        (_("Reference"), batches.reference(row)),
        (_("Company"), unit.company),
        (_("Unit"), unit),
        (_("Physical unit"), row.physical_unit),
        (_("Start"), row.start),
        (_("End"), row.end),
        (_("MW not available"), megawatts(row.mw)),
        (_("MW that remain"), megawatts(power.with_maximum(row.physical_unit, row.terms).remaining_mw)),
        (_("Reason"), reason(row.reason)),
        (_("Description"), row.comment),
    ]
    if isinstance(row, Unavailability) and row.plan:
        rows.append((_("Maintenance plan"), Link(batches.reference(row.plan), url(row.plan))))
    return Facts(rows)


def _terms_columns() -> list[Column]:
    return [
        Column(_("Start"), "start", "start"),
        Column(_("End"), "end", "end"),
        Column(_("Not available"), lambda row: megawatts(row.mw), "mw"),
        Column(_("Remains"), lambda row: megawatts(row.remaining_mw)),
        Column(_("Reason"), lambda row: reason(row.reason), "reason"),
    ]


def listing(request: HttpRequest, name: str, rows: QuerySet[Any], title: object, empty: object) -> Listing:
    columns = [
        Column(_("Reference"), lambda row: Link(batches.reference(row), url(row)), "pk"),
        Column(_("Unit"), "physical_unit.unit.code", "physical_unit__unit__code"),
        Column(_("Physical unit"), "physical_unit.name", "physical_unit__name"),
        *_terms_columns(),
        Column(_("Status"), badge, "state"),
    ]
    many = rows.count() >= SEARCHED_FROM
    search = ["physical_unit__name", "physical_unit__unit__code", "comment"]
    filters = [Filter(_("Status"), "state", dict(rows.model.State.choices))] if many else []
    return Listing(request, name, rows, columns, title, empty, search, filters, per_page=20)


def versions(request: HttpRequest, row: Outage) -> Listing:
    columns = [
        Column(_("Version"), "number"),
        Column(_("When"), "at"),
        Column(_("Who"), "by"),
        *_terms_columns(),
        Column(_("Status"), lambda version: badge(row, version.state)),
        Column(_("Description"), "comment"),
    ]
    return Listing(request, "versions", list(row.versions.all()), columns, _("Versions"))


def preview_blocks(preview: Preview) -> list[Block]:
    cost = preview.cost
    figures: list[tuple[object, object]] = []
    if preview.terms and preview.terms.remaining_mw is not None:
        figures.append((_("MW not available"), megawatts(preview.terms.mw)))
        figures.append((_("MW that remain"), megawatts(preview.terms.remaining_mw)))
    if cost and cost.amount is not None:
        figures.append((_("Cost if your offer wins") if cost.if_offer_wins else _("Likely cost"), euros(cost.amount)))
    if cost and cost.allowance_left_mwh is not None:
        figures.append((_("Allowance left by then"), Number(cost.allowance_left_mwh, 1, "MWh")))
    if cost and cost.allowance_after_mwh is not None:
        figures.append((_("Allowance left afterwards"), Number(cost.allowance_after_mwh, 1, "MWh")))
    notes = [Note(" ".join(map(str, cost.notes)))] if cost and cost.notes else []
    warnings = [Note(preview.warning, "warning")] if preview.warning else []
    return [*warnings, *([Figures(figures)] if figures else []), *notes, *cap_notes(preview.caps)]


def cap_notes(uses: Sequence[CapUse], title: object = "") -> list[Block]:
    return [Note(_cap_sentence(use), "bad" if use.exceeded else "info", title) for use in uses]


def _cap_sentence(use: CapUse) -> Text:
    figures = {"used": use.used, "after": use.after, "most": use.cap.most_hours, "rule": use.cap.rule}
    if use.exceeded:
        return Text(
            "Hours of outage go from {used} to {after}, over the cap of {most}: no plan is authorised ({rule}).",
            **figures,
        )
    left = use.cap.most_hours - use.after
    return Text(
        "Hours of outage go from {used} to {after}, of a cap of {most}: {left} left ({rule}).", left=left, **figures
    )
