from functools import partial
from typing import Any

from django.http import HttpRequest, HttpResponseBase
from django.urls import reverse
from django.utils.translation import gettext as _

from market.claims import operations, queries
from market.claims.models import Claim
from market.foundation.access import Actor, Permission, get_or_not_found
from market.foundation.text import show
from portal.pages.claims import parts
from portal.pages.claims.forms import AdditionForm, ClaimForm, CommentForm, DisagreementForm
from portal.web.blocks import Action, Note
from portal.web.downloads import download
from portal.web.screens import Trail, bound, form_screen, page, screen, step_screen


@page(Permission.VIEW)
def index(request: HttpRequest, actor: Actor) -> HttpResponseBase:
    lead = _("Your disagreements with a result or a settlement, and the operator's replies.")
    return screen(request, _("Claims"), [parts.claim_listing(request, queries.claims(actor))], lead=lead)


@page(Permission.CLAIM)
def new(request: HttpRequest, actor: Actor) -> HttpResponseBase:
    kind, reference = request.GET.get("kind", ""), request.GET.get("reference", "")
    subject = queries.claimable(actor, kind, reference)

    def submit(data: dict[str, Any]) -> str:
        return _address(operations.file_claim(actor=actor, kind=kind, reference=reference, **data))

    deadline = Note(_("It must arrive before %(time)s.") % {"time": show(subject.deadline)})
    return form_screen(
        request,
        _("File a claim"),
        bound(request, ClaimForm),
        submit,
        button=_("Send the claim"),
        done=_("Claim filed."),
        blocks=[deadline] if subject.deadline else [],
        lead=subject.title,
        cancel=subject.path,
        trail=_trail(),
    )


@page(Permission.VIEW)
def detail(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    claim, actions = get_or_not_found(queries.claims(actor), pk=pk), []
    if claim.is_open and actor.can(Permission.CLAIM):
        actions = [
            Action(_("Add a comment"), reverse("claims:comment", args=[pk]), primary=True),
            Action(_("Withdraw the claim"), reverse("claims:withdraw", args=[pk]), danger=True),
        ]
    elif claim.can_be_contested and actor.can(Permission.CLAIM):
        actions = [Action(_next_step(claim), reverse("claims:contest", args=[pk]), primary=True)]
    blocks = parts.claim_blocks(actor, claim)
    return screen(request, claim.number, blocks, badge=parts.claim_badge(claim), actions=actions, trail=_trail())


@page(Permission.CLAIM)
def comment(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    claim = get_or_not_found(queries.claims(actor), pk=pk)
    add = partial(operations.comment, actor=actor, claim=claim)
    form, done = bound(request, CommentForm), _("Sent to the operator.")
    return step_screen(request, _("Add a comment"), add, form, lead=claim.title, done=done, trail=_trail(claim))


@page(Permission.CLAIM)
def withdraw(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    claim = get_or_not_found(queries.claims(actor), pk=pk)
    end = partial(operations.withdraw, actor=actor, claim=claim)
    lead = _("The operator will not answer it, and it cannot be opened again.")
    return step_screen(request, _("Withdraw the claim"), end, lead=lead, danger=True, trail=_trail(claim))


@page(Permission.CLAIM)
def contest(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    claim = get_or_not_found(queries.claims(actor), pk=pk)

    def submit(data: dict[str, Any]) -> str:
        if claim.follows_id:
            return _address(operations.record_disagreement(actor=actor, claim=claim, **data).claim)
        return _address(operations.add_to_claim(actor=actor, claim=claim, **data))

    form, title = bound(request, DisagreementForm if claim.follows_id else AdditionForm), _next_step(claim)
    frame: dict[str, Any] = {"lead": claim.title, "cancel": _address(claim), "trail": _trail(claim)}
    blocks = [parts.sequel(actor, claim)]
    if not (form.is_bound or claim.can_be_contested):
        back = Action(_("Go back"), _address(claim))
        return screen(request, title, blocks, lead=claim.title, actions=[back], trail=_trail(claim))
    return form_screen(
        request, title, form, submit, button=title, done=_("Sent to the operator."), blocks=blocks, **frame
    )


def _next_step(claim: Claim) -> str:
    return _("Record your disagreement") if claim.follows_id else _("Add to the claim")


@page(Permission.VIEW)
def attachment(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    file = get_or_not_found(queries.attachments(actor), pk=pk)
    return download(file.name, file.content)


def _address(claim: Claim) -> str:
    return reverse("claims:detail", args=[claim.pk])


def _trail(claim: Claim | None = None) -> Trail:
    return [(_("Claims"), reverse("claims:index")), *([(claim.number, _address(claim))] if claim else [])]
