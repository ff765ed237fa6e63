"""Importing a register (checking, previewing and storing it) against openpyxl merely reading the same workbook."""

from decimal import Decimal
from pathlib import Path

from openpyxl import load_workbook

from market.foundation.access import GRANTS, Actor, Role
from market.participants.models import Company
from market.register import columns
from market.register.entries import Entry, Terms
from market.register.models import Installation
from market.register.operations import uploads
from portal.benchmark.timing import seconds
from portal.demo.cast import invented_cups

CODE = "ZZ99"
_FILE = Path("register.xlsx")


def shop(number: int) -> Entry:
    """A small one; no two are alike."""
    kw = Decimal(50 + number % 900)
    place = ("SHOPS", f"Tienda {number}", invented_cups(10**9 + number), f"Calle del Ejemplo, {number}", "", None)
    return Entry._make((*place, "Distribuidora Ejemplo", "3.0TD", *[kw] * 6, kw / 2000, "", ""))


def write(rows: int) -> None:
    _FILE.write_bytes(columns.workbook([f"{CODE}R01"], ((f"{CODE}R01", shop(number)) for number in range(rows))))


def reference() -> dict[str, float]:
    return {"seconds": seconds(lambda: list(load_workbook(_FILE, read_only=True).worksheets[0].values))}


def measure(rows: int) -> dict[str, float]:
    company = Company.objects.create(name="Benchmark", code=CODE, state=Company.State.ADMITTED)
    actor = Actor("benchmark", GRANTS[Role.TRADER], company_id=company.pk, channel="command")

    def take_in() -> None:
        upload = uploads.send(actor=actor, name=_FILE.name, content=_FILE.read_bytes(), terms=Terms())
        uploads.confirm(actor=actor, upload=upload)

    taken = seconds(take_in)
    if Installation.objects.count() != rows:
        raise RuntimeError("The benchmark's register was not stored whole.")
    return {"seconds": taken}
