"""A disqualification proceeding's notice, and the facts that it shares with the pages."""

from django.http import HttpResponseBase
from django.template.loader import render_to_string
from django.utils.translation import gettext as _

from market.foundation.access import Actor, get_or_not_found
from market.foundation.pdf import render_pdf
from market.foundation.text import show
from market.foundation.time.local import local_day
from portal.web.downloads import download
from settlement.disqualification import queries
from settlement.disqualification.models import Proceeding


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


def notice(actor: Actor, pk: int) -> HttpResponseBase:
    row = get_or_not_found(queries.proceedings(actor).exclude(noticed_at=None), pk=pk)
    shown = [(label, show(value)) for label, value in facts(row)]
    html = render_to_string("grounds/notice.html", {"row": row, "facts": shown, "texts": texts(row)})
    return download(f"REG-9-{row.unit.code}-{row.pk}.pdf", render_pdf(html))
