from collections.abc import Sequence
from datetime import date
from decimal import Decimal

from django.http import HttpRequest
from django.urls import reverse
from django.utils.translation import gettext as _

from market.customers.changes import Change
from market.customers.columns import COLUMNS
from market.customers.models import Customer
from market.foundation.access import Actor, Permission
from market.foundation.errors import NotAllowed
from market.foundation.numbers import plain
from market.foundation.text import show
from market.foundation.time import clock
from market.register import queries as register
from market.register.models import Unit
from portal.web.blocks import Action, Fold, Note
from portal.web.listing import Column, Listing
from portal.web.values import Badge, Link, percent
from settlement.shares.models import Sharing

_NAMED = 5


def url(name: str, *args: int) -> str:
    return reverse(f"customers:{name}", args=args)


def trail() -> list[tuple[object, str]]:
    return [(_("Customers"), url("index"))]


def customer_trail(customer: Customer | None) -> list[tuple[object, str]]:
    return [*trail(), *([(customer.name, url("customer", customer.pk))] if customer else [])]


def refuse_staff(actor: Actor) -> None:
    if actor.is_staff:
        raise NotAllowed


def customer_link(pk: int | None, name: str, month: date | None = None) -> object:
    if pk is None:
        return _("Sites with no customer")
    return Link(name, url("customer", pk) + (f"?month={month:%Y-%m}" if month else ""))


def response(share: Decimal | None) -> object:
    return None if share is None else percent(share)


def state(sharing: Sharing | None) -> Badge:
    if sharing is None:
        return Badge(_("Not shared yet"), "neutral")
    return Badge(_("Issued to customers"), "good") if sharing.issued_at else Badge(_("Draft"), "warning")


def how_to_change(actor: Actor) -> Note:
    how = _(
        "Download a unit's register, fill in the customer's columns and upload it. "
        "It needs no new qualification, and the operator sees none of it."
    )
    units = register.units(actor).filter(state=Unit.State.QUALIFIED)
    actions = [
        Action(_("Download the register of %(unit)s") % {"unit": unit.code}, reverse("register:export", args=[unit.pk]))
        for unit in units
    ]
    if actor.can(Permission.TRADE):
        actions.append(Action(_("Upload a register"), reverse("register:upload"), True))
    return Note(how, "neutral", actions=actions)


def method() -> Fold:
    sentences = (
        _("Each site has a part of the award, by the MW agreed or else its minimum consumption (SHR-1)."),
        _("Pay is shared by those parts. Unless pooled, a charge goes to the sites that fell short (SHR-2)."),
        _(
            "A site is judged by its own telemetry, or by its meter curve. "
            "Those with neither share what is left of their physical unit's telemetry, by weight alone."
        ),
        _("The response is how much of its part a customer shed in activations, from what it took just before."),
        _("Nets and fees add up to the statement, to the cent (SHR-3, SHR-4)."),
    )
    return Fold([Note(" ".join(sentences), "neutral")])


def backdating(changes: Sequence[Change]) -> Note | None:
    """A register comes down with the contract's start in it, which a site's next customer then inherits unnoticed."""
    today = clock.today()
    sites = [one.stated.site for one in changes if one.rewrites_days_before(today)]
    if not sites:
        return None
    words = _(
        "Sites whose past shares will change: %(count)s (%(sites)s). "
        "If the new terms begin later, give that day in “Terms from”."
    )
    named = ", ".join(sites[:_NAMED]) + ("…" if sites[_NAMED:] else "")
    return Note(words % {"count": len(sites), "sites": named}, "warning")


def changes_listing(request: HttpRequest, changes: Sequence[Change]) -> Listing:
    """For a register file's preview."""
    columns = [
        Column(_("Installation"), "stated.site"),
        Column(_("Customer"), lambda change: change.after["customer"]),
        Column(_("Changes"), _described),
        Column(_("Terms from"), lambda change: (change.since or _("The start")) if change.restates else None),
    ]
    return Listing(request, "customers", changes, columns, _("Changes to customers, which the operator does not see"))


def _described(change: Change) -> str:
    headers = {column.key: column.header for column in COLUMNS}
    return "; ".join(
        f"{headers[key]}: {_shown(new)}" if old is None else f"{headers[key]}: {_shown(old)} → {_shown(new)}"
        for key, old, new in change.fields
        if old is not None or key != "customer"
    )


def _shown(value: object) -> str:
    if isinstance(value, list):
        return ", ".join(value)
    return "—" if value is None else show(Decimal(plain(value)) if isinstance(value, Decimal) else value)
