"""A customer's home page: must I cut now, what have I earned, has it been paid, and which sites are mine."""

from decimal import Decimal

from django.http import HttpRequest, HttpResponseBase
from django.urls import reverse
from django.utils.translation import gettext as _

from market.customer_sites import queries
from market.customers.queries import own_customer
from market.foundation.access import Actor, Permission
from market.foundation.time import clock
from portal.pages.my import outages, views
from portal.web.blocks import Action, Answer, Block, Note
from portal.web.listing import Column, Listing
from portal.web.screens import screen
from portal.web.values import Code, euros, megawatts, month_name, percent, sentence
from settlement.shares import own


def home(request: HttpRequest, actor: Actor) -> HttpResponseBase:
    if not actor.can(Permission.OWN_SITES):
        return screen(request, _("Home"), [Note(_("Your retailer no longer takes part in this portal."), "warning")])
    customer = own_customer(actor)
    sites, waiting = queries.sites(customer), queries.waiting(actor)
    orders = views.running(own.orders(actor, clock.now()))
    blocks: list[Block | None] = [
        *orders,
        Note(_("There is no order to cut your consumption now."), "good") if sites and not orders else None,
        _earned(actor),
        outages.listing(request, waiting, _("Reports that await your retailer")) if waiting else None,
        _sites(request, sites),
    ]
    lead = _("Your retailer is %(company)s. Ask it about your contract or a statement.") % {"company": customer.company}
    actions = [outages.report_action() if sites else None]
    return screen(request, customer.name, blocks, lead=lead, actions=actions, refresh=views.REFRESH)


def _earned(actor: Actor) -> Answer:
    shares = list(own.statements(actor))
    if not shares:
        return Answer(_("Your retailer has not issued you a statement yet."))
    month = shares[0].sharing.month
    last = {share.sharing.unit_id: share for share in reversed(shares) if share.sharing.month == month}.values()
    net, charges, asked, delivered = (
        sum((getattr(share, name) for share in last), Decimal(0))
        for name in ("net", "charges", "asked_mwh", "delivered_mwh")
    )
    details = [
        sentence(_("That is after {amount} of charges."), amount=euros(-charges)) if charges else "",
        sentence(_("In activations you shed {share} of your part."), share=percent(delivered / asked)) if asked else "",
    ]
    issued = sum((share.difference for share in shares), Decimal(0))
    paid = sum((payment.amount for payment in own.payments(actor)), Decimal(0))
    return Answer(
        sentence(_("Your net for {month} is {net}, before taxes."), month=month_name(month), net=euros(net)),
        details,
        actions=[Action(_("See my statements"), reverse("my:statements"))],
        figures=[(_("Issued so far"), euros(issued)), (_("Sent to your bank"), euros(paid))],
    )


def _sites(request: HttpRequest, sites: list[queries.Site]) -> Listing:
    columns = [
        Column(_("Installation"), "installation.name"),
        Column(_("CUPS"), lambda site: Code(site.installation.cups)),
        Column(_("Agreed power"), lambda site: megawatts(site.mw)),
        Column(_("Contract start"), "terms.first_day"),
        Column(_("Contract end"), "terms.last_day"),
    ]
    empty = _("You have no site under contract today. Your earlier statements and alerts stay here.")
    return Listing(request, "sites", sites, columns, _("My sites"), empty, per_page=15)
