"""What the settlement pages add for this service: each entry in words, and the verification behind it."""

from collections.abc import Sequence
from datetime import datetime

from django.http import HttpRequest
from django.utils.translation import gettext as _

from market.foundation.services import Service
from market.foundation.time.local import HOUR, month_span
from portal.pages.interruptibility.executions import verdict_blocks
from portal.pages.interruptibility.monitor import index_blocks
from portal.pages.settlements.parts import hour_url
from portal.web.blocks import Block
from portal.web.listing import Column, Listing
from portal.web.values import Code, Link, euros
from settlement.interruptibility import wording
from settlement.interruptibility.dossier import Dossier
from settlement.interruptibility.verification import Verification
from settlement.runs import queries
from settlement.runs.entries import Entry
from settlement.runs.models import Statement

SERVICE = Service.INTERRUPTIBILITY


def _in_words(request: HttpRequest, statement: Statement, entries: Sequence[Entry]) -> Listing:
    columns = [
        Column(_("Concept"), lambda entry: Link(wording.CONCEPTS[entry.concept], hour_url(statement, entry.start))),
        Column(_("How it is worked out"), wording.explain),
        Column(_("Rule"), lambda entry: Code(entry.rule)),
        Column(_("Amount"), lambda entry: euros(entry.amount)),
    ]
    return Listing(request, "words", entries, columns, _("Each amount, explained"))


def _verification(statement: Statement) -> Verification | None:
    inputs = statement.calculation and statement.calculation.inputs
    return Verification(Dossier.from_json(inputs)) if inputs else None


def month_blocks(request: HttpRequest, statement: Statement) -> list[Block]:
    verification = _verification(statement)
    if verification is None:
        return []
    indices = index_blocks(request, verification, month_span(statement.month)[1])
    return [_in_words(request, statement, queries.entries(statement)), *indices]


def hour_blocks(request: HttpRequest, statement: Statement, start: datetime, entries: Sequence[Entry]) -> list[Block]:
    verification = _verification(statement)
    if verification is None:
        return []
    blocks: list[Block] = [_in_words(request, statement, entries)] if entries else []
    for order in verification.dossier.orders:
        if order.start < start + HOUR and start < order.end:
            blocks += verdict_blocks(request, verification.verdict(order), verification.pmax, f"periods{order.id}")
    return blocks
