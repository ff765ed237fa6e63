"""An uploaded file as a `Source`, and a refused one with its faulty cells marked."""

from collections.abc import Sequence
from pathlib import PurePosixPath

from django.core.files.uploadedfile import UploadedFile
from django.http import HttpResponse
from django.utils.translation import gettext as _

from market.foundation.errors import Problem
from market.foundation.tables.marking import write_marked
from market.foundation.tables.sources import Source
from portal.web.downloads import download


def source_of(file: UploadedFile) -> Source:
    """A large upload stays on disk."""
    name = file.name or "file"
    if hasattr(file, "temporary_file_path"):
        return Source(name, Source.at(file.temporary_file_path()).opener, file.size or 0)
    file.seek(0)
    return Source.of(name, file.read())


def marked_download(source: Source, problems: Sequence[Problem]) -> HttpResponse:
    name = _("%(name)s (faults marked)") % {"name": PurePosixPath(source.name).stem}
    return download(f"{name}.xlsx", write_marked(source, problems))
