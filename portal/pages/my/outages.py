from functools import partial
from typing import Any

from django import forms
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponseBase
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from market.customer_sites import operations, queries
from market.customer_sites.models import OutageReport
from market.customers.queries import own_customer
from market.foundation.access import Actor, Permission, get_or_not_found
from market.foundation.numbers import quantity
from market.foundation.time import clock
from market.register.models import Installation
from portal.pages.customers.reports import badge, facts
from portal.web.blocks import Action, Note
from portal.web.forms import LongTextField, MomentField, NumberField
from portal.web.listing import Column, Listing
from portal.web.screens import Trail, bound, page, screen, step_screen
from portal.web.values import Link, megawatts


class ReportForm(forms.Form):
    installation = forms.ModelChoiceField[Installation](None, label=_("Installation"))
    start = MomentField(label=_("Start"))
    end = MomentField(label=_("End"), help_text=_("If you do not know it, give your best estimate."))
    mw = NumberField(label=_("MW not available"), help_text=_("The power that you could not cut. 1 MW is 1,000 kW."))
    comment = LongTextField(label=_("What has happened?"), required=False, max_length=1000)

    def __init__(self, *args: Any, sites: list[queries.Site], **options: Any) -> None:
        super().__init__(*args, **options)
        field: Any = self.fields["installation"]
        self.initial = {"start": clock.now().replace(second=0, microsecond=0)}
        if len(sites) == 1:
            field.empty_label, self.initial["mw"] = None, quantity(sites[0].mw)
        field.queryset = Installation.objects.filter(pk__in=[site.installation.pk for site in sites]).order_by("name")


def report_action() -> Action:
    return Action(_("Report an outage"), reverse("my:report"), primary=True)


def _trail() -> Trail:
    return [(_("My outages"), reverse("my:outages"))]


def listing(request: HttpRequest, rows: QuerySet[OutageReport], title: object = "") -> Listing:
    def last_word(row: OutageReport) -> object:
        waits = row.state == OutageReport.State.WAITING
        return Link(_("Withdraw the report"), reverse("my:withdraw", args=[row.pk])) if waits else row.reply

    columns = [
        Column(_("Installation"), "installation.name"),
        Column(_("Start"), "start"),
        Column(_("End"), "end"),
        Column(_("MW not available"), lambda row: megawatts(row.mw)),
        Column(_("Status"), badge),
        Column(_("Details"), last_word, sorts=False),
    ]
    return Listing(request, "reports", rows, columns, title, _("You have reported no outage."), per_page=15)


@page(Permission.OWN_SITES)
def index(request: HttpRequest, actor: Actor) -> HttpResponseBase:
    lead = _("Tell your retailer as soon as a site cannot give its power. It decides what to declare to the operator.")
    actions = [report_action() if queries.sites(own_customer(actor)) else None]
    return screen(request, _("My outages"), [listing(request, queries.reports(actor))], lead=lead, actions=actions)


@page(Permission.OWN_SITES)
def report(request: HttpRequest, actor: Actor) -> HttpResponseBase:
    title = _("Report an outage")
    if not (sites := queries.sites(own_customer(actor))):
        none = _("You have no site under contract today. Your earlier statements and alerts stay here.")
        return screen(request, title, [Note(none, "warning")], trail=_trail())
    return step_screen(
        request,
        title,
        partial(operations.report_outage, actor=actor),
        bound(request, ReportForm, sites=sites),
        lead=_("It goes to your retailer alone. By itself, it excuses no order and no charge."),
        button=_("Send to my retailer"),
        done=_("Your retailer has been told."),
        trail=_trail(),
    )


@page(Permission.OWN_SITES)
def withdraw(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    row = get_or_not_found(queries.reports(actor), pk=pk)
    take_back = partial(operations.withdraw_report, actor=actor, report=row)
    frame: dict[str, Any] = {"blocks": [facts(row)], "done": _("Your retailer has been told."), "danger": True}
    return step_screen(request, _("Withdraw the report"), take_back, trail=_trail(), **frame)
