import json
from datetime import datetime
from decimal import Decimal
from functools import partial
from typing import Annotated, Any, Literal

from django.http import HttpResponseBase
from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from market.credentials.scopes import Scope
from market.foundation.access import Actor
from market.foundation.errors import Refused
from market.foundation.json_input import read_json
from market.foundation.numbers import rounded
from market.foundation.tables.sources import Source
from market.foundation.text import Text
from market.foundation.time import clock
from market.register.models import Unit
from market.register.queries import units
from portal.api.areas.public import SpanShape
from portal.api.areas.register import UnitShape
from portal.api.errors import ProblemShape, faulty_upload
from portal.api.routes import ANY_FILE, XLSX, Area, Page, Resource, among
from portal.api.shapes import Month, shape
from portal.files import series as downloads
from settlement.metering import arrivals, coverage, operations, originals, queries, rereading
from settlement.metering.formats.mapping import Mapping, from_json
from settlement.metering.models import Original, Upload
from settlement.metering.reports import Digest, Report
from settlement.metering.series import Kind, from_ms

area = Area("series", "Telemetry, meter readings and programmes, and what a settlement still lacks.", Scope.DATA)

OwnUnit = Annotated[Unit, among(partial(units, service=None))]
OwnKind = Literal["telemetry", "meter", "programme"]
_SAMPLE = {"uf": "UF1", "time": "2026-05-19T07:00:00Z", "mw": "12.5", "valid": True}


@extend_schema_field({"type": "array", "items": {"type": "object"}, "minItems": 1, "example": [_SAMPLE]})
class _Records(serializers.ListField):
    """The series reader checks their keys and values, and far faster than a serializer a record would."""

    def run_child_validation(self, data: list[Any]) -> list[Any]:
        if wrong := next((number for number, record in enumerate(data, 1) if not isinstance(record, dict)), 0):
            raise serializers.ValidationError({wrong - 1: [str(Text("This must be an object, in curly brackets."))]})
        return data


_MAPPING = {"time": "Stamp", "values": {"P_total": "UF1"}, "unit": "kW", "zone": "UTC"}


@extend_schema_field({"type": "object", "example": _MAPPING})
class _Mapping(serializers.Field):
    """An object, or its JSON as the text of a form's field."""

    def to_internal_value(self, data: Any) -> Any:
        return data


MappingJson = Annotated[dict[str, Any], _Mapping]
ValueUnit = Literal["W", "kW", "MW", "Wh", "kWh", "MWh"]
Records = Annotated[list[dict[str, Any]], partial(_Records, allow_empty=False)]


def _report(upload: Upload) -> Report:
    return Report.from_json(upload.report)


UploadShape = shape(
    "SeriesUpload",
    Upload,
    "id name state sent_by control_centre received_at first_day last_day values decided_at reason",
)
FileShape = shape("SeriesFile", Original, "id upload name size sha256=digest")
DigestShape = shape(
    "SeriesSummary",
    Digest,
    "kind label count invalid estimated gaps replaced changed",
    start=(datetime, lambda digest: from_ms(digest.start)),
    end=(datetime, lambda digest: from_ms(digest.end)),
    total_or_mean=(Decimal, lambda digest: rounded(digest.headline, 3)),
    unit=(str, lambda digest: Kind(digest.kind).unit),
)
WholeUpload = shape(
    "SeriesUploadInFull",
    extends=UploadShape,
    likely_unit=(str, lambda upload: _report(upload).likely_unit),
    files=([FileShape], lambda upload: originals.of_upload(upload.pk)),
    series=([DigestShape], lambda upload: _report(upload).series),
    problems=([ProblemShape], lambda upload: _report(upload).problems),
    warnings=([ProblemShape], lambda upload: _report(upload).warnings),
)
NeedShape = shape("Need", coverage.Need, "kind label required lacking", intervals=[SpanShape], missing=[SpanShape])

uploads = area.resource(
    "series-uploads/",
    queries.uploads,
    UploadShape,
    "Every sending of series. Only those accepted count.",
    "state since=received_at:gte until=received_at:lt",
    WholeUpload,
)
uploads.remade = arrivals.sealed_post


@area.post("telemetry/", uploads, status=201, slow=True, fresh=True)
def send_telemetry(actor: Actor, *, records: Records, unit: OwnUnit | None = None) -> Upload:
    """Send a batch of up to 100,000 samples, each with `uf`, `time`, `mw` and, optionally, `valid`.

    A faulty batch is refused whole, and each problem's `row` is its record's number, from 1. The same batch sent again
    gives the first upload. With a control centre's token, recent samples that change no accepted value count at once
    (DAT-2). Anything else leaves the upload `pending` for the operator, and `warnings` says why. A time in the future
    is a fault.
    """
    return operations.send_records(actor=actor, records=records, unit=unit, kind=Kind.TELEMETRY)


@area.post("series/", uploads, status=201, slow=True)
def send_readings(actor: Actor, *, kind: OwnKind, records: Records, unit: OwnUnit | None = None) -> Upload:
    """Send a batch of any kind, as the rows of its table.

    A programme has `time` and `mwh`; a meter has `cups` or `uf`, `time`, `minutes` and `kwh`.
    """
    return operations.send_records(actor=actor, records=records, unit=unit, kind=Kind(kind))


@uploads.create(slow=True)
def send_series_files(
    actor: Actor,
    *,
    files: list[Source],
    unit: OwnUnit | None = None,
    kind: OwnKind | None = None,
    confirm: bool = False,
    mapping: MappingJson | None = None,
    read_as: ValueUnit | None = None,
) -> Upload:
    """Send files in any format that the portal reads, for a preview or, with `confirm`, to store them.

    `unit` and `kind` are for files that do not say them. Over 300 kB, the upload is `reading` until a job ends.
    Faults found at once are a 400, and `Location` names their upload.

    For a layout that is not recognised, `mapping` says which column is which, and is remembered once the upload is
    stored. `read_as` is the unit that the values are really in, whatever the header says.
    """
    told = Kind(kind) if kind else None
    how: dict[str, Any] = {"mapping": _mapping(mapping, told), "read_as": read_as or ""}
    return _sound(operations.send_files(actor=actor, files=files, unit=unit, kind=told, confirm=confirm, **how))


@uploads.post("read-again/", uploads, status=201, slow=True)
def read_series_upload_again(
    actor: Actor, upload: Upload, *, mapping: MappingJson | None = None, read_as: ValueUnit | None = None
) -> Upload:
    """Read the same files by a `mapping`, or in the unit `read_as`, as a new preview."""
    columns = _mapping(mapping, Kind(upload.kind) if upload.kind else None)
    return _sound(rereading.read_again(actor=actor, upload=upload, mapping=columns, read_as=read_as or ""))


def _mapping(given: Any, kind: Kind | None) -> Mapping | None:
    if given is None:
        return None
    try:
        text = given if isinstance(given, str) else json.dumps(given, default=str)
        return from_json(read_json("", text.encode(errors="replace")), kind)
    except Refused as refusal:
        raise Refused(*(problem.message for problem in refusal.problems), field="mapping") from None


@uploads.post("confirm/", slow=True)
def confirm_series_upload(actor: Actor, upload: Upload) -> Upload:
    """Store what the preview showed."""
    return _sound(operations.confirm_upload(actor=actor, upload=upload))


def _sound(upload: Upload) -> Upload:
    if upload.state == Upload.State.FAULTY:
        raise faulty_upload(_report(upload).problems, uploads.url(upload))
    return upload


@uploads.post("discard/")
def discard_series_upload(actor: Actor, upload: Upload) -> None:
    """Take back an upload that does not count yet."""
    operations.discard_upload(actor=actor, upload=upload)


files = area.resource("series-files/", queries.originals, FileShape, "The files of the uploads.", "upload")


@files.get("content/", ANY_FILE)
def download_series_file(actor: Actor, file: Original) -> HttpResponseBase:
    """The file as it was sent."""
    return downloads.original(actor, file.pk)


@files.get("marked/", XLSX)
def download_marked_series(actor: Actor, file: Original) -> HttpResponseBase:
    """A refused file, with its faulty cells marked."""
    return downloads.marked_original(actor, file.pk)


@Resource(area, "units/", partial(units, service=None), UnitShape).get("coverage/", Page(NeedShape))
def list_coverage(actor: Actor, unit: Unit, *, month: Month | None = None) -> list[coverage.Need]:
    """What the unit's month needs in order to be settled, and what is missing (SET-9). By default, this month."""
    return coverage.of_month(unit, month or clock.today().replace(day=1))
