from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from market.interruptibility.models import Order, Provider, RecordedBreach
from market.interruptibility.rules.orders import Forecast
from market.interruptibility.rules.terms import TERMS
from portal.pages.interruptibility.forms import BlocksForm, EvidenceForm, ReductionForm, blocks_field, options_in_use
from portal.web.forms import DayField, LongTextField, MomentField, NumberField, ReasonForm


class CallForm(forms.Form):
    name = forms.CharField(label=_("Name"), max_length=80)
    rules = forms.ChoiceField(label=_("Rule set"), choices=[(name, name) for name in reversed(TERMS)])
    first_day = DayField(label=_("Delivery from"))
    last_day = DayField(label=_("Delivery until"))
    bids_until = MomentField(label=_("Bids until"))
    large_blocks = forms.IntegerField(
        label=_("Blocks of the large product"), help_text=_("90 MW in 2016; 40 MW in 2018.")
    )
    large_start_price = NumberField(label=_("Start price of the large product (€/MW a year)"), decimal_places=2)
    small_blocks = forms.IntegerField(label=_("Blocks of 5 MW"))
    small_start_price = NumberField(label=_("Start price of the 5 MW product (€/MW a year)"), decimal_places=2)
    budget = NumberField(
        label=_("Budget (€)"),
        decimal_places=2,
        required=False,
        help_text=_("For the whole delivery's fixed pay. Participants never see it."),
    )
    tertiary_price = NumberField(label=_("Estimated tertiary price (€/MWh)"), decimal_places=2)
    ka = NumberField(
        label="ka", decimal_places=4, help_text=_("The coefficient of the pay for an execution under option A.")
    )
    kb = NumberField(label="kb", decimal_places=4, help_text=_("The same under option B."))
    kc = NumberField(
        label="kc",
        decimal_places=4,
        required=False,
        help_text=_("The same under option C, which only the 2016 rules have."),
    )


class GroupForm(forms.Form):
    business_group = forms.CharField(
        label=_("Business group"), max_length=140, help_text=_("Supplies with the same name here are blocked together.")
    )


class QualifyForm(BlocksForm, GroupForm):
    large_blocks = blocks_field()
    small_blocks = blocks_field()


class DecisionForm(ReasonForm):
    accept = forms.TypedChoiceField(
        label=_("Decision"),
        choices=[("1", _("Accept")), ("0", _("Refuse"))],
        coerce=lambda value: value == "1",
        widget=forms.RadioSelect,
    )
    field_order = ["accept"]


class BreachForm(EvidenceForm):
    kind = forms.ChoiceField(label=_("Breach"), choices=RecordedBreach.Kind.choices)
    day = DayField(label=_("Day"))
    field_order = ["kind", "day"]


class AnnulForm(ReasonForm):
    breach = forms.ModelChoiceField(RecordedBreach.objects.none(), label=_("Breach"))
    field_order = ["breach"]

    def __init__(self, *args: Any, provider: Provider, **options: Any) -> None:
        super().__init__(*args, **options)
        self.fields["breach"].queryset = provider.breaches.filter(annulled_at=None).defer("file")  # type: ignore[attr-defined]


class ResolutionForm(forms.Form):
    resolution = LongTextField(label=_("The ministry's resolution"), help_text=_("Its reference, date and terms."))
    readmitted = forms.BooleanField(label=_("It may take part in the next season"), required=False)


class SuppliesForm(forms.Form):
    def __init__(self, *args: Any, supplies: list[Provider], **options: Any) -> None:
        super().__init__(*args, **options)
        rows = Provider.objects.filter(pk__in=[one.pk for one in supplies]).select_related("unit", "season")
        self.fields["providers"] = forms.ModelMultipleChoiceField(
            rows, label=_("Supplies"), required=False, widget=forms.CheckboxSelectMultiple
        )


class ApprovalForm(SuppliesForm):
    option = forms.ChoiceField(label=_("Option"), choices=options_in_use)


class PromptForm(ReductionForm):
    start = MomentField(
        label=_("Start"), required=False, help_text=_("Leave it empty for as soon as the notice allows.")
    )
    seen = forms.CharField(required=False, widget=forms.HiddenInput)  # the proposal that was last shown


class OrderForm(SuppliesForm, PromptForm):
    mw = NumberField(
        label=_("MW needed"), required=False, help_text=_("To call by rotation. Or name the supplies below.")
    )
    criterion = forms.ChoiceField(
        label=_("Criterion"), choices=[choice for choice in Order.Criterion.choices if choice[0] != "economic"]
    )
    field_order = ["criterion", "option", "start", "minutes", "mw", "providers"]


class EconomicForm(PromptForm):
    need_mwh = NumberField(label=_("Upward energy needed in the hour (MWh)"))
    tertiary_mwh = NumberField(label=_("Of which tertiary regulation (MWh)"))
    cost_without = NumberField(label=_("Cost of the upward energy with no order (€)"), decimal_places=2)
    cost_of_rest = NumberField(
        label=_("Cost of the upward energy still needed after the order (€)"),
        decimal_places=2,
        help_text=_("The providers' pay for the execution is added to it."),
    )
    day_ahead = NumberField(
        label=_("Day-ahead price (€/MWh)"), decimal_places=2, required=False, help_text=_("Under the 2018 rules only.")
    )

    @staticmethod
    def arguments(data: dict[str, Any]) -> dict[str, Any]:
        forecast = Forecast(**{name: data.pop(name) for name in Forecast.__dataclass_fields__})
        return {**data, "forecast": forecast, "criterion": Order.Criterion.ECONOMIC}


class DrawForm(ReasonForm):
    amount = NumberField(label=_("Amount (€)"), decimal_places=2)
    field_order = ["amount"]
