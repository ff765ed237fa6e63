"""Reading the files of an earlier upload in another way, so that they need not be changed or sent again."""

from market.foundation.access import Actor
from market.foundation.errors import Refused
from market.foundation.tables.sources import unpack
from market.foundation.text import Text
from settlement.metering import operations, originals
from settlement.metering.formats import recognition
from settlement.metering.formats.mapped import Glance
from settlement.metering.formats.mapping import Mapping
from settlement.metering.models import Upload
from settlement.metering.reports import Report
from settlement.metering.series import Kind


def read_again(*, actor: Actor, upload: Upload, mapping: Mapping | None = None, read_as: str = "") -> Upload:
    """A new upload of the same files, as a preview. The earlier one is discarded if it was only a preview too.

    `mapping` says which column is which, and `read_as` the unit that the values are really in. Refuses someone else's
    upload, one with no files, and a mapping at odds with itself.
    """
    _check(actor, upload)
    kind = Kind(upload.kind) if upload.kind and not mapping else None
    with originals.sources(upload) as files:
        again = operations.send_files(
            actor=actor, files=files, unit=upload.unit, kind=kind, mapping=mapping, read_as=read_as
        )
    if upload.state == Upload.State.PREVIEW and again != upload:
        operations.discard_upload(actor=actor, upload=upload)
    return again


def first_rows(
    actor: Actor, upload: Upload, sheet: str = "", header_row: int | None = None
) -> tuple[str, Glance, list[str]]:
    """The name, top and sheets of the first file that was not understood, or else of the first."""
    _check(actor, upload)
    faulty = {problem.file for problem in Report.from_json(upload.report).problems}
    with originals.sources(upload) as sent:
        file = min((file for source in sent for file in unpack(source)), key=lambda file: file.name not in faulty)
        seen, sheets = recognition.first_rows(file, sheet, header_row)
    if seen is None:
        raise file.refusal(Text("No table of two columns or more was found there."))
    return file.name, seen, sheets


def _check(actor: Actor, upload: Upload) -> None:
    operations.require_own(actor, upload)
    if not upload.originals.exists():
        raise Refused(Text("This upload has no files to read again."))
