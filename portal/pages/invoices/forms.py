from datetime import date
from typing import Any

from django import forms
from django.db.models import Q, QuerySet
from django.utils.translation import gettext_lazy as _

from market.foundation.services import service_choices
from portal.web.forms import IbanField, NifField
from portal.web.values import month_name
from settlement.invoices.models import COST, Acceptance
from settlement.payments.models import PaymentState


class InvoiceFilter(forms.Form):
    """What the list, the zip and the register show."""

    first = forms.TypedChoiceField(label=_("From month"), coerce=date.fromisoformat, required=False)
    last = forms.TypedChoiceField(label=_("To month"), coerce=date.fromisoformat, required=False)
    company = forms.ChoiceField(label=_("Company"), required=False)
    service = forms.ChoiceField(label=_("Service"), required=False)
    cost = forms.TypedChoiceField(label=_("Type"), coerce=int, empty_value=None, required=False)
    acceptance = forms.ChoiceField(label=_("Acceptance"), required=False)
    payment = forms.ChoiceField(label=_("Payment"), required=False)

    LOOKUPS = {"first": "month__gte", "last": "month__lte", "payment": "payment_state"}

    def __init__(self, data: Any, invoices: QuerySet[Any], with_company: bool) -> None:
        super().__init__(data)
        self.invoices = invoices
        months = invoices.order_by("-month").values_list("month", flat=True).distinct()
        periods = [(month.isoformat(), month_name(month)) for month in months]
        choices = {
            "first": periods,
            "last": periods,
            "company": invoices.order_by("company__name").values_list("company", "company__name").distinct(),
            "service": service_choices(),
            "cost": [("0", _("In a provider's name")), ("1", _("To a BRP, for its share of the cost"))],
            "acceptance": Acceptance.choices,
            "payment": PaymentState.choices,
        }
        for name, options in choices.items():
            self.fields[name].choices = [("", _("All")), *options]  # type: ignore[attr-defined]
        if not with_company:
            del self.fields["company"]

    def chosen(self) -> QuerySet[Any]:
        if not self.is_valid():
            return self.invoices.none()
        values = dict(self.cleaned_data)
        direction = {None: Q(), 0: ~COST, 1: COST}[values.pop("cost")]
        asked = {self.LOOKUPS.get(name, name): value for name, value in values.items() if value}
        return self.invoices.filter(direction, **asked)


class TaxDataForm(forms.Form):
    name = forms.CharField(label=_("Legal name"), max_length=140)
    nif = NifField(label=_("NIF"))
    address = forms.CharField(label=_("Address"), max_length=200)
    postcode = forms.CharField(label=_("Postcode"), max_length=10)
    city = forms.CharField(label=_("Town"), max_length=80)
    province = forms.CharField(label=_("Province"), max_length=80)
    iban = IbanField(label=_("IBAN"))
