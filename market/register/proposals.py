"""What an uploaded file would do to a company's registers."""

import hashlib
import json
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal

from market.customers.sheet import Stated
from market.foundation.errors import Problem
from market.foundation.numbers import plain
from market.foundation.services import Service
from market.foundation.tables import problems
from market.foundation.tables.sources import Source
from market.foundation.text import StoredText, Text
from market.participants.models import Company
from market.register import changes, queries, sheet, supplies
from market.register.changes import Change
from market.register.entries import UNNAMED_FIELDS, Entry, Terms, qualified_mw
from market.register.models import RegisterUpload, Unit


@dataclass(frozen=True)
class Proposal:
    registers: dict[str, list[Entry]]  # by the unit's code
    compared_with: dict[str, str]  # the `fingerprint` of each when the file was sent
    warnings: list[Problem]
    customers: list[Stated] = field(default_factory=list)

    def packed(self) -> bytes:
        warnings = [{**vars(problem), "message": problem.message.stored()} for problem in self.warnings]
        stored = {"fields": Entry._fields, "registers": self.registers, "compared_with": self.compared_with}
        more = {"warnings": warnings, "customers": list(map(vars, self.customers))}
        return zlib.compress(json.dumps(stored | more, default=str).encode(), 1)

    @classmethod
    def of(cls, upload: RegisterUpload) -> "Proposal":
        stored = json.loads(zlib.decompress(upload.proposal or b""))
        if isinstance(stored, list):  # version 0.1 stored no names
            stored = dict(
                zip(("fields", "registers", "compared_with", "warnings"), [UNNAMED_FIELDS, *stored], strict=True)
            )
        fields, registers = stored["fields"], stored["registers"]
        return cls(
            {code: [Entry.from_json(values, fields) for values in rows] for code, rows in registers.items()},
            stored["compared_with"],
            [Problem(**{**warning, "message": StoredText(warning["message"])}) for warning in stored["warnings"]],
            list(map(Stated.from_json, stored.get("customers", ()))),
        )

    def changes(self) -> dict[str, list[Change]]:
        return {code: changes.between(_present(code), entries) for code, entries in self.registers.items()}

    def removals(self, found: dict[str, list[Change]] | None = None) -> list[Text]:
        """A sentence for each unit that would lose installations. `found` is `changes()`, if it is at hand."""
        sentences = []
        for code, own in (found or self.changes()).items():
            if removed := [change.entry for change in own if change.after is None]:
                left = len(self.registers[code]) - sum(change.before is None for change in own)
                sentences.append(removal_warning(code, removed, left))
        return sentences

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


def examine(company: Company, source: Source, terms: Terms, adding: bool = False) -> sheet.Sheet:
    """The file's own faults, and those that only the database can show."""
    default = _default_code(company)
    own = set(queries.open_units(company).values_list("code", flat=True))
    read = sheet.read(source, terms, lambda code: _present(code or default) if (code or default) in own else [], adding)
    if list(read.units) == [""]:
        read.units, read.kept = {default: read.units[""]}, {default: read.kept[""]}
    read.add_errors([problem for code in read.units for problem in _against_register(read, company, code)])
    return read


def examined(upload: RegisterUpload) -> sheet.Sheet:
    """A file that was sent, read again against the registers as they are now."""
    return examine(upload.company, source_of(upload), terms_of(upload), upload.adds)


def removal_warning(code: str, removed: Sequence[Entry], left: int) -> Text:
    return Text(
        "This removes {count} of the {present} installations of {unit}, with {mw} MW, because the file lacks them.",
        count=len(removed),
        present=len(removed) + left,
        unit=code,
        mw=Decimal(plain(qualified_mw(entry.minimum_mw for entry in removed))),
    )


def propose(read: sheet.Sheet) -> Proposal:
    registers = {code: [*read.kept.get(code, ()), *(entry for _, entry in rows)] for code, rows in read.units.items()}
    return Proposal(
        registers, {code: fingerprint(code) for code in registers}, problems.grouped(read.warnings), read.customers
    )


def present(code: str) -> dict[int, Entry]:
    """The working register of the unit with that code, if there is one."""
    unit = Unit.objects.filter(code=code).first()
    return queries.entries(queries.listed(unit)) if unit else {}


def _present(code: str) -> list[Entry]:
    return list(present(code).values())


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
