from collections.abc import Callable
from functools import partial
from typing import Any

from django.http import HttpRequest, HttpResponseBase
from django.urls import reverse
from django.utils.translation import gettext as _

from market.claims import operations, queries
from market.claims.models import Claim
from market.foundation.access import Actor, Permission, one
from market.foundation.text import show
from portal.pages.claims import parts
from portal.pages.claims.forms import ClaimForm, CommentForm
from portal.web.blocks import Action, Note
from portal.web.downloads import download
from portal.web.screens import Trail, bound, form_screen, page, screen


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
    claim, actions = one(queries.claims(actor), pk=pk), []
    if claim.is_open and actor.can(Permission.CLAIM):
        actions = [
            Action(_("Add a comment"), reverse("claims:comment", args=[pk]), primary=True),
            Action(_("Withdraw the claim"), reverse("claims:withdraw", args=[pk]), danger=True),
        ]
    blocks = parts.claim_blocks(actor, claim)
    return screen(request, claim.number, blocks, badge=parts.claim_badge(claim), actions=actions, trail=_trail())


@page(Permission.CLAIM)
def comment(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    claim = one(queries.claims(actor), pk=pk)
    add = partial(operations.comment, actor=actor, claim=claim)
    return _ask(request, claim, _("Add a comment"), bound(request, CommentForm), add, lead=claim.title)


@page(Permission.CLAIM)
def withdraw(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    claim = one(queries.claims(actor), pk=pk)
    end = partial(operations.withdraw, actor=actor, claim=claim)
    lead = _("The operator will not answer it, and it cannot be opened again.")
    return _ask(request, claim, _("Withdraw the claim"), bound(request), end, lead=lead, danger=True)


@page(Permission.VIEW)
def attachment(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    file = one(queries.attachments(actor), pk=pk)
    return download(file.name, file.content)


def _ask(
    request: HttpRequest, claim: Claim, title: str, form: Any, do: Callable[..., object], **options: Any
) -> HttpResponseBase:
    def submit(data: dict[str, Any]) -> str:
        do(**data)
        return _address(claim)

    trail = [*_trail(), (claim.number, _address(claim))]
    return form_screen(request, title, form, submit, button=title, cancel=_address(claim), trail=trail, **options)


def _address(claim: Claim) -> str:
    return reverse("claims:detail", args=[claim.pk])


def _trail() -> Trail:
    return [(_("Claims"), reverse("claims:index"))]
