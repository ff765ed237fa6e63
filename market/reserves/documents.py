"""The service's records as market documents."""

import io
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from uuid import NAMESPACE_OID, uuid5

from market.foundation.errors import Refused
from market.foundation.tables.writer import write_csv
from market.foundation.text import StoredText, Text
from market.iec62325 import activation, reserve_bid
from market.iec62325.acknowledgement import write_acknowledgement
from market.iec62325.header import PLATFORM, PROVIDER, Header, Party, operator
from market.iec62325.reserve_bid import Block
from market.reserves import queries
from market.reserves.clearing.case import write_case
from market.reserves.models import Gate, Order, Submission
from market.reserves.product import ZERO, Direction, grouped
from market.reserves.result_files import write_blank


def acknowledgement(submission: Submission) -> bytes:
    """Its reasons are in the reader's language."""
    parties = operator(submission.operator_code), Party(submission.company.code, PROVIDER)
    findings = grouped(submission.findings, lambda finding: finding["reference"])
    reasons = {name: [str(StoredText(one["reason"])) for one in group] for name, group in findings.items()}
    faults = reasons.pop("", [])
    return write_acknowledgement(
        Header(str(submission), 1, submission.received_at, *parties),
        title=submission.file_name,
        received=(submission.document_id, submission.revision) if submission.document_id else None,
        anything_accepted=submission.took_effect,
        rejected=reasons,
        faults=faults,
        remarks=[str(StoredText(remark)) for remark in submission.remarks],
    )


def activation_document(order: Order) -> bytes:
    unit, gate = order.provider.unit, order.gate
    parties = operator(gate.terms.operator_code), Party(unit.company.code, PROVIDER)
    orders = [
        activation.Order(
            a.bid.reference, unit.code, a.bid.start, a.bid.direction == Direction.UP, a.ordered_mw, bool(a.border)
        )
        for a in order.activations.select_related("bid").prefetch_related("cuts")
    ]
    revision, issued_at = (cut.revision, cut.at) if (cut := order.last_cut) else (1, order.issued_at)
    header = Header(f"RR-ORDER-{order.pk}", revision, issued_at, *parties)
    return activation.write_activation(header, gate.hour, gate.end, orders)


def platform_bundle(gate: Gate) -> bytes:
    """P.O. 3.3 §8: bids, needs and capacity, with a blank for the results and the case that `clear_reserves` reads."""
    if gate.state == Gate.State.OPEN:
        raise Refused(Text("The bids are validated at {moment}. Export them afterwards.", moment=gate.validates_at))
    quarters, sent = list(gate.quarters.all()), queries.sent(gate)
    header = Header(
        f"RR-GATE-{gate.pk}", 1, gate.validates_at, operator(gate.terms.operator_code), Party("PLATFORM", PLATFORM)
    )
    needs = [
        Block(
            f"N{number}", "", q.start, q.direction == Direction.UP, q.sent_mw, q.limit_price, business=reserve_bid.NEED
        )
        for number, q in enumerate(quarters, 1)
        if q.sent_mw
    ]
    link_columns = ("start", "border", "import_mw", "export_mw", "control_direction", "control_mw")
    need_rows = [(q.start, q.direction, q.sent_mw, q.tolerance_mw, q.limit_price) for q in quarters]
    files = {
        "bids.xml": reserve_bid.write_bids(header, gate.hour, gate.end, _blocks(gate)),
        "needs.xml": reserve_bid.write_bids(replace(header, id=f"{header.id}-NEEDS"), gate.hour, gate.end, needs),
        "needs.csv": write_csv(("start", "direction", "mw", "tolerance_mw", "limit_price"), need_rows),
        "interconnections.csv": write_csv(link_columns, gate.interconnections.values_list(*link_columns)),
        "results.xlsx": write_blank(sent),
        "case.json": write_case(sent.bids, [quarter.need for quarter in quarters]),
    }
    output = io.BytesIO()
    with zipfile.ZipFile(output, "w", zipfile.ZIP_DEFLATED) as bundle:
        for name, content in files.items():
            bundle.writestr(name, content)
    return output.getvalue()


def _blocks(gate: Gate) -> Iterator[Block]:
    """A bid that is unavailable in part goes as two series."""
    for row in queries.standing_bids(gate).filter(validation__sent_mw__gt=0):
        bid, sent, available = row.as_bid(), row.validation.sent_mw, row.validation.available_mw
        exclusive, multipart, linked = (
            name and uuid5(NAMESPACE_OID, name).hex for name in (bid.exclusive, bid.multipart, bid.linked)
        )
        block = Block(bid.id, bid.unit, row.start, bid.direction is Direction.UP, available, bid.price, bid.min_mw)
        block = replace(block, exclusive=exclusive, multipart=multipart, linked=linked, rest_minutes=bid.rest_minutes)
        if available:
            yield block
            block = replace(block, id=f"{bid.id}-U", min_mw=ZERO)
        if sent > available:
            yield replace(block, mw=sent - available, status=reserve_bid.UNAVAILABLE)
