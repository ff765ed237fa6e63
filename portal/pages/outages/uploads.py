"""A spreadsheet of outages: upload, see what it costs, confirm."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import astuple
from datetime import datetime
from decimal import Decimal
from typing import Any

from django.contrib import messages
from django.core import signing
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import redirect
from django.urls import reverse
from django.utils.translation import gettext as _

from market.foundation.access import Actor, Permission, get_or_not_found
from market.foundation.errors import Problem, Refused
from market.foundation.text import Text
from market.outages import batches, previews, queries, regimes, sheets
from market.outages.batches import Line
from market.outages.rules import Terms
from portal.files.spreadsheets import source_of
from portal.pages.outages import parts
from portal.pages.outages.forms import ConfirmUploadForm, UploadForm
from portal.pages.series.spreadsheets import spreadsheet_screen
from portal.web.blocks import Action, Block, Note, Partial, Problems
from portal.web.downloads import download
from portal.web.screens import bound, page, screen
from portal.web.values import Number, euros, megawatts, sentence

_SALT = "outages.upload"
_PRICED_ROWS = 25  # each estimate reads the unit's whole delivery


@page(Permission.VIEW)
def template(request: HttpRequest, actor: Actor) -> HttpResponseBase:
    return download(_("outages.xlsx"), sheets.workbook(actor))


@page(Permission.TRADE)
def upload(request: HttpRequest, actor: Actor) -> HttpResponseBase:
    def submit(data: dict[str, Any]) -> HttpResponseBase:
        lines, warnings = sheets.read(actor, source_of(data["file"]))
        return _preview(request, actor, lines, warnings)

    return spreadsheet_screen(
        request,
        _("Upload plans and unavailabilities"),
        bound(request, UploadForm),
        submit,
        button=_("See the cost before sending"),
        cancel=reverse("outages:calendar"),
        lead=_("The template holds what you can still change. Add or edit rows; all are stored, or none."),
        actions=[
            Action(_("Download the template"), reverse("outages:template")),
            Action(_("Send IEC 62325 XML instead"), reverse("documents:outages")),
        ],
        trail=parts.trail(),
    )


@page(Permission.TRADE)
def confirm(request: HttpRequest, actor: Actor) -> HttpResponseBase:
    form = bound(request, ConfirmUploadForm)
    if not form.is_valid():
        return redirect("outages:upload")
    changed = batches.send(actor=actor, lines=_unpacked(actor, form.cleaned_data["lines"]))
    messages.success(request, str(Text("Rows sent to the operator: {count}.", count=len(changed))))
    return redirect("outages:calendar")


def _preview(request: HttpRequest, actor: Actor, lines: list[Line], warnings: Sequence[Problem]) -> HttpResponseBase:
    blocks: list[Block | None] = [
        Note(_("Each row's cost is worked out as if it were the only one."), "warning", _("Not sent yet")),
        Problems(warnings, _("Warnings"), "warning") if warnings else None,
        Partial(
            "outages/lines.html", {"lines": [_shown(actor, line, n < _PRICED_ROWS) for n, line in enumerate(lines)]}
        ),
        Note(
            Text(
                "Only the first {count} rows are priced. Send shorter files to see every cost first.",
                count=_PRICED_ROWS,
            )
        )
        if len(lines) > _PRICED_ROWS
        else None,
        *_caps(actor, lines),
    ]
    context = {"form": ConfirmUploadForm(initial={"lines": _packed(lines)})}
    title = _("Upload plans and unavailabilities")
    return screen(request, title, blocks, trail=parts.trail(), template="outages/confirm.html", context=context)


def _shown(actor: Actor, line: Line, priced: bool) -> dict[str, object]:
    cost = previews.cost(line.physical_unit, line.terms, actor) if priced else None
    cost = cost or regimes.Cost(None)
    amount = euros(cost.amount)
    return {
        "line": line,
        "mw": megawatts(line.terms.mw),
        "remaining": megawatts(line.terms.remaining_mw),
        "reason": parts.reason(line.terms.reason),
        "cost": sentence(_("{amount} if your offer wins"), amount=amount) if cost.if_offer_wins else amount,
        "allowance": Number(cost.allowance_after_mwh, 1, "MWh"),
    }


def _caps(actor: Actor, lines: list[Line]) -> list[Block]:
    by_unit = defaultdict(list)
    for line in lines:
        by_unit[line.physical_unit.unit].append(line)
    blocks = []
    for unit, own in by_unit.items():
        drafts = [previews.draft_of(line.physical_unit, line.terms) for line in own]
        replaced = [batches.stored(actor, line) for line in own]
        blocks += parts.cap_notes(queries.cap_use(unit, drafts, without=replaced), unit.code)
    return blocks


def _packed(lines: list[Line]) -> str:
    """The rows travel with the page, so that what is confirmed is what was shown."""
    rows = [[line.row, line.physical_unit.pk, line.reference, *map(str, astuple(line.terms)[:5])] for line in lines]
    return signing.dumps(rows, salt=_SALT, compress=True)


def _unpacked(actor: Actor, packed: str) -> list[Line]:
    try:
        rows = signing.loads(packed, salt=_SALT)
    except signing.BadSignature:
        raise Refused(Text("This preview is no longer valid. Upload the file again.")) from None
    ufs = {pk: get_or_not_found(queries.physical_units(actor), pk=pk) for pk in {row[1] for row in rows}}
    moment = datetime.fromisoformat
    return [
        Line(number, ufs[pk], Terms(moment(start), moment(end), Decimal(mw), reason, comment), reference)
        for number, pk, reference, start, end, mw, reason, comment in rows
    ]
