"""OUT-5: an outage is stated by the power lost or by the power that remains. They add up to the UF's maximum."""

from dataclasses import replace
from decimal import Decimal

from django.db.models import QuerySet, Sum
from django.db.models.functions import Coalesce, Greatest

from market.foundation.errors import Refused
from market.foundation.numbers import quantity
from market.foundation.text import Text
from market.outages import regimes, rules
from market.outages.models import Stated
from market.outages.rules import Terms
from market.register import queries as register
from market.register.models import Installation, PhysicalUnit


def maximum_mw(uf: PhysicalUnit) -> Decimal | None:
    """The UF's maximum power, where it is on record: its service's own figure, or else what it has contracted."""
    own = regimes.MAXIMA.get(uf.unit.service)
    if own and (stated := own(uf)) is not None:
        return stated
    highest = Greatest(*(Coalesce(f"p{period}", Decimal(0)) for period in range(1, 7)))
    if kw := sites_of(uf, register.qualified(uf.unit)).aggregate(kw=Sum(highest))["kw"]:
        return quantity(kw / 1000)
    return uf.unit.qualified_mw if uf.unit.physical_units.count() == 1 else None


def sites_of(uf: PhysicalUnit, rows: QuerySet[Installation]) -> QuerySet[Installation]:
    """A UF keeps its first name when the register changes its case, and SQLite cannot fold an accented letter."""
    names = rows.order_by().values_list("physical_unit", flat=True).distinct()
    return rows.filter(physical_unit__in=[name for name in names if name.casefold() == uf.name.casefold()])


def with_maximum(uf: PhysicalUnit, terms: Terms, old: Stated | None = None) -> Terms:
    """An outage keeps the maximum with which it was first stated, so that a later register does not restate it."""
    return replace(terms, maximum_mw=terms.maximum_mw or _maximum(uf, old))


def lost_mw(uf: PhysicalUnit, mw: Decimal | None, remaining_mw: Decimal | None, old: Stated | None = None) -> Decimal:
    """The power not available, from either figure. Of two, in a change, the one that was edited counts.

    Refuses neither figure, two that disagree, and a power that remains of a UF whose maximum is unknown.
    """
    if mw is not None and (remaining_mw is None or (old and remaining_mw == old.remaining_mw)):
        return mw
    if remaining_mw is None:
        raise Refused(Text("Give the MW not available, or the MW that remain (OUT-5)."), field="mw")
    maximum = _maximum(uf, old)
    if maximum is None:
        said = Text("The maximum power of {uf} is not on record. Give the MW not available instead.", uf=uf)
        raise Refused(said, field="remaining_mw")
    return rules.lost_of(maximum, remaining_mw, None if old and mw == old.mw else mw)


def _maximum(uf: PhysicalUnit, old: Stated | None) -> Decimal | None:
    return (old and old.maximum_mw) or maximum_mw(uf)
