"""A customer's statement. It holds nothing of the unit's totals, its offers or other customers."""

import io
import zipfile
from decimal import Decimal
from typing import Any

from django.template.loader import render_to_string
from django.utils import translation

from market.foundation.errors import Refused
from market.foundation.months import month_text
from market.foundation.pdf import render_pdf
from market.foundation.services import Service
from market.foundation.text import Text, show, show_number
from market.foundation.time.local import local_day
from settlement.runs.settlers import concept_of
from settlement.shares.models import Paper, Share, Sharing
from settlement.shares.rules.causes import Evidence

LANGUAGE = "es"
EVIDENCE: dict[str, Text] = {
    Evidence.TELEMETRY: Text("Its own telemetry"),
    Evidence.METER: Text("Its meter curve"),
    Evidence.WEIGHT: Text("Weight alone"),
}


def evidence_words(kinds: Any) -> str:
    return " · ".join(str(words) for kind, words in EVIDENCE.items() if kind in kinds)


def fee_words(site: dict[str, Any]) -> Text | None:
    if site["fee_percent"]:
        return Text("{percent} % of a positive net", percent=Decimal(site["fee_percent"]))
    if site["fee_per_mw_hour"]:
        rate, mw_hours = Decimal(site["fee_per_mw_hour"]), Decimal(site["mw_hours"])
        return Text("{rate} € for each of {mw_hours} MW·h", rate=rate, mw_hours=mw_hours)
    return None


def title(sharing: Sharing) -> Text:
    return Text("Customer statement for {month}", month=month_text(sharing.month))


def name(share: Share) -> str:
    return f"{share.sharing.month:%Y-%m}-{share.nif}-{share.pk}.pdf"


def statement(share: Share) -> bytes:
    """The PDF that was kept, or else one made now."""
    if kept := Paper.objects.filter(share=share).first():
        return bytes(kept.content)
    with translation.override(LANGUAGE):
        return render_pdf(render_to_string("customers/statement.html", _context(share)))


def lacking(sharing: Sharing) -> int:
    """How many customers' PDFs are still to be made."""
    return sharing.shares.filter(customer__isnull=False, paper=None).count()


def zipped(sharing: Sharing) -> bytes:
    """Refuses until all the PDFs are made."""
    if sharing.issued_at is None or lacking(sharing):
        raise Refused(Text("Make the PDFs first."))
    output = io.BytesIO()
    with zipfile.ZipFile(output, "w") as archive:
        for paper in Paper.objects.filter(share__sharing=sharing).select_related("share__sharing").iterator(100):
            archive.writestr(name(paper.share), bytes(paper.content))
    return output.getvalue()


def _context(share: Share) -> dict[str, Any]:
    sharing = share.sharing
    totals = [(Text("Pay"), share.pay), (Text("Charges"), share.charges), (Text("Retailer's fee"), 0 - share.fee)]
    later = [(Text("Issued before for this month"), share.issued_before), (Text("Difference"), share.difference)]
    return {
        "title": title(sharing),
        "company": sharing.unit.company,
        "share": share,
        "stage": sharing.stage,
        "issued_on": share.issued_at and show(local_day(share.issued_at)),
        "pooled": sharing.pooled,
        "sites": [_site(site) for site in share.sites],
        "totals": [(label, show_number(amount, 2)) for label, amount in totals],
        "net": show_number(share.net, 2),
        "later": [(label, show_number(amount, 2)) for label, amount in later] if sharing.previous_id else [],
    }


def _site(site: dict[str, Any]) -> dict[str, Any]:
    amounts = [(concept, Decimal(amount)) for concept, amount in site["amounts"].items()]
    return {
        "name": site["name"],
        "cups": " ".join(site["cups"]),
        "evidence": evidence_words(site["evidence"]),
        "fee": fee_words(site),
        "rows": [(concept_of(Service.SRAD, key).label, show_number(amount, 2)) for key, amount in amounts if amount],
    }
