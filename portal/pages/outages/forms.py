import hashlib
from typing import Any

from django import forms
from django.db.models import QuerySet
from django.utils.translation import gettext_lazy as _

from market.outages import power, rules
from market.outages.models import Plan, Stated, Unavailability
from market.register.models import PhysicalUnit
from portal.web.forms import LongTextField, MomentField, NumberField


class PhysicalUnitField(forms.ModelChoiceField[PhysicalUnit]):
    def label_from_instance(self, obj: PhysicalUnit) -> str:
        return f"{obj.name} ({obj.unit.code})"


class OutageForm(forms.Form):
    physical_unit = PhysicalUnitField(None, label=_("Physical unit"))
    start = MomentField(label=_("Start"))
    end = MomentField(label=_("End"))
    mw = NumberField(label=_("MW not available"), required=False, help_text=_("Give one of the two powers."))
    remaining_mw = NumberField(label=_("Or MW that remain"), required=False)
    reason = forms.ChoiceField()
    comment = LongTextField(label=_("Description"), required=False, max_length=rules.LONGEST_COMMENT)
    reviewed = forms.CharField(widget=forms.HiddenInput, required=False)

    def __init__(self, *args: Any, choices: QuerySet[PhysicalUnit], old: Stated | None = None, **options: Any) -> None:
        super().__init__(*args, **options)
        self.old = old
        field = self.fields["physical_unit"]
        assert isinstance(field, PhysicalUnitField)
        if len(choices) == 1:
            field.empty_label = None
        field.queryset = choices

    @property
    def terms(self) -> rules.Terms:
        data = self.cleaned_data
        start, end = (self._unless_untouched(name) for name in ("start", "end"))
        mw = power.lost_mw(data["physical_unit"], data["mw"], data["remaining_mw"], self.old)
        return rules.Terms(start, end, mw, data["reason"], data["comment"])

    def is_reviewed(self) -> bool:
        """Whether the cost was shown for exactly these values. If not, it is about to be."""
        mark = hashlib.sha256(repr((self.cleaned_data["physical_unit"].pk, self.terms)).encode()).hexdigest()
        self.data = {**dict(self.data.items()), "reviewed": mark}
        return bool(self.cleaned_data["reviewed"] == mark)

    def _unless_untouched(self, name: str) -> Any:
        """The field shows no seconds, and must not drop those of a stored time."""
        before, typed = self.initial.get(name), self.cleaned_data[name]
        return before if before and before.replace(second=0, microsecond=0) == typed else typed


class PlanForm(OutageForm):
    reason = forms.ChoiceField(label=_("What kind of work is it?"), choices=Plan.Reason.choices)


class UnavailabilityForm(OutageForm):
    reason = forms.ChoiceField(
        label=_("Reason"),
        choices=Unavailability.Reason.choices,
        widget=forms.RadioSelect,
        help_text=_("Work that no accepted plan covers is declared as a shutdown."),
    )


class UploadForm(forms.Form):
    file = forms.FileField(label=_("Spreadsheet"), help_text=_("Excel, OpenDocument or CSV."))


class ConfirmUploadForm(forms.Form):
    lines = forms.CharField(widget=forms.HiddenInput)
