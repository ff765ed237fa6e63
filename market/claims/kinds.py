"""What can be claimed. Each feature registers its own kinds from its `tasks.py`."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from urllib.parse import urlencode

from market.claims.models import Claim
from market.foundation.access import Actor
from market.foundation.errors import NotFound
from market.foundation.services import Service
from market.foundation.text import Text


@dataclass(frozen=True)
class Subject:
    """The thing claimed."""

    title: Text
    service: Service
    path: str  # its page
    deadline: datetime | None  # a claim must arrive before this
    unit_id: int | None = None
    answer_by: datetime | None = None  # by default, some working days after filing
    two_exchanges: bool = False  # RUN-5: a dismissal can be added to, and then disagreed with


@dataclass(frozen=True)
class Remedy:
    """What upholding a claim can start. `start` runs inside the decision's transaction, and may
    return the page where the operator goes on."""

    label: Text
    start: Callable[[Actor, Claim], str | None]


@dataclass(frozen=True)
class Kind:
    name: str
    label: Text
    rule: str
    # Raises NotFound if the reference is malformed or not the actor's, and Refused if it cannot be claimed.
    find: Callable[[Actor, str], Subject]
    remedy: Remedy | None = None
    # Locks what the reference names, where a claim must not cross with another decision.
    hold: Callable[[str], None] | None = None


_kinds: dict[str, Kind] = {}


def register(kind: Kind) -> None:
    _kinds[kind.name] = kind


def registered() -> list[Kind]:
    return list(_kinds.values())


def kind(name: str) -> Kind:
    if name not in _kinds:
        raise NotFound
    return _kinds[name]


def filing_path(name: str, reference: object) -> str:
    """The page on which to file a claim."""
    return "/claims/new/?" + urlencode({"kind": name, "reference": reference})
