from django.db.models import QuerySet
from django.http import HttpRequest
from django.urls import reverse
from django.utils.translation import gettext as _

from market.foundation.text import show
from market.foundation.time.local import local_day
from portal.web.blocks import Block, Facts, Note
from portal.web.listing import Column, Listing
from portal.web.values import Badge, Link, Tone, state_badge
from settlement.grounds.models import Proceeding

_TONES: dict[str, Tone] = {
    "proposed": "info",
    "noticed": "warning",
    "remedied": "good",
    "excused": "good",
    "disqualified": "bad",
}


def badge(proceeding: Proceeding) -> Badge:
    return state_badge(proceeding, _TONES)


def facts(row: Proceeding) -> list[tuple[object, object]]:
    rows = [
        (_("Company"), row.unit.company),
        (_("Unit"), row.unit.code),
        (_("Ground"), row.get_ground_display()),
        (_("Days concerned"), row.first_day and f"{show(row.first_day)} – {show(row.last_day)}"),
        (_("Notice given"), row.noticed_at and local_day(row.noticed_at)),
        (_("Last day to remedy"), row.remedy_until),
        (_("Sent to the CNMC"), row.regulator_told_on),
        (_("Decided"), row.decided_at and local_day(row.decided_at)),
        (_("Pay stops on"), row.disqualified_from),
    ]
    return [(label, value) for label, value in rows if value]


def texts(row: Proceeding) -> list[tuple[object, object]]:
    rows = [
        (_("Facts"), row.facts),
        (_("What the operator asks for"), row.demand),
        (_("Reason for the decision"), row.reason),
    ]
    return [(label, text) for label, text in rows if text]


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
