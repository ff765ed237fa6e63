from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponseBase
from django.urls import reverse
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from market.documents import operations, queries
from market.foundation.access import Actor, Permission, get_or_not_found
from market.foundation.text import Text
from market.iec62325.reading import MOST_BYTES
from market.outages import queries as declared
from portal.pages.outages import parts
from portal.pages.outages.forms import PhysicalUnitField
from portal.web.blocks import Action
from portal.web.downloads import download
from portal.web.forms import content_of
from portal.web.listing import Column, Listing
from portal.web.screens import bound, form_screen, page, screen
from portal.web.values import Link, megawatts


class DocumentForm(forms.Form):
    file = forms.FileField(label=gettext_lazy("File"))

    def __init__(self, *args: Any, actor: Actor, **options: Any) -> None:
        super().__init__(*args, **options)
        self.fields["physical_unit"] = PhysicalUnitField(
            declared.physical_units(actor),
            label=_("Physical unit"),
            required=False,
            empty_label="—",
            help_text=_("Needed only if the document names none of yours."),
        )


@page(Permission.TRADE)
def outages(request: HttpRequest, actor: Actor) -> HttpResponseBase:
    def submit(data: dict[str, Any]) -> str:
        file = data["file"]
        stored = operations.send_outage_document(
            actor=actor, name=file.name, content=content_of(file, MOST_BYTES), physical_unit=data["physical_unit"]
        )
        return reverse("documents:outage_document", args=[stored.pk])

    columns = [
        Column(_("Document"), lambda row: Link(str(row), reverse("documents:outage_document", args=[row.pk]))),
        Column(_("File"), "file_name"),
        Column(_("When"), "received_at", "id"),
        Column(_("Who"), "sent_by"),
    ]
    rows = queries.outage_documents(actor)
    return form_screen(
        request,
        _("Send an unavailability document"),
        bound(request, DocumentForm, actor=actor),
        submit,
        button=_("Send the document"),
        lead=_(
            "IEC 62325 Unavailability, 3.0 to 4.1, for a unit of any service. Its quantities are the power that "
            "remains. A higher revision of the same document changes or cancels what it declared (OUT-2)."
        ),
        cancel=reverse("outages:calendar"),
        trail=parts.trail(),
        below=[Listing(request, "sent", rows, columns, _("Documents accepted"), per_page=5) if rows.exists() else None],
    )


@page(Permission.VIEW)
def outage_document(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    document = get_or_not_found(queries.outage_documents(actor), pk=pk)
    columns = [
        Column(_("Physical unit"), lambda row: Link(row.physical_unit.name, parts.url(row))),
        Column(_("Start"), "start"),
        Column(_("End"), "end"),
        Column(_("Power not available"), lambda row: megawatts(row.mw)),
        Column(_("Reason"), lambda row: parts.reason(row.reason)),
        Column(_("Status"), parts.badge),
    ]
    rows = document.unavailabilities.select_related("physical_unit").order_by("start")
    return screen(
        request,
        Text("Document {name}", name=document),
        [Listing(request, "declared", rows, columns, _("Unavailabilities"))],
        lead=_("The document was accepted. These are its unavailabilities as they stand now."),
        actions=[Action(_("Acknowledgement (XML)"), reverse("documents:acknowledgement", args=[pk]))],
        trail=parts.trail(),
    )


@page(Permission.VIEW)
def acknowledgement(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    return download(
        f"acknowledgement-outage-{pk}.xml",
        queries.acknowledgement(get_or_not_found(queries.outage_documents(actor), pk=pk)),
    )


@page(Permission.VIEW)
def outage_export(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    return download(
        f"unavailability-{pk}.xml", queries.export(get_or_not_found(declared.unavailabilities(actor), pk=pk))
    )
