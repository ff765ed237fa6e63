"""A distributor's read-only lists. They name no provider and no award."""

from django.http import HttpRequest, HttpResponseBase
from django.utils.translation import gettext as _

from market.activations import distributors
from market.foundation.access import Actor, Permission
from market.foundation.text import Text
from market.foundation.time import clock
from market.foundation.time.local import local_day
from portal.web.listing import Column, Listing
from portal.web.months import asked_month, month_links
from portal.web.screens import page, screen
from portal.web.values import Code, month_name


@page(Permission.DISTRIBUTE)
def installations(request: HttpRequest, actor: Actor) -> HttpResponseBase:
    month = asked_month(request, distributors.last_activated_on(actor) or clock.today())
    site = [
        Column(_("Installation"), "installation.name", "installation__name"),
        Column(_("CUPS"), lambda row: Code(row.installation.cups), "installation__cups"),
    ]
    activated = Listing(
        request,
        "activated",
        distributors.activated(actor, month),
        [
            *site,
            Column(_("Start"), "active_from", "active_from"),
            Column(_("End"), "active_until", "active_until"),
        ],
        Text("Activated in {month}", month=month_name(month)),
        _("None of your installations was activated in this month."),
        actions=month_links(month),
    )
    providing = Listing(
        request,
        "providing",
        distributors.providing(actor),
        [
            *site,
            Column(_("Address"), "installation.address", "installation__address"),
            Column(_("Substation"), "installation.substation", "installation__substation"),
            Column(_("Since"), lambda row: local_day(row.start), "start"),
        ],
        _("Providing the service"),
        _("No provider's installation names you as its distributor. If one should, tell the operator."),
        search=["installation__name", "installation__cups", "installation__substation"],
    )
    lead = _("Those that provide SRAD, and those that the operator has activated.")
    return screen(request, _("Installations on your grid"), [activated, providing], lead=lead)
