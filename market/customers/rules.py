"""The terms that a retailer agrees for a site, and which of them hold on a day. No Django here."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Protocol, TypeVar


@dataclass(frozen=True)
class Terms:
    """What was stated for a site. It holds from `since`, over whatever was stated before it."""

    customer_id: int | None
    since: date | None = None  # None: it always held
    first_day: date | None = None
    last_day: date | None = None
    agreed_mw: Decimal | None = None  # SHR-1
    fee_percent: Decimal | None = None  # SHR-4
    fee_per_mw_hour: Decimal | None = None

    def covers(self, day: date) -> bool:
        return self.customer_id is not None and (self.first_day or day) <= day <= (self.last_day or day)


class _Stated(Protocol):
    @property
    def since(self) -> date | None: ...

    def covers(self, day: date) -> bool: ...


_S = TypeVar("_S", bound=_Stated)


def in_force(stated: Sequence[_S], day: date) -> _S | None:
    """`stated` is oldest first. None if the site has no customer that day."""
    last = next((terms for terms in reversed(stated) if (terms.since or day) <= day), None)
    return last if last and last.covers(day) else None
