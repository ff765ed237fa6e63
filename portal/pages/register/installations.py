"""One installation: its facts, and the form in which it is typed."""

from functools import partial
from typing import Any

from django.http import HttpRequest, HttpResponseBase
from django.urls import reverse
from django.utils.translation import gettext as _

from market.foundation.access import Actor, Permission, get_or_not_found
from market.foundation.text import Text
from market.register import queries
from market.register.columns import BY_KEY
from market.register.entries import Entry
from market.register.models import Installation, Unit
from market.register.operations import editing
from portal.pages.register import parts
from portal.pages.register.forms import InstallationForm
from portal.pages.register.steps import unit_form
from portal.web.blocks import Action, Facts, Note
from portal.web.screens import bound, page, screen


def facts(installation: Installation) -> Facts:
    return Facts([(BY_KEY[key].header, parts.shown(value)) for key, value in installation.entry._asdict().items()])


@page(Permission.VIEW)
def detail(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    site = get_or_not_found(queries.installations(actor), pk=pk)
    actions, note = [], None
    if site.listed_until:
        note = Note(
            Text("These facts left the register on {moment}. They are kept as history.", moment=site.listed_until)
        )
    elif actor.can(Permission.TRADE) and not queries.why_locked(site.unit):
        actions = [
            Action(_("Edit"), reverse("register:edit", args=[pk]), primary=True),
            Action(_("Remove"), reverse("register:remove", args=[pk]), danger=True),
        ]
    lead = _("The structural information of this installation (REG-1).")
    return screen(request, site.name, [note, facts(site)], lead=lead, actions=actions, trail=parts.trail(site.unit))


def _form(
    request: HttpRequest, actor: Actor, unit: Unit, title: object, replacing: Installation | None = None
) -> HttpResponseBase:
    def save(**values: Any) -> list[Text]:
        return editing.save_installation(actor=actor, unit=unit, entry=Entry(**values), replacing=replacing)

    initial = {**replacing.entry._asdict(), "cups": ", ".join(replacing.entry.supplies)} if replacing else {}
    form, lead = bound(request, InstallationForm, initial=initial), parts.checked_against(unit)
    options = {"button": _("Save"), "done": _("Installation saved."), "template": "register/installation_form.html"}
    return unit_form(request, unit, title, save, form, lead=lead, **options)


@page(Permission.TRADE)
def add(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    return _form(request, actor, get_or_not_found(queries.units(actor), pk=pk), _("Add an installation"))


@page(Permission.TRADE)
def edit(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    site = get_or_not_found(queries.installations(actor), pk=pk)
    return _form(request, actor, site.unit, site.name, site)


@page(Permission.TRADE)
def remove(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    site = get_or_not_found(queries.installations(actor), pk=pk)
    return unit_form(
        request,
        site.unit,
        _("Remove %(name)s") % {"name": site.name},
        partial(editing.remove_installation, actor=actor, installation=site),
        lead=_("It leaves the register. What is qualified or in service changes only when the operator approves it."),
        button=_("Remove"),
        danger=True,
        done=_("Installation removed."),
    )
