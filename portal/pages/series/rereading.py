"""Reading an upload's files again: by a mapping of their columns, or in another unit."""

from functools import partial
from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponseBase
from django.middleware.csrf import get_token
from django.urls import reverse
from django.utils.translation import gettext as _

from market.foundation.access import Actor, Permission, get_or_not_found
from market.foundation.errors import Refused
from market.foundation.tables.cells import read_text
from market.foundation.text import Text
from market.register.models import PhysicalUnit
from market.register.queries import units
from portal.pages.series import words
from portal.pages.series.mapping_form import UNIT_NAMES, MappingForm
from portal.web.blocks import Action, Block, Note, Partial
from portal.web.screens import Trail, bound, form_screen, page, screen, step_screen
from settlement.metering import instructions, queries, rereading
from settlement.metering.formats.mapping import Mapping
from settlement.metering.instructions import Instructions
from settlement.metering.models import SavedMapping, Upload
from settlement.metering.reports import Report

ROWS_SHOWN, MOST_SUGGESTED = 8, 500


def offers(request: HttpRequest, upload: Upload) -> list[Block]:
    """What the sender of a refused upload can do about it without touching the files."""
    report = Report.from_json(upload.report)
    if report.likely_unit:
        return [
            Partial(
                "series/read_as.html", {"upload": upload, "unit": report.likely_unit, "csrf_token": get_token(request)}
            )
        ]
    if report.unknown_layout:
        said = _("You need not change the file. Say which column is which, and we will remember it for the next one.")
        return [Note(said, "info", _("We do not know this layout yet"), [columns_action(upload, primary=True)])]
    return []


def columns_action(upload: Upload, primary: bool = False) -> Action:
    return Action(_("Say which column is which"), reverse("series:columns", args=[upload.pk]), primary)


def _trail(actor: Actor, upload: Upload) -> Trail:
    return [*words.trail(actor), (upload.name, upload.path)]


@page(Permission.SEND_DATA)
def read_as(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    row = get_or_not_found(queries.uploads(actor), pk=pk)
    form = bound(request, initial={"unit": Report.from_json(row.report).likely_unit})
    form.fields["unit"] = forms.ChoiceField(label=_("The values are really in"), choices=list(UNIT_NAMES.items()))

    def submit(data: dict[str, Any]) -> str:
        mapping = Instructions.of(row).mapping
        return rereading.read_again(actor=actor, upload=row, mapping=mapping, read_as=data["unit"]).path

    title = _("Read it in another unit")
    return form_screen(
        request, title, form, submit, button=_("Read and preview"), trail=_trail(actor, row), cancel=row.path
    )


@page(Permission.SEND_DATA)
def columns(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    row, title = get_or_not_found(queries.uploads(actor), pk=pk), _("Say which column is which")
    earlier = _earlier(row)
    sheet, header_row = _part_asked(request, earlier)
    try:
        file, seen, sheets = rereading.first_rows(actor, row, sheet, header_row)
    except Refused as refusal:
        again = [Action(_("Go back"), request.path if request.GET else row.path)]
        return screen(request, title, [Note(str(refusal), "warning", actions=again)], trail=_trail(actor, row))
    form = bound(request, MappingForm, actor=actor, seen=seen, earlier=earlier)

    def submit(data: dict[str, Any]) -> str:
        return rereading.read_again(actor=actor, upload=row, mapping=form.mapping(sheet, header_row)).path

    width, owners = len(form.letters), PhysicalUnit.objects.filter(unit__in=units(actor, None))
    context = {
        "heads": list(seen.columns.items())[:width],
        "rows": [
            (number, [_shown(cell) for cell in [*cells, *[""] * width][:width]])
            for number, cells in seen.rows[:ROWS_SHOWN]
        ],
        "sheets": sheets if len(sheets) > 1 else [],
        "sheet": seen.header.grid.sheet,
        "header_row": seen.header.row,
        "owners": owners.values_list("name", flat=True).distinct()[:MOST_SUGGESTED],
    }
    lead = Text("These are the first rows of {name}. You will see the result before anything is stored.", name=file)
    options: dict[str, Any] = {"lead": lead, "trail": _trail(actor, row), "cancel": row.path, "context": context}
    return form_screen(
        request, title, form, submit, button=_("Read and preview"), template="series/columns.html", **options
    )


def _earlier(upload: Upload) -> Mapping | None:
    return Instructions.of(upload).mapping or next(iter(instructions.remembered(upload).values()), None)


def _part_asked(request: HttpRequest, earlier: Mapping | None) -> tuple[str, int | None]:
    """The sheet, and the header's row."""
    if not request.GET:
        return (earlier.sheet, earlier.header_row) if earlier else ("", None)
    typed = request.GET.get("header_row", "")
    number = int(typed) if typed.isascii() and typed.isdigit() and len(typed) < 4 else None
    return read_text(request.GET.get("sheet", ""))[:200], number


def _shown(cell: Any) -> str:
    return "" if cell is None else read_text(cell)[:40]


def saved_note(actor: Actor) -> Note | None:
    if count := instructions.saved(actor).count():
        said = Text("Layouts of your own that are remembered: {count}.", count=count)
        return Note(said, actions=[Action(_("See or forget them"), reverse("series:mappings"))])
    return None


@page(Permission.SEND_DATA)
def mappings(request: HttpRequest, actor: Actor) -> HttpResponseBase:
    rows, title = instructions.saved(actor), _("Remembered layouts")
    trail = [*words.trail(actor), (_("Send measurement files"), reverse("series:send"))]
    if not rows:
        return screen(
            request,
            title,
            lead=_("None yet. One is kept when you confirm a file whose columns you chose."),
            trail=trail,
        )
    form = bound(request)
    form.fields["mappings"] = _Layouts(rows, label=_("Layouts to forget"), widget=forms.CheckboxSelectMultiple)
    lead = _("A file with the same header is read as you said last time. Forgetting one changes nothing already sent.")
    do = partial(instructions.forget_mappings, actor=actor)
    return step_screen(request, title, do, form, trail=trail, button=_("Forget"), lead=lead, danger=True)


class _Layouts(forms.ModelMultipleChoiceField):
    def label_from_instance(self, row: SavedMapping) -> str:
        said = Text(
            "{columns}: in {unit}, by {name} on {moment}",
            columns=row.columns,
            unit=row.mapping["unit"] or "K",
            name=row.saved_by,
            moment=row.saved_at,
        )
        return str(said)
