"""What an uploaded file would do to a company's registers."""

import hashlib
import json
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, replace

from market.foundation.errors import Problem
from market.foundation.services import Service
from market.foundation.tables import problems
from market.foundation.tables.sources import Source
from market.foundation.text import StoredText, Text
from market.participants.models import Company
from market.register import changes, queries, sheet, supplies
from market.register.entries import Entry, Terms
from market.register.models import RegisterUpload, Unit


@dataclass(frozen=True)
class Proposal:
    registers: dict[str, list[Entry]]  # by the unit's code
    compared_with: dict[str, str]  # the `fingerprint` of each when the file was sent
    warnings: list[Problem]

    def packed(self) -> bytes:
        warnings = [{**vars(problem), "message": problem.message.stored()} for problem in self.warnings]
        return zlib.compress(json.dumps([self.registers, self.compared_with, warnings], default=str).encode(), 1)

    @classmethod
    def of(cls, upload: RegisterUpload) -> "Proposal":
        registers, compared_with, warnings = json.loads(zlib.decompress(upload.proposal or b""))
        return cls(
            {code: [Entry.from_json(values) for values in rows] for code, rows in registers.items()},
            compared_with,
            [Problem(**{**warning, "message": StoredText(warning["message"])}) for warning in warnings],
        )

    def changes(self) -> dict[str, list[changes.Change]]:
        return {code: changes.between(_present(code), entries) for code, entries in self.registers.items()}

    def is_stale(self) -> bool:
        return any(fingerprint(code) != seen for code, seen in self.compared_with.items())


def terms_of(upload: RegisterUpload) -> Terms:
    return Terms(upload.terms["rules"], tuple(upload.terms["periods"]), upload.terms["call"])


def source_of(upload: RegisterUpload) -> Source:
    return Source.of(upload.name, bytes(upload.content))


def fingerprint(code: str) -> str:
    unit = Unit.objects.filter(code=code).first()
    ids = list(queries.listed(unit).values_list("pk", flat=True)) if unit else []
    return hashlib.sha256(repr(ids).encode()).hexdigest()


def examine(company: Company, source: Source, terms: Terms) -> sheet.Sheet:
    """The file's own faults, and those that only the database can show."""
    read = sheet.read(source, terms)
    if list(read.units) == [""]:
        read.units = {_default_code(company): read.units[""]}
    read.add_errors([problem for code in read.units for problem in _against_register(read, company, code)])
    return read


def propose(read: sheet.Sheet) -> Proposal:
    registers = {code: [entry for _, entry in rows] for code, rows in read.units.items()}
    return Proposal(registers, {code: fingerprint(code) for code in registers}, problems.grouped(read.warnings))


def _present(code: str) -> list[Entry]:
    unit = Unit.objects.filter(code=code).first()
    return list(queries.entries(queries.listed(unit)).values()) if unit else []


def _default_code(company: Company) -> str:
    """The company's only unit, or its first. With several there is none."""
    codes = list(queries.open_units(company).values_list("code", flat=True))
    return queries.next_code(company) if not codes else codes[0] if len(codes) == 1 else ""


def _against_register(read: sheet.Sheet, company: Company, code: str) -> Iterator[Problem]:
    rows = read.units[code]
    unit = Unit.objects.filter(code=code).first()
    if not code:
        if len(read.units) == 1:
            message = Text("Your company has several units. Say in the column “Unit” which one each row is for.")
            yield replace(read.problem(rows[0][0], "unit", message), row=None, cell="")
        return
    if not code.startswith(company.code) or (unit and (unit.company != company or unit.service != Service.SRAD)):
        message = Text(
            "{code} is not a code of your SRAD units, which begin with {own} (REG-4).", code=code, own=company.code
        )
        yield from (read.problem(row, "unit", message) for row, _ in rows)
        return
    if unit and (reason := queries.why_locked(unit)):
        yield read.problem(rows[0][0], "unit", reason)
    found = supplies.obstacles((cups for _, entry in rows for cups in entry.supplies), unit, company.pk)
    for row, cups in ((row, cups) for row, entry in rows for cups in entry.supplies):
        if cups in found.taken:
            yield read.problem(row, "cups", supplies.clash(cups))
        elif remark := found.remark(cups):
            read.warnings.append(read.problem(row, "cups", remark))
