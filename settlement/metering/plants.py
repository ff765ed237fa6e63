"""ACT-4: the series of linked generation and storage, sent under the name that the register gives each plant.

A plant is no physical unit, and its values move no money. They are kept by company, since sites may share a plant.
"""

from collections.abc import Collection
from hashlib import sha256

from market.foundation.tables.units import fold
from market.register.models import Installation
from settlement.metering.keys import Key
from settlement.metering.series import Kind

SORT = "plant"


def key(kind: Kind, company_id: int, name: str) -> Key:
    return Key(kind, f"{SORT}:{company_id}/{sha256(fold(name).encode()).hexdigest()[:16]}")  # a name may be long


def of_units(unit_ids: Collection[int]) -> list[tuple[int, str, str]]:
    """Each plant that the units' registers have ever named: its company, its unit's code and its name."""
    tied = Installation.objects.filter(unit__in=unit_ids).exclude(generation="", storage="").order_by()
    rows = tied.values_list("unit__company", "unit__code", "generation", "storage").distinct()
    return [(company_id, code, name) for company_id, code, *names in rows for name in names if name]
