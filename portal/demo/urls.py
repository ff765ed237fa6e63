"""The demo's logins and its files to upload. Not found where no demo was loaded."""

from pathlib import Path

from django.http import HttpRequest, HttpResponseBase
from django.urls import path, reverse
from django.utils.translation import gettext as _

from market.foundation.errors import NotFound
from market.foundation.text import Text
from market.participants.queries import demo_is_loaded
from portal.demo import live
from portal.demo.cast import PASSWORD
from portal.demo.logins import demo_people
from portal.demo.timeline import files_folder
from portal.web.blocks import Action, Facts, Note
from portal.web.downloads import download
from portal.web.listing import Column, Listing
from portal.web.screens import screen
from portal.web.values import Code, Link

_ALIVE = Text(
    "The demo's units are sending telemetry now. Sign in as the dispatcher, order an activation, and watch them cut "
    "their consumption within minutes. Cementos Valdeluna leaves its acknowledgement to you."
)


def _files() -> dict[str, Path]:
    if not demo_is_loaded():
        raise NotFound
    return {file.name: file for file in sorted(files_folder().glob("*"))}


def guide(request: HttpRequest) -> HttpResponseBase:
    files = Column(_("File"), lambda name: Link(name, reverse("demo:file", args=[name])))
    people = [
        Column(_("Email"), lambda user: Code(user.email)),
        Column(_("Role"), "get_role_display"),
        Column(_("Company"), lambda user: user.acts_for or _("System Operator")),
    ]
    blocks = [
        Note(_ALIVE, actions=[Action(_("Control room"), reverse("live:board"))]) if live.is_on() else None,
        Facts([(_("Password of every login"), Code(PASSWORD))]),
        Listing(request, "logins", list(demo_people()), people, _("Logins")),
        Listing(request, "files", list(_files()), [files], _("Files to try uploading")),
    ]
    return screen(request, _("The demo"), blocks, lead=_("Every company, person and figure here is invented."))


def file(request: HttpRequest, name: str) -> HttpResponseBase:
    found = _files().get(name)
    if found is None:
        raise NotFound
    return download(name, found.read_bytes())


app_name = "demo"
urlpatterns = [path("", guide, name="guide"), path("files/<str:name>", file, name="file")]
