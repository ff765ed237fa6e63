"""Acknowledgement_MarketDocument 8.1: what became of a document, and why."""

from collections.abc import Mapping, Sequence

from market.iec62325.header import MOST_ID, Header
from market.iec62325.writing import Element

ACCEPTED, REJECTED, PARTLY_ACCEPTED = "A01", "A02", "A03"
SERIES_REJECTED, OTHER_ERROR, REMARK = "A20", "999", "A95"


def write_acknowledgement(
    header: Header,
    *,
    title: str,
    received: tuple[str, int] | None,
    anything_accepted: bool,
    rejected: Mapping[str, Sequence[str]],
    faults: Sequence[str] = (),
    remarks: Sequence[str] = (),
) -> bytes:
    """`received` is the answered document's mRID and revision, `rejected` has each refused series' reasons,
    and `faults` are those of the document as a whole."""
    document = Element.root("Acknowledgement_MarketDocument", "451-1:acknowledgementdocument:8:1")
    document.put("mRID", header.id)
    document.put("createdDateTime", header.created)
    document.parties(header)
    if received:
        document.put("received_MarketDocument.mRID", received[0])
        document.put("received_MarketDocument.revisionNumber", received[1])
    document.put("received_MarketDocument.title", title[:150])
    for name, reasons in rejected.items():
        series = document.child("Rejected_TimeSeries")
        series.put("mRID", name[:MOST_ID])
        for reason in reasons:
            series.reason(SERIES_REJECTED, reason)
    document.reason(REJECTED if not anything_accepted else PARTLY_ACCEPTED if rejected else ACCEPTED)
    for code, texts in ((OTHER_ERROR, faults), (REMARK, remarks)):
        for text in texts:
            document.reason(code, text)
    return document.as_bytes()
