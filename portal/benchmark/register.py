"""Importing a register (checking, previewing and storing it) against openpyxl merely reading the same workbook."""

import io
import time
from decimal import Decimal

from django.db import transaction
from openpyxl import load_workbook

from market.foundation.access import GRANTS, Actor, Role
from market.participants.models import Company
from market.register import columns
from market.register.entries import Entry, Terms
from market.register.operations import uploads
from portal.demo.cast import invented_cups

ROWS, CODE = 20_000, "ZZ99"


def invented_register(rows: int) -> bytes:
    """Small shops, no two alike."""

    def shop(number: int) -> Entry:
        kw = Decimal(50 + number % 900)
        place = ("SHOPS", f"Tienda {number}", invented_cups(10**9 + number), f"Calle del Ejemplo, {number}", "", None)
        return Entry._make((*place, "Distribuidora Ejemplo", "3.0TD", *[kw] * 6, kw / 2000, "", ""))

    return columns.workbook([f"{CODE}R01"], ((f"{CODE}R01", shop(number)) for number in range(rows)))


def measure(rows: int = ROWS) -> dict[str, float]:
    """It needs a migrated database, and leaves nothing in it."""
    content = invented_register(rows)
    started = time.perf_counter()
    list(load_workbook(io.BytesIO(content), read_only=True).worksheets[0].values)
    reading = time.perf_counter() - started
    with transaction.atomic():
        company = Company.objects.create(name="Benchmark", code=CODE, state=Company.State.ADMITTED)
        actor = Actor("benchmark", GRANTS[Role.TRADER], company_id=company.pk, channel="command")
        started = time.perf_counter()
        uploads.confirm(actor=actor, upload=uploads.send(actor=actor, name="r.xlsx", content=content, terms=Terms()))
        importing = time.perf_counter() - started
        transaction.set_rollback(True)
    return {"register_import_seconds": importing, "register_import_vs_openpyxl": importing / reading}
