from typing import Any

from django import forms
from django.db.models import QuerySet
from django.utils.translation import gettext_lazy as _

from market.activations import distributors
from market.activations.models import Activation
from market.foundation.services import Service
from market.register.models import Unit
from portal.pages.alerts.forms import UnitsForm
from portal.web.forms import LongTextField, MomentField, NumberField, ReasonForm, sometimes_required


def _conditions() -> LongTextField:
    return LongTextField(
        label=_("Operating conditions"),
        initial=_("Upward tertiary reserve below the required level."),
        widget=forms.Textarea({"rows": 2}),
        help_text=_("They go in the regulator's monthly report. Providers do not see them."),
    )


class CodesField(forms.MultipleChoiceField):
    """Unit codes, which the operation checks against the awards of that moment."""

    def valid_value(self, value: str) -> bool:
        return True


class DispatchForm(forms.Form):
    needed_mw = NumberField(label=_("MW needed"))
    reason = _conditions()
    skip = CodesField(required=False)
    passed_over = sometimes_required(forms.CharField(label=_("Why the ticked units are passed over"), max_length=200))
    expected = forms.CharField(required=False)


class OutOfTurnForm(UnitsForm):
    reason = _conditions()

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        self.order_fields(["units"])


class SheddingForm(forms.Form):
    unit = forms.ModelChoiceField(Unit.objects.filter(service=Service.SRAD).exclude(qualified_at=None), label=_("Unit"))
    start = MomentField(label=_("Start"))
    end = MomentField(label=_("End"))
    note = LongTextField(label=_("What happened"))


class DepartureForm(forms.Form):
    installation = forms.CharField(label=_("Generation or storage"), max_length=200)
    mw = NumberField(label=_("MW off its programme"), help_text=_("Output lost, or consumption that storage added."))
    note = LongTextField(label=_("What happened"))


class GridNameForm(forms.Form):
    name = forms.ChoiceField(label=_("Name in the register"))
    company = forms.ModelChoiceField(distributors.companies(), label=_("Distributor"))

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        names = sorted(distributors.owners().items(), key=lambda pair: (pair[1] is not None, pair[0]))
        self.fields["name"].choices = [(name, name) for name, _owner in names]  # type: ignore[attr-defined]


class ActivationsField(forms.ModelMultipleChoiceField[Activation]):
    def label_from_instance(self, obj: Activation) -> str:
        return f"{obj.unit.code} · {obj.unit.company.name}"


class CorrectionForm(ReasonForm):
    """Every unit that the correction can reach is ticked at first."""

    def __init__(self, *args: Any, rows: QuerySet[Activation], **options: Any) -> None:
        super().__init__(*args, **options)
        self.fields["activations"] = ActivationsField(
            rows.select_related("unit__company"), label=_("Units"), widget=forms.CheckboxSelectMultiple, initial=rows
        )
        self.order_fields(["activations"])
