from functools import partial

from django.http import HttpRequest, HttpResponseBase
from django.urls import reverse
from django.utils.translation import gettext as _

from market.foundation import queries as foundation
from market.foundation.access import Actor, Permission, get_or_not_found
from market.participants import operations, queries
from market.participants.models import User
from market.participants.queries import own_company
from portal.pages.company.audit import Deed, audit_blocks, author
from portal.pages.company.audit_words import in_words
from portal.pages.company.forms import AccessForm, BillingEmailForm, InvitationForm
from portal.pages.company.parts import (
    cancellation_screen,
    company_badge,
    company_facts,
    invitation_screen,
    invitation_status,
    people_listing,
)
from portal.web.blocks import Action, Block
from portal.web.listing import Column, Filter, Listing
from portal.web.screens import Trail, bound, page, screen, step_screen
from portal.web.values import Link, month_name

MOST_PEOPLE = 200  # in the log's drop-down; the search finds any other


def _trail() -> Trail:
    return [(_("Company and people"), reverse("company:detail"))]


def _access_url(user: User) -> str:
    return reverse("company:access", args=[user.pk])


@page()
def detail(request: HttpRequest, actor: Actor) -> HttpResponseBase:
    company = own_company(actor)
    facts, people = company_facts(company), people_listing(request, queries.colleagues(actor), None)
    blocks: list[Block] = [facts, people]
    if actor.can(Permission.ADMINISTER):
        facts.actions = [Action(_("Change the email for invoices"), reverse("company:billing_email"))]
        invite = Action(_("Invite a colleague"), reverse("company:invite"), primary=True)
        blocks[1] = people_listing(request, queries.colleagues(actor), _access_url, [invite])
        if invitations := list(queries.open_invitations().filter(company=company)):
            columns = [
                Column(_("Email"), "email"),
                Column(_("Role"), "get_role_display"),
                Column(_("Status"), invitation_status),
                Column(_("Expires"), "expires_at"),
                Column(
                    _("Action"), lambda row: Link(_("Cancel"), reverse("company:uninvite", args=[row.pk])), sorts=False
                ),
            ]
            blocks.append(Listing(request, "invitations", invitations, columns, _("Open invitations")))
    return screen(request, company.name, blocks, badge=company_badge(company))


@page(Permission.ADMINISTER)
def invite(request: HttpRequest, actor: Actor) -> HttpResponseBase:
    return invitation_screen(request, actor, bound(request, InvitationForm), _trail())


@page(Permission.ADMINISTER)
def uninvite(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    invitation = get_or_not_found(queries.open_invitations(), pk=pk, company=actor.own_company_id)
    return cancellation_screen(request, actor, invitation, _trail())


@page(Permission.ADMINISTER)
def access(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    user = get_or_not_found(queries.colleagues(actor), pk=pk)
    change = partial(operations.change_access, actor=actor, user=user)
    form, done = bound(request, AccessForm, user=user), _("Access changed.")
    return step_screen(request, user.name, change, form, lead=user.email, button=_("Save"), done=done, trail=_trail())


@page(Permission.ADMINISTER)
def billing_email(request: HttpRequest, actor: Actor) -> HttpResponseBase:
    company = own_company(actor)
    form = bound(request, BillingEmailForm, initial={"billing_email": company.billing_email})
    change = partial(operations.set_billing_email, actor=actor, company=company)
    title = _("Change the email for invoices")
    return step_screen(request, title, change, form, button=_("Save"), done=_("Saved."), trail=_trail())


@page(Permission.VIEW)
def audit_log(request: HttpRequest, actor: Actor) -> HttpResponseBase:
    columns = [
        Column(_("When"), "at", "number"),
        Column(_("Who"), author, "actor"),
        Column(_("Action"), lambda entry: Deed(entry.action), "action"),
        Column(
            _("Object"), lambda entry: Link(entry.subject, reverse("company:audit_entry", args=[entry.pk])), "subject"
        ),
    ]
    rows = foundation.audit_log(actor)
    actions = sorted(rows.order_by().values_list("action", flat=True).distinct(), key=in_words)
    by_action = Filter(_("Action"), "action", {action: in_words(action) for action in actions})
    people = rows.order_by("actor").values_list("actor", flat=True).distinct()[:MOST_PEOPLE]
    by_person = Filter(_("Who"), "actor", {name: name for name in people})
    months = {first: month_name(first.date()) for first in rows.datetimes("at", "month", "DESC")}
    filters = [by_action, by_person, Filter(_("From"), "at__gte", months)]
    entries = Listing(request, "log", rows, columns, search=["actor", "action", "subject"], filters=filters)
    lead = _("Everything done to your company's data, by your people or by the operator. It cannot be altered.")
    return screen(request, _("Audit log"), [entries], lead=lead)


@page(Permission.VIEW)
def audit_entry(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    entry = get_or_not_found(foundation.audit_log(actor), pk=pk)
    trail = [(_("Audit log"), reverse("company:audit_log"))]
    return screen(request, entry.subject, audit_blocks(request, entry), trail=trail)
