"""The register as a file: template, upload, preview and confirmation."""

from typing import Any, Unpack

from django.http import HttpResponse

from market.foundation.access import Actor
from market.foundation.errors import Problem
from market.foundation.tables.sources import Source
from market.register import proposals, queries
from market.register.models import RegisterUpload
from market.register.operations import uploads
from portal.api.areas.register import Against, ChangeShape, area, terms_of
from portal.api.errors import ProblemShape, faulty_upload
from portal.api.files import marked, table_bytes
from portal.api.routes import ANY_FILE, XLSX, Page
from portal.api.shapes import shape
from portal.files import register as downloads
from portal.web.downloads import download

UploadShape = shape(
    "RegisterUpload", RegisterUpload, "id name state adds sent_by sent_at decided_at", counts=dict[str, int]
)


@area.get("register-template/", XLSX)
def download_register_template(actor: Actor) -> HttpResponse:
    """The workbook to fill in."""
    return downloads.template(actor, "register.xlsx")


def _errors(upload: RegisterUpload) -> list[Problem]:
    if upload.state != RegisterUpload.State.FAULTY:
        return []
    return proposals.examined(upload).errors


def _proposal(upload: RegisterUpload) -> proposals.Proposal:
    waiting = upload.state == RegisterUpload.State.PREVIEW
    return proposals.Proposal.of(upload) if waiting else proposals.Proposal({}, {}, [])


def _warnings(upload: RegisterUpload) -> list[Problem]:
    proposal = _proposal(upload)
    return [*map(Problem, proposal.removals()), *proposal.warnings]


WholeUpload = shape(
    "RegisterUploadInFull",
    extends=UploadShape,
    problems=([ProblemShape], _errors),
    warnings=([ProblemShape], _warnings),
)
sent = area.resource("register-uploads/", queries.uploads, UploadShape, "Register files sent.", "state", WholeUpload)


@sent.create(slow=True)
def upload_register(actor: Actor, *, file: Source, add: bool = False, **against: Unpack[Against]) -> RegisterUpload:
    """Send a register file, for a preview.

    Nothing changes until it is confirmed. A faulty file is a 400 with every problem, and `Location` names its upload.

    With `add`, installations that the file lacks stay. Without it they are removed, as the first warning says.
    """
    upload = uploads.send(actor=actor, name=file.name, content=table_bytes(file), terms=terms_of(against), add=add)
    if upload.state == RegisterUpload.State.FAULTY:
        raise faulty_upload(_errors(upload), sent.url(upload))
    return upload


@sent.get("changes/", Page(shape("ProposedChange", unit=str, change=ChangeShape)))
def list_proposed_changes(actor: Actor, upload: RegisterUpload) -> list[dict[str, Any]]:
    """The preview: what confirming the file would do."""
    return [{"unit": code, "change": one} for code, found in _proposal(upload).changes().items() for one in found]


@sent.post("confirm/", slow=True)
def confirm_register_upload(actor: Actor, upload: RegisterUpload) -> None:
    """Apply the file to the register of each unit that it names."""
    uploads.confirm(actor=actor, upload=upload)


@sent.post("discard/")
def discard_register_upload(actor: Actor, upload: RegisterUpload) -> None:
    """Discard a file that awaits confirmation."""
    uploads.discard(actor=actor, upload=upload)


@sent.get("file/", ANY_FILE)
def download_register_upload(actor: Actor, upload: RegisterUpload) -> HttpResponse:
    """The file as it was sent."""
    return download(upload.name, upload.content)


@sent.get("marked/", XLSX)
def download_marked_register(actor: Actor, upload: RegisterUpload) -> HttpResponse:
    """A refused file, with its faulty cells marked."""
    return marked(proposals.source_of(upload), _errors(upload))
