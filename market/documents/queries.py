from django.db.models import QuerySet

from market.documents.models import OutageDocument
from market.foundation.access import Actor, scoped
from market.iec62325.acknowledgement import write_acknowledgement
from market.iec62325.header import PROVIDER, Header, Party, operator
from market.iec62325.unavailability import Outage, write_outage
from market.outages.models import Unavailability
from market.outages.power import maximum_mw
from market.register.models import PhysicalUnit
from market.reserves import queries as reserves

EXPORTED = "UNAVAILABILITY-"  # and the row's id: such a document, sent back, changes that row


def outage_documents(actor: Actor) -> QuerySet[OutageDocument]:
    return scoped(actor, OutageDocument.objects.select_related("company").defer("content"))


def export(row: Unavailability) -> bytes:
    """The document states its nominal power, so that the power lost can always be told from it."""
    uf = row.physical_unit
    nominal = max(row.maximum_mw or maximum_mw(uf) or row.mw, row.mw)
    parties = Party(uf.unit.company.code, PROVIDER), operator(reserves.terms().operator_code)
    changed = row.versions.values_list("at", flat=True).first() or row.sent_at
    return write_outage(
        Header(f"{EXPORTED}{row.pk}", min(row.version, 999), changed, *parties),
        Outage(uf.unit.code, uf.name, row.start, row.end, nominal - row.mw, row.reason, nominal, row.comment),
        load=uf.kind == PhysicalUnit.Kind.DEMAND,
        cancelled=row.state == Unavailability.State.CANCELLED,
    )


def acknowledgement(document: OutageDocument) -> bytes:
    parties = operator(reserves.terms().operator_code), Party(document.company.code, PROVIDER)
    return write_acknowledgement(
        Header(f"OUTAGE-{document.pk}", 1, document.received_at, *parties),
        title=document.file_name,
        received=(document.document_id, document.revision),
        anything_accepted=True,
        rejected={},
    )
