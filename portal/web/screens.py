"""How a view is declared and answered. Every page says who may open it."""

from collections.abc import Callable, Mapping, Sequence
from functools import wraps
from typing import Any

from django import forms
from django.contrib import messages
from django.contrib.auth.views import redirect_to_login
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import redirect, render
from django.utils.cache import add_never_cache_headers
from django.utils.translation import gettext as _

from market.approvals import operations as approvals
from market.approvals.acts import NeedsSecondPerson
from market.foundation.access import ANONYMOUS, Actor, Permission
from market.foundation.errors import NotAllowed, Refused
from market.foundation.models import Job
from market.foundation.queries import services_on
from market.foundation.services import Service
from portal.web import switches
from portal.web.blocks import Action, Block, Group, Problems
from portal.web.forms import add_refusal
from portal.web.listing import Listing
from portal.web.seats import seat_of

View = Callable[..., HttpResponseBase]
Trail = Sequence[tuple[object, str]]


def actor_of(request: HttpRequest) -> Actor:
    if (seat := seat_of(request)) is None:
        return ANONYMOUS
    return seat.as_actor("admin" if request.path.startswith("/admin/") else "page")


def page(*any_of: Permission, needs: Service | None = None, customers_too: bool = False) -> Callable[[View], View]:
    """`view(request, actor, ...)` for signed-in people who hold one of the permissions, if any is named.

    One that names none is still closed to a customer's login, unless it is for `customers_too`.
    While the service that a form `needs` is switched off, the form and the buttons that lead to it are not shown.
    """

    def decorate(view: View) -> View:
        @wraps(view)
        def guarded(request: HttpRequest, **arguments: Any) -> HttpResponseBase:
            if not request.user.is_authenticated:
                return redirect_to_login(request.get_full_path())
            actor = actor_of(request)
            if actor.permissions.isdisjoint(any_of) if any_of else actor.customer_id and not customers_too:
                raise NotAllowed
            if needs and request.method != "POST" and needs not in services_on():  # the operation judges a POST
                return render(request, "screen.html", {"title": needs.label, "blocks": [switches.notice()]})
            response = view(request, actor, **arguments)
            add_never_cache_headers(response)
            return response

        return switches.mark(guarded, needs)

    return decorate


def file_page(download: Callable[..., HttpResponseBase], permission: Permission = Permission.VIEW) -> View:
    """The page that gives `download(actor, ...)`, one of `portal.files`."""
    return page(permission)(lambda request, actor, **arguments: download(actor, **arguments))


def screen(
    request: HttpRequest,
    title: object,
    blocks: Sequence[Block | None] = (),
    *,
    lead: object = "",
    badge: object = "",
    actions: Sequence[Action | None] = (),
    trail: Trail = (),
    refresh: int = 0,
    below: Sequence[Block | None] = (),
    template: str = "screen.html",
    context: Mapping[str, Any] | None = None,
    more: Sequence[Action | None] = (),
) -> HttpResponse:
    """A page of blocks, or one of its listings as a download. `refresh` redraws it every so many seconds.

    A `template` extends `screen.html`, and its own content comes between `blocks` and `below`.
    `more` are the actions that are seldom due, in a drop-down beside the others.
    """
    for block in Group([*blocks, *below]).walk():
        if isinstance(block, Listing) and (exported := block.export()):
            return exported
    frame = {"title": title, "lead": lead, "badge": badge, "trail": trail, "refresh": refresh}
    frame["below"] = [block for block in below if block]
    vars(request)["trail_start"] = trail[0][1] if trail else ""  # for the menu
    shown, buttons = [block for block in blocks if block], [action for action in actions if action]
    frame["more"] = seldom = [action for action in more if action]
    if switches.is_off(request):
        frame["more"] = switches.live(seldom)
        shown, buttons = [switches.notice(), *map(switches.without_dead_buttons, shown)], switches.live(buttons)
    return render(request, template, {**frame, "blocks": shown, "actions": buttons, **(context or {})})


def bound(request: HttpRequest, form_class: type[forms.Form] = forms.Form, **options: Any) -> Any:
    """The form, filled from the request if it is a POST."""
    if request.method == "POST":
        return form_class(request.POST, request.FILES, **options)
    return form_class(**options)


def form_screen(
    request: HttpRequest,
    title: object,
    form: forms.BaseForm,
    submit: Callable[[dict[str, Any]], str | Job | HttpResponseBase],
    *,
    button: object,
    done: object = "",
    cancel: str = "",
    danger: bool = False,
    blocks: Sequence[Block | None] = (),
    template: str = "form_screen.html",
    context: Mapping[str, Any] | None = None,
    **frame: Any,
) -> HttpResponseBase:
    """A form that calls an operation; with no fields, a confirmation.

    `submit` gets the cleaned data, and returns the address to go to, a job to watch, or a response.
    A refusal comes back beside its fields, with the input kept. An act that needs a second person
    becomes a request for approval.
    """
    refused = None
    if form.is_bound and form.is_valid():
        try:
            try:
                outcome = submit(form.cleaned_data)
            except NeedsSecondPerson as needed:
                outcome = approvals.ask(actor=actor_of(request), needed=needed).path
                done = _("Nothing has been done yet: a second person must approve it.")
        except Refused as refusal:
            if placed := add_refusal(form, refusal):
                refused = Problems(placed, _("Nothing was saved. Correct the file and send it again."))
        else:
            if isinstance(outcome, HttpResponseBase):
                return outcome
            if done:
                messages.success(request, str(done))
            return redirect("jobs:detail", outcome.pk) if isinstance(outcome, Job) else redirect(outcome)
    extra = {"form": form, "button": button, "cancel": cancel, "danger": danger, **(context or {})}
    return screen(request, title, [refused, *blocks], template=template, context=extra, **frame)


def step_screen(
    request: HttpRequest,
    title: object,
    do: Callable[..., object],
    form: forms.BaseForm | None = None,
    *,
    trail: Trail,
    **options: Any,
) -> HttpResponseBase:
    """A `form_screen` that leads back to the end of its trail, unless `do` returns a response.

    `do` gets the fields by name. The button repeats the title, unless another is given.
    """
    back = trail[-1][1]

    def submit(data: dict[str, Any]) -> str | HttpResponseBase:
        outcome = do(**data)
        return outcome if isinstance(outcome, HttpResponseBase) else back

    usual: dict[str, Any] = {"button": title, "cancel": back, "trail": trail}
    return form_screen(request, title, form or bound(request), submit, **(usual | options))
