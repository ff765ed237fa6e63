"""An adoption workbook of invented companies, of any size."""

from datetime import date
from decimal import Decimal

from market.foundation.access import SYSTEM
from market.foundation.time.local import at_local
from portal.demo.cast import invented_cups, invented_iban, invented_nif
from portal.demo.scenes.delivery import invented_eic
from settlement.adoption import operations, sheets
from tests.builders.register import entry

JULY, AUGUST, SEPTEMBER = (date(2026, month, 1) for month in (7, 8, 9))
PRICE = Decimal("58.40")
SITE_MW = 3  # each site's minimum consumption, and its part of the award


def rows(sizes=(2, 1), year=2026, working=(10, 12), other=(None, None)):
    """The second half of a year, settled here from September. `sizes` gives each unit's UFs; two share a company."""
    codes = [f"AD{n // 2:02d}R0{n % 2 + 1}" for n in range(len(sizes))]
    hours = dict(zip(("working_from", "working_to", "other_from", "other_to"), (*working, *other), strict=True))
    delivery = {"name": f"SRAD {year}, second half (invented)", "rules": "srad-2026", "price": PRICE}
    days = {"first_day": date(year, 7, 1), "last_day": date(year, 12, 31), "settled_from": date(year, 9, 1)}
    return {
        "delivery": [delivery | days],
        "hours": [{"first_month": 7, "last_month": 12, **hours}],
        "holidays": [{"day": date(year, month, day)} for month, day in ((10, 12), (12, 8), (12, 25))],
        "companies": [_company(code[:4], 700 + n) for n, code in enumerate(codes[::2])],
        "units": [
            {"unit": code, "mw": SITE_MW * size, "unmet_mwh": 0, "eic": invented_eic(code), "control_centre": "Centro"}
            for code, size in zip(codes, sizes, strict=True)
        ],
        "installations": [
            {"unit": code, **entry(n, SITE_MW, cups=invented_cups(70_000 + 100 * index + n))._asdict()}
            | {"physical_unit": f"{code}-{n}", "name": f"Planta {n} de {code}"}
            for index, (code, size) in enumerate(zip(codes, sizes, strict=True))
            for n in range(1, size + 1)
        ],
        "activations": [{"unit": codes[0], "ordered_at": at_local(date(year, 7, 15), 10)}],
        "old": [],
    }


def _company(code, number):
    return {
        "code": code,
        "name": f"Industrias {code} (inventada), S.A.",
        "nif": invented_nif(number),
        "kind": "direct_consumer",
        "address": "Calle de Prueba, 1",
        "postcode": 8001,
        "city": "Barcelona",
        "province": "Barcelona",
        "billing_email": f"facturas@{code.lower()}.example",
        "iban": invented_iban(number),
        "administrator": f"Admin@{code.lower()}.example",
    }


def send(filled, actor=SYSTEM):
    return operations.send(actor=actor, name="adoption.xlsx", content=sheets.workbook(filled))


def imported(filled):
    adoption = send(filled)
    operations.confirm(actor=SYSTEM, adoption=adoption)
    return adoption
