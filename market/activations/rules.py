"""Whose turn it is (ACT-2, ACT-3), and when two names are one company's."""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from decimal import Decimal

from market.foundation.text import Text
from market.foundation.time.local import local_day

_NEVER = datetime.min.replace(tzinfo=UTC)


@dataclass(frozen=True)
class Candidate:
    """A unit that holds an award when the activation would start."""

    code: str
    mw: Decimal
    last: tuple[datetime, datetime] | None = None  # its latest activation
    registered: bool = True
    declared_mw: Decimal = Decimal(0)  # not available, by its own word, during the activation
    excused: bool = False  # OUT-3: an outage touches one of the activation's hours
    passed_over: str = ""  # the operator's reason


@dataclass(frozen=True)
class Turn:
    candidate: Candidate
    called: bool
    remark: Text | None  # why it is left out, or what to beware of
    counted_mw: Decimal = Decimal(0)


def rotate(candidates: Iterable[Candidate], needed_mw: Decimal, ordered_at: datetime, start: datetime) -> list[Turn]:
    """ACT-3: whole units, the least recently activated first; among equals, by code."""
    turns, reached = [], Decimal(0)
    for one in sorted(candidates, key=lambda one: (one.last[0] if one.last else _NEVER, one.code)):
        if obstacle := _obstacle(one, ordered_at, start):
            turns.append(Turn(one, False, obstacle))
        elif reached >= needed_mw:
            turns.append(Turn(one, False, Text("Not its turn: the units before it reach the MW needed (ACT-3).")))
        else:
            turns.append(Turn(one, True, next(_warnings(one), None), one.mw if one.registered else Decimal(0)))
            reached += turns[-1].counted_mw
    return turns


def _obstacle(one: Candidate, ordered_at: datetime, start: datetime) -> Text | None:
    if one.last and local_day(one.last[0]) == local_day(start):
        return Text("Already activated that day (ACT-2).")
    if one.last and one.last[1] > ordered_at:
        return Text("Still active until {end} (ACT-2).", end=one.last[1])
    if one.excused:
        return Text("It has an outage in those hours, so it gets no redispatch (OUT-3).")
    if one.passed_over:
        return Text("Passed over by the operator: {reason}", reason=one.passed_over)
    return None


def _warnings(one: Candidate) -> Iterator[Text]:
    if not one.registered:
        yield Text("Its UP is not registered: it fails the activation, and its MW are not counted on (REG-5).")
    if one.declared_mw:
        yield Text("It has declared {mw} MW not available, which exempts it from nothing (OUT-4).", mw=one.declared_mw)


def name_key(name: str) -> str:
    """A company's name without case, accents, punctuation or legal form."""
    letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode().lower().replace(".", "")
    return re.sub(r"( s ?[al]( ?u)?)$", "", " ".join(re.findall(r"[a-z0-9]+", letters)))
