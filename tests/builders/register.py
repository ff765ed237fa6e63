"""Installations and qualified SRAD units."""

from decimal import Decimal

from market.foundation.access import SYSTEM
from market.foundation.services import Service
from market.register.entries import POWER_FIELDS, Entry, Terms
from market.register.models import SupplyPoint
from market.register.operations import editing, review, units
from portal.demo.cast import invented_cups
from tests.builders import participants


def entry(number=1, mw=10, *, kw=None, **changes):
    """A valid installation with CUPS `invented_cups(number)`, contracted at `kw` (twice its MW) in every period."""
    contracted = Decimal(kw) if kw is not None else Decimal(str(mw)) * 2000
    values = {
        "physical_unit": f"UF{number}",
        "name": f"Plant {number}",
        "cups": invented_cups(number),
        "address": "Calle de Prueba, 1",
        "substation": "Norte",
        "kv": Decimal(66),
        "distributor": "Test distributor",
        "minimum_mw": Decimal(str(mw)),
        **dict.fromkeys(POWER_FIELDS, contracted),
    }
    return Entry(**(values | changes))


def draft_unit(actor, *sites, rules="srad-2026"):
    """Each site is an `Entry`, or the MW of one. Those given as MW are the UFs UF1, UF2..., with unused CUPS."""
    first = 1000 + SupplyPoint.objects.count()
    entries = [
        site if isinstance(site, Entry) else entry(first + n, site, physical_unit=f"UF{n}", name=f"Plant {n}")
        for n, site in enumerate(sites or [40], 1)
    ]
    unit = units.create_unit(actor=actor, company=participants.company_of(actor), service=Service.SRAD)
    editing.replace_register(actor=actor, unit=unit, entries=entries, terms=Terms(rules))
    return unit


def qualified_unit(actor, *sites, rules="srad-2026"):
    """`qualified_unit(actor, 30, 10)` is the company's next unit, qualified for 40 MW. With no sites, one of 40."""
    unit = draft_unit(actor, *sites, rules=rules)
    review.submit(actor=actor, unit=unit)
    review.qualify(actor=SYSTEM, unit=unit)
    return unit
