"""Pieces that the company's pages and the operator's review share."""

from collections.abc import Sequence
from decimal import Decimal

from django.db.models import QuerySet
from django.http import HttpRequest
from django.urls import reverse
from django.utils.html import format_html_join
from django.utils.safestring import SafeString
from django.utils.translation import gettext as _

from market.foundation.errors import Problem
from market.foundation.text import Text, show
from market.register import queries, rules
from market.register.changes import Change
from market.register.columns import BY_KEY
from market.register.entries import Entry, Finding
from market.register.models import Installation, Unit
from portal.pages.register.forms import terms_label
from portal.web.blocks import Action, Block, Figures, Note, Problems
from portal.web.listing import Column, Listing
from portal.web.screens import Trail
from portal.web.values import Badge, Code, Link, Number, Tone, megawatts, state_badge

_MOST_FINDINGS, _CHECKED_UNASKED = 150, 3000
TONES: dict[str, Tone] = {
    "qualified": "good",
    "applied": "good",
    "submitted": "info",
    "preview": "warning",
    "corrections": "warning",
    "refused": "bad",
    "faulty": "bad",
}


class Supplies(Code):
    """An installation's CUPS, which may wrap between codes."""

    def html(self) -> SafeString:
        return format_html_join(" ", "<code>{}</code>", ([cups] for cups in self.text.split()))


def unit_url(unit: Unit) -> str:
    return reverse("register:unit", args=[unit.pk])


def trail(unit: Unit | None = None) -> Trail:
    return [(_("Units and installations"), reverse("register:units")), *([(unit.code, unit_url(unit))] if unit else [])]


def needs_a_unit(why: object, tone: Tone = "info") -> Note:
    return Note(why, tone, actions=[Action(label, url) for label, url in trail()])


def unit_badge(unit: Unit) -> Badge:
    return state_badge(unit, TONES)


def kilowatts(value: Decimal | None) -> Number:
    return Number(None if value is None else value.normalize(), unit="kW")


def unit_figures(unit: Unit) -> Figures:
    sites, physical_units, mw = queries.totals(unit)
    return Figures(
        [
            (_("Qualified power"), megawatts(unit.qualified_mw)),
            (_("Minimum consumption declared"), megawatts(mw)),
            (_("Installations"), Number(sites)),
            (_("Physical units"), Number(physical_units)),
        ]
    )


def checked_against(unit: Unit) -> str:
    return _("Checked against: %(terms)s.") % {"terms": terms_label(unit.terms)}


def findings_blocks(request: HttpRequest, unit: Unit) -> list[Block]:
    """What stops the register being qualified, and what deserves a second look."""
    if "check" not in request.GET and queries.listed(unit).count() > _CHECKED_UNASKED:
        text = _("This register is long, so its faults and warnings are shown on request. It takes a few seconds.")
        return [Note(text, actions=[Action(_("Check the register"), "?check=1")])]
    entries = list(queries.entries(queries.listed(unit)).values())
    checked, blocks = rules.check(entries, unit.terms), list[Block]()
    if faults := checked.errors + checked.shortfalls:
        blocks.append(Problems(_named(faults, entries), _("To correct before the unit can be qualified")))
    if checked.warnings:
        blocks.append(Problems(_named(checked.warnings, entries), _("Worth a second look"), "warning"))
    return blocks


def _named(findings: Sequence[Finding], entries: Sequence[Entry]) -> list[Problem]:
    """An installation's name stands where a file's would."""
    shown = findings[:_MOST_FINDINGS]
    problems = [Problem(f.message, file="" if f.index is None else entries[f.index].name) for f in shown]
    rest = len(findings) - len(shown)
    return problems + ([Problem(Text("There are {count} more.", count=rest))] if rest else [])


def installations_listing(
    request: HttpRequest,
    rows: QuerySet[Installation],
    title: object,
    *,
    name: str = "installations",
    actions: Sequence[Action] = (),
    empty: object = "",
) -> Listing:
    columns = [
        Column(_("Installation"), lambda row: Link(row.name, reverse("register:installation", args=[row.pk])), "name"),
        Column(_("Physical unit"), "physical_unit", "physical_unit"),
        Column("CUPS", lambda row: Supplies(row.cups), "cups"),
        Column(_("Distributor"), "distributor", "distributor"),
        Column(_("Toll"), "toll", "toll"),
        Column(_("Highest contracted power"), lambda row: kilowatts(row.entry.highest_kw)),
        Column(_("Minimum consumption"), lambda row: megawatts(row.minimum_mw), "minimum_mw"),
    ]
    search = ["name", "cups", "physical_unit"]
    return Listing(request, name, rows, columns, title, empty, search=search, actions=actions)


def changes_listing(request: HttpRequest, changes: Sequence[Change], title: object, name: str = "changes") -> Listing:
    badges = {
        "added": Badge(_("Addition"), "good"),
        "changed": Badge(_("Modification"), "info"),
        "removed": Badge(_("Removal"), "bad"),
    }
    columns = [
        Column(_("Type"), lambda change: badges[change.kind]),
        Column(_("Installation"), "entry.name"),
        Column(_("Physical unit"), "entry.physical_unit"),
        Column("CUPS", lambda change: Supplies(change.entry.cups)),
        Column(_("Minimum consumption"), lambda change: megawatts(change.entry.minimum_mw)),
        Column(_("What changes"), _differences),
    ]
    removals_first = sorted(changes, key=lambda change: change.kind, reverse=True)
    return Listing(request, name, removals_first, columns, title, _("Nothing changes."))


def _differences(change: Change) -> str:
    return "; ".join(f"{BY_KEY[key].header}: {shown(old)} → {shown(new)}" for key, old, new in change.fields)


def shown(value: object) -> str:
    return "—" if value in (None, "") else show(value.normalize() if isinstance(value, Decimal) else value)


def reviews_listing(request: HttpRequest, unit: Unit) -> Listing | None:
    columns = [
        Column(_("Requested"), lambda row: row.submitted_at.replace(second=0)),
        Column(_("Status"), lambda row: state_badge(row, TONES)),
        Column(_("Rule set"), "rules"),
        Column(_("Installations"), "installations"),
        Column(_("Power"), lambda row: megawatts(row.mw)),
        Column(_("Decided"), lambda row: row.decided_at and row.decided_at.replace(second=0)),
        Column(_("Reason"), "reason"),
    ]
    rows = list(unit.qualifications.all())
    return Listing(request, "reviews", rows, columns, _("Qualification history")) if rows else None
