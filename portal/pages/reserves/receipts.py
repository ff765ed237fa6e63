from django.http import HttpRequest, HttpResponseBase
from django.urls import reverse
from django.utils.translation import gettext as _

from market.foundation.access import Actor, Permission, get_or_not_found
from market.foundation.text import StoredText
from market.reserves import queries
from market.reserves.models import Submission
from portal.pages.reserves import parts
from portal.web.blocks import Action, Facts, Note
from portal.web.listing import Column, Listing
from portal.web.screens import page, screen
from portal.web.values import Badge, Link


def receipts_listing(request: HttpRequest, actor: Actor) -> Listing:
    columns = [
        Column(_("Receipt"), lambda row: Link(str(row), reverse("reserves:receipt", args=[row.pk])), "id"),
        Column(_("When"), "received_at", "id"),
        Column(_("Who"), "sent_by"),
        Column(_("Sent as"), lambda row: row.file_name or row.get_channel_display()),
        Column(_("Status"), _badge),
    ]
    empty = _("Each sending gets a receipt, which is kept here.")
    return Listing(request, "receipts", queries.submissions(actor), columns, _("Receipts"), empty, per_page=10)


@page(Permission.VIEW)
def receipt(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    row = get_or_not_found(queries.submissions(actor), pk=pk)
    facts = [
        (_("When"), row.received_at.replace(microsecond=0)),
        (_("Who"), row.sent_by),
        (_("Sent as"), row.get_channel_display()),
        (_("Bids accepted"), row.accepted),
        (_("Bids refused"), row.refused),
    ]
    if row.file_name:
        facts.append((_("File"), Link(row.file_name, reverse("reserves:original", args=[pk]))))
    reasons = [
        Column(_("Reference"), lambda finding: finding["reference"] or _("The whole file")),
        Column(_("Reason"), lambda finding: StoredText(finding["reason"])),
    ]
    hours = [
        Column(
            _("Hour of delivery"), lambda offer: parts.hour_link(offer.gate, reverse("reserves:offer", args=[offer.pk]))
        ),
        Column(_("Unit"), "provider.unit.code"),
        Column(_("Replaced by later bids"), "replaced"),
    ]
    offers = queries.offer_versions(actor).filter(submission=row)
    again = [Action(_("Upload RR bids"), reverse("reserves:upload"))] if actor.can(Permission.TRADE) else []
    blocks = [
        None if row.took_effect else Note(_("Nothing was accepted. Your earlier bids stand."), "bad", actions=again),
        *(Note(StoredText(remark), "warning") for remark in row.remarks[:10]),
        Facts(facts),
        Listing(request, "refused", row.findings, reasons, _("Reasons for refusal")) if row.findings else None,
        Listing(request, "hours", offers, hours, _("Hours whose bids this replaced or set"))
        if row.took_effect
        else None,
    ]
    return screen(
        request,
        _("Receipt %(number)s") % {"number": row},
        blocks,
        lead=_("Accepted bids are validated against the unit's programme and limits once the gate closes (RR-3)."),
        badge=_badge(row),
        actions=[Action(_("Acknowledgement (XML)"), reverse("reserves:acknowledgement", args=[pk]))],
        trail=parts.bids_trail(),
    )


def _badge(row: Submission) -> Badge:
    if not row.took_effect:
        return Badge(_("Wholly refused"), "bad")
    return Badge(_("Partly accepted"), "warning") if row.refused else Badge(_("Wholly accepted"), "good")
