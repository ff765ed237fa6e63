"""The template, the upload with its errors or its preview, and the export."""

from collections import Counter
from dataclasses import replace
from typing import Any

from django.http import HttpRequest, HttpResponseBase
from django.urls import reverse
from django.utils.translation import gettext as _

from market.customers import changes as customers
from market.foundation.access import Actor, Permission, get_or_not_found, require
from market.foundation.errors import Problem
from market.foundation.tables.problems import grouped
from market.foundation.text import Text
from market.register import proposals, queries
from market.register.entries import qualified_mw
from market.register.models import RegisterUpload
from market.register.operations import uploads
from portal.files import register as downloads
from portal.files.spreadsheets import marked_download
from portal.pages.customers.parts import backdating, changes_listing
from portal.pages.register import parts
from portal.pages.register.forms import RemovalsForm, UploadForm, terms_label
from portal.pages.series.spreadsheets import marked_action
from portal.web.blocks import Action, Block, Facts, Figures, Note, Problems
from portal.web.downloads import download
from portal.web.listing import Column, Listing
from portal.web.screens import bound, form_screen, page, screen
from portal.web.values import Badge, Link, Number, megawatts, state_badge

State = RegisterUpload.State


def _url(name: str, upload: RegisterUpload) -> str:
    return reverse(f"register:{name}", args=[upload.pk])


def _badge(upload: RegisterUpload) -> Badge:
    return state_badge(upload, parts.TONES)


def history(request: HttpRequest, actor: Actor) -> Listing | None:
    heads = [
        Column(_("File"), lambda row: Link(row.name, _url("outcome", row)), "name"),
        Column(_("Sent"), "sent_at", "id"),
        Column(_("Who"), "sent_by", "sent_by"),
        Column(_("Status"), _badge, "state"),
    ]
    rows = queries.uploads(actor)
    return Listing(request, "uploads", rows, heads, _("Files sent"), per_page=10) if rows.exists() else None


@page(Permission.TRADE)
def template(request: HttpRequest, actor: Actor) -> HttpResponseBase:
    return downloads.template(actor, _("register-template.xlsx"))


@page(Permission.TRADE)
def send(request: HttpRequest, actor: Actor) -> HttpResponseBase:
    def submit(data: dict[str, Any]) -> str:
        file, add = data["file"], data.get("mode") == "add"
        sent = uploads.send(actor=actor, name=file.name, content=file.read(), terms=data["terms"], add=add)
        return _url("outcome", sent)

    came_from = next((unit for unit in queries.units(actor) if str(unit.pk) == request.GET.get("unit")), None)
    return form_screen(
        request,
        _("Upload a register"),
        bound(request, UploadForm, present=came_from and came_from.terms, has_register=_has_register(actor)),
        submit,
        button=_("Check the file"),
        lead=_("You will see the changes before you confirm."),
        actions=[Action(_("Download the template"), reverse("register:template"))],
        cancel=reverse("register:units"),
        trail=parts.trail(came_from),
    )


def _has_register(actor: Actor) -> bool:
    return queries.installations(actor).filter(listed_until=None).exists()


@page(Permission.TRADE)
def other_way(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    upload = get_or_not_found(queries.uploads(actor), pk=pk)

    def submit(data: dict[str, Any]) -> str:
        return _url("outcome", uploads.send_the_other_way(actor=actor, upload=upload))

    lead = _("The same file is checked again. You will see the changes before you confirm.")
    frame: dict[str, Any] = {"lead": lead, "cancel": _url("outcome", upload), "trail": parts.trail()}
    return form_screen(request, _other_way(upload).label, bound(request), submit, button=_("Check the file"), **frame)


def _other_way(upload: RegisterUpload) -> Action:
    label = _("Replace the register instead") if upload.adds else _("Add to the register instead")
    return Action(label, _url("other_way", upload), primary=not upload.adds)


@page(Permission.VIEW)
def outcome(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    upload = get_or_not_found(queries.uploads(actor), pk=pk)
    original_file = Action(_("Download the file as sent"), _url("original", upload))
    frame: dict[str, Any] = {"badge": _badge(upload), "trail": parts.trail(), "actions": [original_file]}
    if request.method == "POST" or (upload.state == State.PREVIEW and actor.can(Permission.TRADE)):
        return _confirmation(request, actor, upload, frame)
    if upload.state == State.FAULTY:
        return screen(request, _title(upload), _faults(actor, upload), **frame)
    facts = [(_("Sent"), upload.sent_at), (_("Who"), upload.sent_by), (_("Decided"), upload.decided_at)]
    facts.append((_("Check against"), terms_label(proposals.terms_of(upload))))
    blocks = _preview(request, actor, upload)[0] if upload.state == State.PREVIEW else []
    counts = Figures(_counts(upload.counts)) if upload.state == State.APPLIED else None
    return screen(request, _title(upload), [counts, Facts(facts), *blocks], **frame)


def _confirmation(
    request: HttpRequest, actor: Actor, upload: RegisterUpload, frame: dict[str, Any]
) -> HttpResponseBase:
    def confirm(data: dict[str, Any]) -> str:
        changed = uploads.confirm(actor=actor, upload=upload)
        return parts.unit_url(changed[0]) if len(changed) == 1 else reverse("register:units")

    frame["actions"].append(Action(_("Discard"), _url("discard", upload), danger=True))
    require(actor, Permission.TRADE)
    blocks, removed = _preview(request, actor, upload) if upload.state == State.PREVIEW else ([], 0)
    lead = _("The file has no errors. Nothing changes until you confirm.")
    return form_screen(
        request,
        _title(upload),
        bound(request, RemovalsForm, count=removed) if removed else bound(request),
        confirm,
        button=_("Confirm the changes"),
        done=_("Register saved."),
        lead=_("This file would remove installations. Nothing changes until you confirm.") if removed else lead,
        danger=bool(removed),
        blocks=blocks,
        **frame,
    )


def _title(upload: RegisterUpload) -> Text:
    return Text("Register in {file}", file=upload.name)


def _counts(counts: dict[str, int]) -> list[tuple[object, object]]:
    labels = {"added": _("Additions"), "changed": _("Modifications"), "removed": _("Removals")}
    return [(label, Number(counts.get(kind, 0))) for kind, label in labels.items()]


def _preview(request: HttpRequest, actor: Actor, upload: RegisterUpload) -> tuple[list[Block], int]:
    """With the number of installations that it removes."""
    proposal = proposals.Proposal.of(upload)
    if proposal.is_stale():
        text = _("The register has changed since this file was sent. Send it again to see what it would do.")
        return [Note(text, "warning")], 0
    found, switch = proposal.changes(), [_other_way(upload)] if actor.can(Permission.TRADE) else []
    blocks: list[Block] = [Note(sentence, "bad", _("Removals"), switch) for sentence in proposal.removals(found)]
    if upload.adds:
        blocks.append(Note(_("The file is added to the register. Installations that it lacks stay."), actions=switch))
    if proposal.warnings:
        blocks.append(Problems(proposal.warnings, _("Worth a second look"), "warning"))
    for code, changes in found.items():
        mw = qualified_mw(entry.minimum_mw for entry in proposal.registers[code])
        counts = _counts(Counter(change.kind for change in changes))
        blocks.append(Figures([*counts, (_("Minimum consumption declared"), megawatts(mw))], code))
        blocks.append(parts.changes_listing(request, changes, _("Changes to %(unit)s") % {"unit": code}, code.lower()))
    if stated := customers.between(upload.company_id, proposal.customers):
        blocks += filter(None, [backdating(stated), changes_listing(request, stated)])
    return blocks, sum(change.after is None for changes in found.values() for change in changes)


def _examined(upload: RegisterUpload) -> tuple[list[Problem], list[Problem]]:
    """Read again when it is opened, so that it speaks the reader's language."""
    read = proposals.examined(upload)
    return read.errors, read.warnings


def _faults(actor: Actor, upload: RegisterUpload) -> list[Block | None]:
    errors, warnings = _examined(upload)
    again = [Action(_("Upload again"), reverse("register:upload"), primary=True)] if actor.can(Permission.TRADE) else []
    if not errors:
        return [Note(_("What stopped this file no longer applies. Send it again."), actions=again)]
    if again and not upload.adds and any(error.row is None for error in errors) and _has_register(actor):
        again.append(replace(_other_way(upload), primary=False))  # a few new sites cannot make a unit by themselves
    marked_file = marked_action(_url("marked", upload))
    title = _("Nothing was saved. Errors to correct: %(count)s") % {"count": len(errors)}
    return [
        Problems(grouped(errors, keep=5), title, actions=[marked_file, *again]),
        Problems(grouped(warnings), _("Worth a second look"), "warning") if warnings else None,
    ]


@page(Permission.TRADE)
def discard(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    upload = get_or_not_found(queries.uploads(actor), pk=pk)

    def submit(data: dict[str, Any]) -> str:
        uploads.discard(actor=actor, upload=upload)
        return reverse("register:units")

    lead = Text("The register stays as it is, without the changes in {file}.", file=upload.name)
    frame: dict[str, Any] = {"lead": lead, "cancel": _url("outcome", upload), "trail": parts.trail()}
    return form_screen(
        request, _("Discard the file"), bound(request), submit, button=_("Discard"), danger=True, **frame
    )


@page(Permission.VIEW)
def original(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    upload = get_or_not_found(queries.uploads(actor), pk=pk)
    return download(upload.name, upload.content)


@page(Permission.VIEW)
def marked(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    upload = get_or_not_found(queries.uploads(actor), pk=pk, state=State.FAULTY)
    return marked_download(proposals.source_of(upload), _examined(upload)[0])
