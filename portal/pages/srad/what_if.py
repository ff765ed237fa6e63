from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponseBase
from django.utils.translation import gettext_lazy as _

from market.auctions import queries as auctions
from market.auctions.models import Auction
from market.foundation.access import Actor, Permission
from market.foundation.errors import Refused
from market.foundation.text import Text, show_number
from market.foundation.time.local import local_day
from market.register import queries as register
from market.register.models import Unit
from portal.pages.srad.wording import short
from portal.web.blocks import Block, Note, Partial
from portal.web.charts import Chart, Line
from portal.web.forms import NumberField, add_refusal
from portal.web.listing import Column, Listing
from portal.web.screens import page, screen
from portal.web.values import Number, euros, megawatts
from settlement.srad import what_if as simulation


class WhatIfForm(forms.Form):
    unit = forms.ModelChoiceField(Unit.objects.none(), label=_("Unit"), empty_label=None)
    auction = forms.ModelChoiceField(Auction.objects.none(), label=_("Auction"), empty_label=None)
    price = NumberField(label=_("Marginal price that you expect (€/MW·h)"), decimal_places=2, max_digits=8)
    least = NumberField(label=_("From (MW)"), required=False, min_value=0, max_digits=8)
    most = NumberField(
        label=_("Up to (MW)"),
        required=False,
        min_value=0,
        max_digits=8,
        help_text=_("By default, the qualified power."),
    )

    def __init__(self, data: Any, actor: Actor) -> None:
        super().__init__(data)
        self.units, self.auctions = (
            register.units(actor),
            auctions.called().exclude(state=Auction.State.CANCELLED).order_by("-first_day"),
        )
        self.fields["unit"].queryset = self.units  # type: ignore[attr-defined]
        self.fields["auction"].queryset = self.auctions  # type: ignore[attr-defined]


@page(Permission.VIEW)
def what_if(request: HttpRequest, actor: Actor) -> HttpResponseBase:
    form = WhatIfForm(request.GET if "price" in request.GET else None, actor)
    results: list[Block] = []
    if form.is_bound and form.is_valid():
        try:
            results = _results(request, simulation.what_if(actor=actor, **form.cleaned_data))
        except Refused as refusal:
            add_refusal(form, refusal)
    question: Block = Partial("srad/what_if_form.html", {"form": form})
    if not (form.units.exists() and form.auctions.exists()):
        question = Note(
            _("This needs a unit with a week of telemetry, and a published call. Start by registering a unit.")
        )
    lead = _(
        "What each offer would earn and lose if your unit went on consuming as in its last eight weeks of telemetry."
    )
    return screen(request, _("What to offer"), [*results, question], lead=lead)


def _results(request: HttpRequest, found: simulation.WhatIf) -> list[Block]:
    rows = found.outcomes
    best = max(rows, key=lambda row: row.net)
    summary = Text(
        "Of these offers, {mw} MW earns the most: {net} €. The telemetry from {first} to {last} was laid over "
        "the call's {hours} service hours, with toll {toll}, and settled by SET-1 to 3. "
        "Activations are not included.",
        mw=short(best.mw),
        net=best.net,
        first=local_day(found.past_hours[0]),
        last=local_day(found.past_hours[-1]),
        hours=show_number(found.service_hours),
        toll=found.toll,
    )
    caution = _("A lasting shortfall is also a ground for disqualification (REG-9), and makes activations fail.")
    columns = [
        Column(_("Power offered"), lambda row: megawatts(row.mw)),
        Column(_("Pay"), lambda row: euros(row.pay)),
        Column(_("Charges"), lambda row: euros(row.charges)),
        Column(_("Net, before VAT"), lambda row: euros(row.net)),
        Column(_("Unmet energy"), lambda row: Number(row.unmet_mwh, 3, "MWh")),
        Column(_("The allowance runs out on"), "runs_out_on"),
    ]
    lines = [
        Line(_("Pay"), [(row.mw, row.pay) for row in rows], colour="grey", dashed=True),
        Line(_("Net, before VAT"), [(row.mw, row.net) for row in rows]),
    ]
    return [
        Note(f"{summary}\n{caution}" if best.runs_out_on else summary),
        Chart(_("Earnings for each offer"), lines, "MW", "€"),
        Listing(request, "offers", rows, columns, _("Offers compared")),
    ]
