"""DAT-3: of several units that have a UF of one name, the one that held it at a value's own time."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property

from market.delivery import queries as delivery
from market.delivery.models import Ending
from market.delivery.queries import BEGINNING, FOREVER
from market.foundation.services import Service
from market.foundation.time.local import merged
from market.register.models import SupplyPoint, Unit
from market.reserves.models import Provider
from settlement.metering.extents import common

Span = tuple[datetime, datetime]
_CLOSED = (Unit.State.REFUSED, Unit.State.WITHDRAWN)


@dataclass
class Holder:
    """A unit, or one UF of it. Its spans are read only if a name leaves a doubt."""

    unit_id: int
    code: str
    company_id: int
    service: str
    state: str
    uf_id: int | None = None
    uf_name: str = ""

    @property
    def is_closed(self) -> bool:
        return self.state in _CLOSED

    @cached_property
    def qualified(self) -> list[Span]:
        """An SRAD unit has its sites' past too, until it leaves. An RR unit has nothing before it may bid."""
        if self.service == Service.RESERVES:
            row = Provider.objects.filter(unit=self.unit_id).values_list("bids_from", "closed_at").first()
            first, last = row or (None, None)
            return [(first, last if last and self.is_closed else FOREVER)] if first else []
        left = Ending.objects.filter(unit=self.unit_id).order_by("start").values_list("start", flat=True).first()
        return [(BEGINNING, left or FOREVER)] if left or not self.is_closed else []

    @cached_property
    def serving(self) -> list[Span]:
        own = {"unit": self.unit_id} | ({"physical_unit": self.uf_id} if self.uf_id else {})
        if self.service == Service.SRAD:
            rows = delivery.memberships(BEGINNING, FOREVER).filter(**own).order_by().values_list("start", "end")
            spans = list(rows.distinct())
        else:
            held = SupplyPoint.objects.filter(**own).order_by().values_list("held_from", "held_until").distinct()
            spans = list(held) or ([(BEGINNING, None)] if self.service == Service.RESERVES else [])
        return common(merged((start, end or FOREVER) for start, end in spans), self.qualified) if spans else []

    def is_kin_of(self, other: "Holder") -> bool:
        """Whether the same sites have passed between the two units, so that a name that both have is one UF."""
        pair = [self.unit_id, other.unit_id]
        supplies = SupplyPoint.objects.filter(unit=self.unit_id).values("cups")
        return (
            Provider.objects.filter(unit__in=pair, srad_unit__in=pair).exists()
            or SupplyPoint.objects.filter(unit=other.unit_id, cups__in=supplies).exists()
        )


def at(holders: Sequence[Holder], moment: datetime) -> list[Holder]:
    """Those with the best claim: in service then, or else qualified then, or else still open."""
    return (
        serving_at(holders, moment)
        or [holder for holder in holders if _holds(holder.qualified, moment)]
        or [holder for holder in holders if not holder.is_closed]
        or list(holders)
    )


def serving_at(holders: Sequence[Holder], moment: datetime) -> list[Holder]:
    return [holder for holder in holders if _holds(holder.serving, moment)]


def serves_throughout(holder: Holder, first: datetime, last: datetime) -> bool:
    return any(start <= first and last < end for start, end in holder.serving)


def changes(holders: Sequence[Holder], first: datetime, last: datetime) -> list[datetime]:
    """The moments after `first`, up to `last`, at which a claim begins or ends."""
    edges = {edge for holder in holders for span in (*holder.serving, *holder.qualified) for edge in span}
    return sorted(edge for edge in edges if first < edge <= last)


def _holds(spans: Sequence[Span], moment: datetime) -> bool:
    return any(start <= moment < end for start, end in spans)
