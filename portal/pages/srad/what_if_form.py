"""What a bidder asks of the comparison of offers."""

from typing import Any

from django import forms
from django.http import QueryDict
from django.utils.translation import gettext_lazy as _

from market.auctions import queries as auctions
from market.auctions import results
from market.auctions.models import Auction
from market.foundation.access import Actor
from market.register import queries as register
from market.register.models import Unit
from portal.web.forms import NumberField
from settlement.srad.what_if import recent_energy_price


class WhatIfForm(forms.Form):
    unit = forms.ModelChoiceField(Unit.objects.none(), label=_("Unit"), empty_label=None)
    auction = forms.ModelChoiceField(Auction.objects.none(), label=_("Auction"), empty_label=None)
    price = NumberField(
        label=_("Marginal price that you expect (€/MW·h)"),
        help_text=_("Every winner is paid this price, whatever it bid."),
        decimal_places=2,
        max_digits=8,
    )
    energy_price = NumberField(
        label=_("Energy (€/MWh)"),
        help_text=_("The price paid for activations. Leave it empty to leave them out."),
        required=False,
        decimal_places=2,
        max_digits=8,
    )
    activation_hours = forms.IntegerField(
        label=_("Hours activated"), help_text=_("By default, the call's estimate."), required=False
    )
    least = NumberField(
        label=_("From (MW)"), help_text=_("By default, the smallest block."), required=False, min_value=0, max_digits=8
    )
    most = NumberField(
        label=_("Up to (MW)"),
        help_text=_("By default, the qualified power."),
        required=False,
        min_value=0,
        max_digits=8,
    )

    def __init__(self, data: Any, actor: Actor, initial: dict[str, Any] | None = None) -> None:
        super().__init__(data, initial=initial)
        self.units, self.for_staff = register.units(actor), actor.is_staff
        self.auctions = auctions.called().exclude(state=Auction.State.CANCELLED).order_by("-first_day")
        self.fields["unit"].queryset = self.units  # type: ignore[attr-defined]
        self.fields["auction"].queryset = self.auctions  # type: ignore[attr-defined]

    @classmethod
    def asked(cls, query: QueryDict, actor: Actor) -> "WhatIfForm":
        """A link from the menu, a call or a bid names no price, and only fills the form in."""
        if "price" in query:
            return cls(query, actor)
        chosen = {name: query.get(name) for name in ("unit", "auction")}
        return cls(None, actor, chosen | {"price": results.last_price(), "energy_price": recent_energy_price()})

    def question(self) -> dict[str, Any] | None:
        """The arguments of `what_if`: as they were sent, or as the form suggests them."""
        if self.is_bound:
            return self.cleaned_data if self.is_valid() else None
        if self.for_staff and not self.initial["unit"]:  # no unit is theirs, so none is the obvious one
            return None
        found = {"least": None, "most": None, **self.initial}
        for name, rows in (("unit", self.units), ("auction", self.auctions)):
            try:
                found[name] = self.fields[name].to_python(self.initial[name]) or rows.first()
            except forms.ValidationError:
                return None
        return None if None in (found["unit"], found["auction"], found["price"]) else found

    @property
    def rows(self) -> list[list[forms.BoundField]]:
        names = (("unit", "auction", "price"), ("energy_price", "activation_hours", "least", "most"))
        return [[self[name] for name in row] for row in names]
