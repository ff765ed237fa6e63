"""An upload as its sender and the operator both see it."""

from collections.abc import Iterator
from datetime import date, datetime, timedelta
from decimal import Decimal
from itertools import pairwise
from typing import Any

from django.http import HttpRequest
from django.template.defaultfilters import filesizeformat
from django.urls import reverse
from django.utils.translation import gettext as _

from market.foundation.access import SYSTEM
from market.foundation.numbers import rounded
from market.foundation.tables.problems import grouped
from market.foundation.text import show
from portal.files.series import MOST_MARKED_BYTES
from portal.pages.series import words
from portal.pages.series.spreadsheets import marked_action
from portal.web.blocks import Block, Facts, Figures, Note, Problems
from portal.web.charts import Chart, Line
from portal.web.listing import Column, Listing
from portal.web.values import Code, Link, Number
from settlement.metering import prices
from settlement.metering.models import Original, Upload
from settlement.metering.reports import MOST_CHARTED, Digest, Report
from settlement.metering.series import ENERGIES, PRICES, Kind, from_ms

_COLOURS: tuple[Any, ...] = ("blue", "green", "amber", "violet", "grey")


def unit_coverage_url(unit_id: int, month: date) -> str:
    return f"{reverse('series:unit_coverage', args=[unit_id])}?month={month:%Y-%m}"


def period(upload: Upload) -> str:
    days = dict.fromkeys(show(day) for day in (upload.first_day, upload.last_day) if day)
    return "\xa0– ".join(days)


def upload_blocks(request: HttpRequest, upload: Upload) -> list[Block | None]:
    report, files = Report.from_json(upload.report), list(upload.originals.all())
    blocks: list[Block | None] = [Note(upload.reason, "bad", _("Reason")) if upload.reason else None]
    if report.problems:
        mendable = report.likely_unit or report.unknown_layout
        title = (
            _("Nothing was stored.") if mendable else _("Nothing was stored. Correct the files and send them again.")
        )
        blocks.append(Problems(grouped(report.problems), title, actions=_marked_actions(files, report)))
    elif report.series:
        blocks += [_figures(upload, report), _replacing(upload, report)]
    if warnings := (report.warnings if upload.state == Upload.State.PENDING else prices.doubts(report)):
        blocks.append(Problems(grouped(warnings), _("Worth checking"), "warning"))
    if report.series and not report.problems:
        blocks += [*_charts(report), _series_listing(request, report)]
    return [*blocks, _files_listing(request, files, report) if files else None, _facts(upload)]


def _marked_actions(files: list[Original], report: Report) -> list[Any]:
    placed = {
        problem.file
        for problem in report.problems
        if problem.row and not problem.file.lower().endswith((".json", ".xml", ".parquet"))
    }
    own = [file for file in files if file.name in placed] or (files if placed and len(files) == 1 else [])
    return [
        marked_action(reverse("series:marked_original", args=[file.pk]))
        for file in own[:1]
        if file.size <= MOST_MARKED_BYTES
    ]


def _figures(upload: Upload, report: Report) -> Figures:
    totals = report.totals
    counts = [(words.SERIES, totals["series"]), (_("Values"), totals["count"]), (words.GAPS, totals["gaps"])]
    return Figures([(_("Period"), period(upload)), *((label, Number(count)) for label, count in counts)])


def _replacing(upload: Upload, report: Report) -> Note | None:
    counts = {name: show(Decimal(report.totals[name])) for name in ("replaced", "changed")}
    if not report.totals["replaced"]:
        return None
    if upload.sequence:
        text = _("Accepted values that this covered when it was read: %(replaced)s. Different in it: %(changed)s.")
    else:
        text = _("Accepted values that this would replace: %(replaced)s. Those that would change: %(changed)s.")
    return Note(text % counts, "warning" if report.totals["changed"] else "info")


def _charts(report: Report) -> Iterator[Chart]:
    for group in (*((kind,) for kind in Kind if kind not in PRICES), PRICES):
        own = [digest for digest in report.series if digest.kind in group]
        lines = [
            Line(digest.label or words.KINDS[Kind(digest.kind)], _points(digest), "step", colour)
            for digest, colour in zip((digest for digest in own if digest.points), _COLOURS, strict=False)
        ]
        if lines:
            title = str(_("Prices") if group is PRICES else words.KINDS[group[0]])
            if len(own) > MOST_CHARTED:
                title = _("%(kind)s: the first %(count)s series") % {"kind": title, "count": MOST_CHARTED}
            yield Chart(
                title, lines, _("Time"), "€/MWh" if group is PRICES else "K" if Kind.K in group else _("Mean MW")
            )


def _points(digest: Digest) -> list[tuple[datetime, Decimal | None]]:
    """Each step ends where the next would begin, so that a gap shows as one."""
    points = digest.chart_points()
    step = min((b[0] - a[0] for a, b in pairwise(points)), default=timedelta(minutes=15))
    drawn: dict[datetime, Decimal | None] = {}
    for time, value in points:
        drawn[time], drawn[time + step] = rounded(Decimal(value), 3 if abs(value) >= 1 else 6), None
    return list(drawn.items())


def _headline(digest: Digest) -> Number | None:
    kind = Kind(digest.kind)
    if not digest.count:  # it only erases
        return None
    if kind is Kind.METER:
        return Number(rounded(digest.headline, 3).normalize(), unit="kWh")
    if kind in ENERGIES:
        return Number(digest.headline / 1000, 3, "MWh")
    return Number(digest.headline, 2 if kind in PRICES else 3, kind.unit.replace("EUR", "€"))


def _gaps(digest: Digest) -> object:
    if digest.first_gap is None:
        return None
    told = {"count": digest.gaps, "length": words.duration(timedelta(milliseconds=digest.missing))}
    return _("%(count)s, %(length)s in all; the first at %(time)s") % (told | {"time": show(from_ms(digest.first_gap))})


def _series_listing(request: HttpRequest, report: Report) -> Listing:
    columns = [
        Column(words.SERIES, lambda digest: Code(digest.label) if digest.label else None),
        Column(_("Type"), lambda digest: str(words.KINDS[Kind(digest.kind)])),
        Column(_("From"), lambda digest: from_ms(digest.start)),
        Column(_("To"), lambda digest: from_ms(digest.end)),
        Column(_("Values"), lambda digest: Number(digest.count)),
        Column(_("Total, or mean"), _headline),
        Column(words.GAPS, _gaps),
        Column(_("Replaces"), lambda digest: Number(digest.replaced)),
    ]
    title = _("What the files hold")
    if report.totals["series"] > len(report.series):
        title = _("%(kind)s: the first %(count)s series") % {"kind": title, "count": len(report.series)}
    return Listing(request, "series", report.series, columns, title)


def _files_listing(request: HttpRequest, files: list[Original], report: Report) -> Listing:
    formats, sent = dict(report.files), {file.name for file in files}
    inside = ", ".join(dict.fromkeys(str(words.format_name(code)) for name, code in report.files if name not in sent))

    def format_of(file: Original) -> object:
        return str(words.format_name(formats[file.name])) if file.name in formats else inside

    columns = [
        Column(_("File"), lambda file: Link(file.name, reverse("series:original", args=[file.pk]))),
        Column(_("Format"), format_of),
        Column(_("Size"), lambda file: words.Sorted(filesizeformat(file.size), file.size)),
        Column("SHA-256", lambda file: Code(file.digest[:16])),
    ]
    return Listing(request, "files", files, columns, _("Files as they were sent"))


def _facts(upload: Upload) -> Facts:
    sender = _("%(name)s (control centre)") % {"name": upload.sent_by} if upload.control_centre else upload.sent_by
    decider = _("The portal, automatically") if upload.decided_by == SYSTEM.name else upload.decided_by
    rows = [
        (_("Company"), upload.company or _("The operator")),
        (_("Sent by"), sender),
        (_("Received"), upload.received_at),
        *([(_("Decided"), upload.decided_at), (_("Decided by"), decider)] if upload.decided_at else []),
    ]
    return Facts(rows)
