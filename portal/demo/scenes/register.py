from datetime import timedelta
from decimal import Decimal
from functools import partial

from market.foundation.services import Service
from market.participants.models import Company
from market.register import columns
from market.register.entries import POWER_FIELDS, Entry
from market.register.models import Unit
from market.register.operations import editing, review, units
from portal.demo import cast
from portal.demo.timeline import Demo

_KV = {"6.1TD": 20, "6.2TD": 66, "6.3TD": 132}


def plan(demo: Demo) -> None:
    for member in cast.CAST:
        if member.sites:
            demo.at(demo.qualified - timedelta(days=2), partial(_qualify, demo, member))
    demo.at(demo.now - timedelta(hours=3), partial(_ask_for_review, demo))
    demo.at(demo.now, partial(_leave_workbook, demo))


def entry_of(member: cast.Member, site: cast.Site) -> Entry:
    large = site.contracted_kw > 1000
    return Entry(
        physical_unit=site.physical_unit,
        name=site.name,
        cups=site.cups,
        address=f"Polígono del Ejemplo, parcela {site.number}, {member.city}",
        substation=f"{member.city} Ejemplo" if large else "",
        kv=Decimal(_KV[site.toll]) if large else None,
        distributor=cast.DISTRIBUTOR,
        toll=site.toll,
        minimum_mw=site.minimum_mw,
    )._replace(**dict.fromkeys(POWER_FIELDS, Decimal(site.contracted_kw)))  # type: ignore[arg-type]


def _submit(demo: Demo, member: cast.Member, sites: tuple[cast.Site, ...]) -> Unit:
    actor = demo.actor(member.code)
    unit = units.create_unit(actor=actor, company=Company.objects.get(code=member.code), service=Service.SRAD)
    editing.replace_register(actor=actor, unit=unit, entries=[entry_of(member, site) for site in sites])
    review.submit(actor=actor, unit=unit)
    return unit


def _qualify(demo: Demo, member: cast.Member) -> None:
    review.qualify(actor=demo.operator, unit=_submit(demo, member, member.sites))


def _ask_for_review(demo: Demo) -> None:
    """Left for the visitor to decide."""
    _submit(demo, cast.MEMBERS["QUIM"], (cast.Site("Gases de Riofrondo", "QUIM2", 511, 8_000, Decimal(5), "6.2TD"),))


def _leave_workbook(demo: Demo) -> None:
    """A second unit for FORJ, for the visitor to upload."""
    sites = (
        cast.Site("Forja de Villamora", "FORJ3", 111, 9_000, Decimal("6.5"), "6.2TD"),
        cast.Site("Taller de mecanizado", "FORJAG", 112, 800, Decimal("0.45")),
        cast.Site("Almacén de Peñalba", "FORJAG", 113, 300, Decimal("0.15")),
    )
    rows = [("FORJR02", entry_of(cast.MEMBERS["FORJ"], site)) for site in sites]
    demo.files["instalaciones-FORJR02.xlsx"] = columns.workbook(["FORJR01", "FORJR02"], rows)
