"""Bids sent as a file."""

from typing import Any

from django.http import HttpRequest, HttpResponseBase
from django.urls import reverse
from django.utils.translation import gettext as _

from market.foundation.access import Actor, Permission
from market.foundation.services import Service
from market.iec62325.reading import MOST_BYTES
from market.reserves.operations import bidding
from portal.pages.reserves import parts
from portal.pages.reserves.forms import FileForm
from portal.web.blocks import Action, Note
from portal.web.forms import content_of
from portal.web.screens import bound, form_screen, page


@page(Permission.TRADE, needs=Service.RESERVES)
def upload(request: HttpRequest, actor: Actor) -> HttpResponseBase:
    def submit(data: dict[str, Any]) -> str:
        name, content = data["file"].name, content_of(data["file"], MOST_BYTES)
        submission = bidding.send_file(actor=actor, name=name, content=content)
        return reverse("reserves:receipt", args=[submission.pk])

    advice = _("The template holds your bids for the hours still open, and an example of each kind.")
    return form_screen(
        request,
        _("Upload RR bids"),
        bound(request, FileForm),
        submit,
        button=_("Send the bids"),
        lead=_(
            "A spreadsheet, or a ReserveBid document (IEC 62325, 7.1 to 7.6). The bids accepted replace all earlier "
            "ones of the same unit and hour. The receipt gives a reason for each bid refused."
        ),
        blocks=[Note(advice, actions=[Action(_("Download the template"), reverse("reserves:template"))])],
        cancel=reverse("reserves:bids"),
        trail=parts.bids_trail(),
    )
