"""The public home: who can take part, what is asked, what a failure costs, and what it might earn."""

from decimal import Decimal

from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from market.auctions import queries, results
from market.auctions.models import Auction
from market.foundation.time import clock
from market.rule_sets import rule_set_of_year
from portal.web.values import euros, megawatts, percent, sentence, whole_euros

EXAMPLE_MW = Decimal(5)


class EstimateForm(forms.Form):
    mw = forms.DecimalField(
        label=gettext_lazy("MW that you could cut"), min_value=1, max_value=5000, decimal_places=1, localize=True
    )


def welcome(request: HttpRequest) -> HttpResponse:
    rules = rule_set_of_year(clock.today().year)
    form = EstimateForm(request.GET if "mw" in request.GET else None, initial={"mw": EXAMPLE_MW})
    mw = form.cleaned_data["mw"] if form.is_valid() else EXAMPLE_MW
    short = _("Power that you lack in an hour is charged at {k} times its price.")
    if rules.allowance is not None:
        short = _(
            "Power that you lack in an hour loses its pay. Past {share} of your commitment, it costs {k} times that."
        )
    context = {
        "least": megawatts(rules.smallest_block_mw),
        "minutes": rules.notice_minutes,
        "hours": rules.hours_held + 1,  # with the hour in which it starts
        "shortfall": sentence(short, share=percent(rules.allowance or Decimal(0)), k=rules.shortfall_factor),
        "energy_factor": rules.energy_penalty_factor,
        "form": form,
    }
    return render(request, "home/welcome.html", context | _estimate(mw))


def _estimate(mw: Decimal) -> dict[str, object]:
    """At the last public price, over that auction's hours. Nothing, until an auction has had one."""
    for auction in queries.called().filter(state=Auction.State.FINAL).order_by("-first_day"):
        if (totals := results.public_totals(auction)) and totals.price:
            amount = whole_euros(results.pay(mw, totals.price, totals.hours))
            basis = _("In {name}: {hours} hours at {price} a MW, always available. The next price will differ.")
            return {
                "estimate": sentence(_("{mw} would have earned {amount}."), mw=megawatts(mw), amount=amount),
                "basis": sentence(basis, name=auction.name, hours=Decimal(totals.hours), price=euros(totals.price)),
            }
    return {}
