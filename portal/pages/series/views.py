from functools import partial
from typing import Any

from django.http import HttpRequest, HttpResponseBase
from django.middleware.csrf import get_token
from django.shortcuts import redirect
from django.urls import reverse
from django.utils.translation import gettext as _

from market.foundation.access import Actor, Permission, get_or_not_found
from market.foundation.models import Job
from market.foundation.text import show
from portal.pages.series import parts, rereading, standing, words
from portal.pages.series.forms import SendForm
from portal.web.blocks import Action, Block, Facts, Note, Partial
from portal.web.listing import Column, Filter, Listing
from portal.web.screens import bound, form_screen, page, screen, step_screen
from portal.web.values import Link, Number
from settlement.metering import arrivals, operations, queries, upload_creation
from settlement.metering.models import Upload
from settlement.metering.series import Kind

State = Upload.State


@page(Permission.VIEW)
def uploads(request: HttpRequest, actor: Actor) -> HttpResponseBase:
    columns = [
        Column(_("Files"), lambda upload: Link(upload.name, upload.path), "name"),
        Column(_("Status"), words.badge, "state"),
        Column(_("Period"), parts.period, "first_day"),
        Column(_("Values"), lambda upload: Number(upload.values or None), "values"),
        Column(_("Sent by"), "sent_by", "sent_by"),
        Column(_("Received"), "received_at", "received_at"),
    ]
    listing = Listing(
        request,
        "uploads",
        queries.uploads(actor).filter(buffered=False),
        columns,
        empty=_("Nothing has been sent yet. Send your telemetry, meter curves or programmes as you have them."),
        search=["name", "sent_by"],
        filters=[Filter(_("Status"), "state", dict(State.choices))],
    )
    actions = [
        Action(_("Send files"), reverse("series:send"), primary=True) if actor.can(Permission.SEND_DATA) else None,
        Action(_("See what is missing"), reverse("series:coverage")),
    ]
    lead = _("The telemetry, meter curves and programmes that your company has sent, and what became of each upload.")
    return screen(request, _("Measurement files"), [_last_post(actor), listing], lead=lead, actions=actions)


def _last_post(actor: Actor) -> Note | None:
    if not (post := queries.uploads(actor).filter(buffered=True).first()):
        return None
    text = _("The last live post arrived on %(time)s. Each day's posts are listed here once it has ended.")
    return Note(text % {"time": show(post.received_at)}, actions=[Action(_("Open"), post.path)])


@page(Permission.SEND_DATA)
def send(request: HttpRequest, actor: Actor) -> HttpResponseBase:
    before = Upload.objects.values_list("pk", flat=True).first() or 0

    def submit(data: dict[str, Any]) -> str:
        upload = operations.send_files(actor=actor, **data)
        return upload.path + ("?again=1" if upload.pk <= before else "")

    return form_screen(
        request,
        _("Send measurement files"),
        bound(request, SendForm, actor=actor),
        submit,
        button=_("Read and preview"),
        lead=_("The format is recognised, and you see what was read before anything is stored."),
        trail=words.trail(actor),
        cancel=words.trail(actor)[-1][1],
        below=[rereading.saved_note(actor), _formats(actor)],
    )


def _formats(actor: Actor) -> Facts:
    rows: list[tuple[object, object]] = [
        (words.KINDS[Kind.TELEMETRY], _("A table with uf, time, mw and valid, or with a column for each UF.")),
        (words.KINDS[Kind.METER], _("F1, F1QH, P1, P2, F5D, A5D or P5D curves; your distributor's CSV; Datadis.")),
        (words.KINDS[Kind.PROGRAMME], _("The P48 or PHFC XML of e·sios, or a table with time and mwh.")),
    ]
    if actor.is_staff:
        rows += [
            (_("Prices"), _("e·sios indicators, OMIE files, or a table with time, scheduled and direct.")),
            (words.KINDS[Kind.K], _("REE's file, or a table with time and k.")),
            (_("Demand and imbalance"), _("A table with brp, time, demand_mwh and imbalance_mwh.")),
        ]
    rows.append(
        (_("Any table"), _("Excel, ODS, CSV, JSON or Parquet, in Spanish or English; plain, or in zip, gz or bz2."))
    )
    rows.append((_("Another layout"), _("Send it as it is. You will be asked which column is which, only once.")))
    return Facts(rows, _("What you can send"))


@page(Permission.VIEW)
def upload(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    if not queries.uploads(actor).filter(pk=pk).exists() and (day := arrivals.sealed_day_of(actor, pk)):
        return redirect(day.path)
    row = get_or_not_found(queries.uploads(actor), pk=pk)
    own = actor.can(Permission.SEND_DATA) and row.company_id == actor.company_id
    again = Note(_("You had already sent these files, so nothing has changed. This is that upload."))
    blocks = [
        again if "again" in request.GET else None,
        _standing(request, row, own),
        *(rereading.offers(request, row) if own and row.state == State.FAULTY else ()),
        *standing.blocks(request, row),
        *parts.upload_blocks(request, row),
    ]
    open_ = row.state in (State.READING, State.PREVIEW, State.PENDING)
    mappable = own and row.state != State.READING and not row.control_centre and row.originals.exists()
    actions = [
        rereading.columns_action(row) if mappable and not row.report.get("unknown_layout") else None,
        Action(_("Discard"), reverse("series:discard", args=[pk]), danger=True) if own and open_ else None,
        Action(_("Send files"), reverse("series:send")) if own and not open_ else None,
    ]
    if actor.can(Permission.OPERATE) and row.state in (State.PENDING, State.ACCEPTED, State.REVOKED):
        actions.append(Action(_("Review"), reverse("admin:metering_upload_change", args=[pk]), primary=True))
    frame: dict[str, Any] = {"badge": words.badge(row), "actions": actions, "trail": words.trail(actor)}
    title = _("Upload of %(name)s") % {"name": row.name}
    return screen(request, title, blocks, refresh=int(row.state == State.READING), **frame)


def _once_confirmed(row: Upload) -> str:
    if row.company_id is None:
        return _("Once confirmed, these values count for settlement, until you replace or revoke them.")
    return _("Once confirmed, these values go to the operator, and count for settlement when accepted.")


def _standing(request: HttpRequest, row: Upload, own: bool) -> Block | None:
    if row.state == State.READING:
        job = (
            Job.objects.filter(kind=upload_creation.READ_JOB, key=upload_creation.job_key(row)).order_by("-id").first()
        )
        return Partial("blocks/job.html", {"job": job}) if job else None
    if row.state == State.PREVIEW:
        return Partial(
            "series/confirm.html",
            {"upload": row, "own": own, "effect": _once_confirmed(row), "csrf_token": get_token(request)},
        )
    if row.state == State.PENDING and row.company_id:
        return Note(_("These values will count for settlement once the operator accepts them."))
    return None


@page(Permission.SEND_DATA)
def confirm(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    row = get_or_not_found(queries.uploads(actor), pk=pk)
    do = partial(operations.confirm_upload, actor=actor, upload=row)
    title, trail = _("Confirm %(name)s") % {"name": row.name}, [*words.trail(actor), (row.name, row.path)]
    return step_screen(request, title, do, trail=trail, button=_("Confirm"), lead=_once_confirmed(row))


@page(Permission.SEND_DATA)
def discard(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    row = get_or_not_found(queries.uploads(actor), pk=pk)
    do = partial(operations.discard_upload, actor=actor, upload=row)
    title, trail = _("Discard %(name)s") % {"name": row.name}, [*words.trail(actor), (row.name, row.path)]
    lead = _("Its values will not count. The files stay in the history.")
    return step_screen(request, title, do, trail=trail, button=_("Discard"), danger=True, lead=lead)
