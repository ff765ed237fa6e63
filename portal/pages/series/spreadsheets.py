"""For any area's spreadsheet upload: the offer of its faulty cells marked."""

from collections.abc import Callable, Sequence
from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponseBase
from django.urls import reverse
from django.utils.translation import gettext as _

from market.foundation.access import Actor
from market.foundation.errors import Refused
from market.foundation.tables import limits
from market.foundation.tables.problems import grouped
from portal.files.spreadsheets import marked_download, source_of
from portal.web.blocks import Action, Block, Note
from portal.web.screens import actor_of, form_screen, page
from settlement.metering import refused_spreadsheets


def marked_action(url: str) -> Action:
    return Action(_("Download with the faulty cells marked"), url)


def spreadsheet_screen(
    request: HttpRequest,
    title: object,
    form: forms.BaseForm,
    submit: Callable[[dict[str, Any]], Any],
    *,
    field: str = "file",
    blocks: Sequence[Block | None] = (),
    **options: Any,
) -> HttpResponseBase:
    """`form_screen`, where a refusal that names rows of the file in `field` also offers it marked."""
    shown = list(blocks)

    def attempt(data: dict[str, Any]) -> Any:
        try:
            return submit(data)
        except Refused as refusal:
            file = data.get(field)
            if file and file.size <= limits.TABLE_BYTES and any(problem.row for problem in refusal.problems):
                row = refused_spreadsheets.keep(
                    actor=actor_of(request), source=source_of(file), problems=refusal.problems
                )
                action = marked_action(reverse("series:marked", args=[row.pk]))
                shown.insert(0, Note(_("Each faulty cell is in red, with a note of its cause."), actions=[action]))
            raise Refused(*grouped(refusal.problems)) from None

    return form_screen(request, title, form, attempt, blocks=shown, **options)


@page()
def marked_file(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    return marked_download(*refused_spreadsheets.kept(actor, pk))
