"""Giving a customer's people a login, and taking it back."""

from functools import partial

from django import forms
from django.http import HttpRequest, HttpResponseBase
from django.utils.translation import gettext_lazy as _

from market.customers import logins, queries
from market.customers.models import Customer
from market.foundation.access import Actor, Permission, get_or_not_found
from market.foundation.text import Text
from portal.pages.company.parts import cancellation_screen, invitation_sent
from portal.pages.customers import parts
from portal.web.blocks import Action
from portal.web.listing import Column, Listing
from portal.web.screens import bound, page, step_screen
from portal.web.values import Badge, Link


class LoginForm(forms.Form):
    email = forms.EmailField(label=_("Email"), max_length=254)


def listing(request: HttpRequest, actor: Actor, customer: Customer) -> Listing:
    rows = [
        (one.email, Badge(_("May sign in"), "good"), Link(_("Withdraw the login"), parts.url("withdraw_login", one.pk)))
        for one in queries.logins(actor).filter(customer=customer)
    ] + [
        (one.email, Badge(_("Invitation sent")), Link(_("Cancel the invitation"), parts.url("uninvite", one.pk)))
        for one in queries.invitations(actor).filter(customer=customer)
    ]
    columns, actions = [Column(_("Email"), lambda row: row[0]), Column(_("Status"), lambda row: row[1])], []
    if actor.can(Permission.ADMINISTER):
        columns.append(Column(_("Action"), lambda row: row[2], sorts=False))
        actions.append(Action(_("Invite the customer"), parts.url("invite", customer.pk)))
    empty = _("It has no login. An administrator can invite it.")
    return Listing(request, "logins", rows, columns, _("Its logins"), empty, actions=actions)


@page(Permission.ADMINISTER)
def invite(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    customer = get_or_not_found(queries.customers(actor), pk=pk)
    trail = parts.customer_trail(customer)

    def send(email: str) -> HttpResponseBase:
        return invitation_sent(request, email, logins.invite(actor=actor, customer=customer, email=email), trail)

    lead = _(
        "It will see its own sites, issued statements and alerts, and can report its outages to you. "
        "It never sees your bids, your totals or other customers."
    )
    form = bound(request, LoginForm, initial={"email": customer.email})
    return step_screen(
        request, _("Invite the customer"), send, form, lead=lead, button=_("Send invitation"), trail=trail
    )


@page(Permission.ADMINISTER)
def uninvite(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    invitation = get_or_not_found(queries.invitations(actor), pk=pk)
    return cancellation_screen(request, actor, invitation, parts.customer_trail(invitation.customer))


@page(Permission.ADMINISTER)
def withdraw(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    login = get_or_not_found(queries.logins(actor), pk=pk)
    return step_screen(
        request,
        _("Withdraw the login"),
        partial(logins.withdraw, actor=actor, login=login),
        lead=Text(
            "{email} loses this customer's pages and alerts at once. You can invite it again.", email=login.email
        ),
        done=_("Access changed."),
        danger=True,
        trail=parts.customer_trail(login.customer),
    )
