from django.db.models import QuerySet
from django.http import HttpRequest
from django.urls import reverse
from django.utils.translation import gettext as _

from portal.files.proceedings import facts, texts
from portal.web.blocks import Block, Facts, Note
from portal.web.listing import Column, Listing
from portal.web.values import Badge, Link, Tone, state_badge
from settlement.disqualification.models import Proceeding

_TONES: dict[str, Tone] = {
    "proposed": "info",
    "noticed": "warning",
    "remedied": "good",
    "excused": "good",
    "disqualified": "bad",
}


def badge(proceeding: Proceeding) -> Badge:
    return state_badge(proceeding, _TONES)


def blocks(request: HttpRequest, row: Proceeding) -> list[Block | None]:
    columns = [
        Column(_("Sent"), lambda answer: answer.sent_at.replace(second=0)),
        Column(_("Who"), "sent_by"),
        Column(_("Force majeure"), "force_majeure"),
        Column(_("Text"), "text"),
    ]
    answers = Listing(
        request, "answers", list(row.answers.all()), columns, _("The provider's answers"), _("No answer yet.")
    )
    return [
        Facts(facts(row)),
        *(Note(text, title=label) for label, text in texts(row)),
        answers if row.noticed_at else None,
    ]


def listing(request: HttpRequest, rows: QuerySet[Proceeding]) -> Listing | None:
    columns = [
        Column(_("Ground"), lambda row: Link(row.get_ground_display(), reverse("grounds:detail", args=[row.pk]))),
        Column(_("Unit"), "unit.code"),
        Column(_("Last day to remedy"), "remedy_until"),
        Column(_("Status"), badge),
    ]
    found = list(rows)
    return Listing(request, "proceedings", found, columns, _("Disqualification proceedings")) if found else None
