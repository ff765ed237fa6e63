"""What a provider or an auditor takes away to redo a statement: a workbook and a folder of inputs."""

import io
import json
import zipfile
from collections.abc import Iterable

from django.utils.text import slugify

from market.foundation.errors import Refused
from market.foundation.text import Text
from settlement.runs import queries, rules
from settlement.runs.adjustments import rules as adjustments
from settlement.runs.entries import totals
from settlement.runs.models import Calculation, Statement
from settlement.runs.settlers import settler_of
from settlement.runs.workbook import write_workbook


def file_stem(statement: Statement) -> str:
    return f"{statement.unit.code}-{statement.month:%Y-%m}-{statement.run.kind}-{statement.run_id}"


def file_stem_in_words(statement: Statement) -> str:
    """The same, with the kind of run in the reader's language."""
    kind = slugify(statement.run.get_kind_display()).replace("-", "")
    return f"{statement.unit.code}-{statement.month:%Y-%m}-{kind}-{statement.run_id}"


def zipped(files: Iterable[tuple[str, bytes]]) -> bytes:
    output = io.BytesIO()
    with zipfile.ZipFile(output, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in files:
            archive.writestr(name, content)
    return output.getvalue()


def bundle(statement: Statement) -> bytes:
    """A zipped folder: the service's files for `settle_case`, what was pinned, and what was settled."""
    calculation, entries = _calculation(statement), queries.entries(statement)
    files: dict[str, bytes] = {}
    if (own := adjustments.service_inputs(calculation.inputs)) is not None:
        files |= settler_of(statement.unit.service).bundle(statement.unit, statement.month, own)
    if added := (calculation.inputs or {}).get(adjustments.KEY):
        files[adjustments.FILE] = json.dumps({adjustments.KEY: added}, indent=1, ensure_ascii=False).encode()
    settled = {"total": calculation.total, "totals": totals(entries), "entries": list(map(rules.entry_json, entries))}
    for name, content in (("expected.json", settled), ("pinned.json", calculation.inputs)):
        files.setdefault(name, json.dumps(content, indent=1, default=str, ensure_ascii=False).encode())
    return zipped((f"{file_stem(statement)}/{name}", content) for name, content in files.items())


def workbook(statement: Statement) -> bytes:
    return write_workbook(statement, _calculation(statement).lines, queries.entries(statement))


def _calculation(statement: Statement) -> Calculation:
    if statement.calculation is None:
        raise Refused(Text("This unit has not been settled, so there is nothing to download."))
    return statement.calculation
