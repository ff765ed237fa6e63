"""Who sends a document to whom, and the codes that every document uses."""

from dataclasses import dataclass
from datetime import datetime

from market.foundation.text import Text
from market.iec62325.reading import Node

EIC, SPANISH_CODE = "A01", "NES"
SPAIN = "10YES-REE------0"
REPLACEMENT_RESERVE = "A46"  # as a process
SYSTEM_OPERATOR, PLATFORM, PROVIDER = "A04", "A35", "A46"  # as roles
UP, DOWN = "A01", "A02"
YES, NO = "A01", "A02"
MOST_ID = 60
STALE_REVISION = Text("This document was already accepted with that revision number or a later one. Raise the number.")


@dataclass(frozen=True)
class Party:
    code: str
    role: str
    scheme: str = SPANISH_CODE


@dataclass(frozen=True)
class Header:
    id: str
    revision: int
    created: datetime
    sender: Party
    receiver: Party


def operator(code: str) -> Party:
    """An EIC code has 16 characters; anything else is a local name."""
    return Party(code, SYSTEM_OPERATOR, EIC if len(code) == 16 else SPANISH_CODE)


def identifier(node: Node) -> str:
    if len(node.text) > MOST_ID:
        raise node.refusal(Text("Element {name} takes {most} characters at most.", name=node.name, most=MOST_ID))
    return node.text


def read_header(document: Node) -> Header:
    revision = document.one("revisionNumber")
    if revision.whole > 999:
        raise revision.refusal(Text("Element {name} takes {most} characters at most.", name=revision.name, most=3))
    return Header(
        identifier(document.one("mRID")),
        revision.whole,
        document.one("createdDateTime").moment,
        _party(document, "sender"),
        _party(document, "receiver"),
    )


def _party(document: Node, side: str) -> Party:
    code = document.one(f"{side}_MarketParticipant.mRID")
    role = document.optional(f"{side}_MarketParticipant.marketRole.type")
    return Party(code.text, role, code.element.get("codingScheme", SPANISH_CODE))
