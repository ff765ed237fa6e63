"""The forms of the operator's screens."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from market.reserves.terms import QUARTERS, quarter_starts
from portal.pages.reserves.forms import direction_field
from portal.web.forms import DayField, LongTextField, MomentField, NumberField, ReasonForm
from portal.web.values import clock_time


class TrialForm(forms.Form):
    day = DayField(label=_("Day of the test"))
    up_mw = NumberField(label=_("Upward MW delivered"))
    down_mw = NumberField(label=_("Downward MW delivered"))
    minutes = forms.IntegerField(label=_("Minutes to full activation"), help_text=_("30 at most, to pass."))
    passed = forms.BooleanField(label=_("Test passed"), required=False)
    notes = LongTextField(label=_("Remarks"), required=False)


class QualifyForm(forms.Form):
    day = DayField(label=_("Bids from"), required=False, help_text=_("As soon as possible, if empty."))


class NoticeForm(ReasonForm):
    until = DayField(label=_("Last day to improve"))


class SecurityForm(ReasonForm):
    start = MomentField(label=_("Start"))
    end = MomentField(label=_("End"))
    least_mw = NumberField(
        label=_("Lowest net programme"), required=False, help_text=_("In MW. Consumption is negative.")
    )
    most_mw = NumberField(
        label=_("Highest net programme"), required=False, help_text=_("In MW. Consumption is negative.")
    )
    field_order = ["start", "end", "least_mw", "most_mw"]


class TermsForm(forms.Form):
    uses_platform = forms.BooleanField(
        label=_("A platform clears the gates"),
        required=False,
        help_text=_("You then export each gate and import its results. Otherwise the area is cleared here (RR-4)."),
    )
    opening_hour = forms.IntegerField(label=_("Hour at which bids open, the day before"))
    close_minutes = forms.IntegerField(label=_("Bids close (minutes ahead)"))
    programme_minutes = forms.IntegerField(label=_("Programmes are due, and bids validated (minutes ahead)"))
    results_minutes = forms.IntegerField(label=_("Results are due (minutes ahead)"))
    most_blocks = forms.IntegerField(label=_("Blocks for each unit, direction and hour"))
    congestion_percent = NumberField(label=_("Spain's share of congestion income (percent)"), decimal_places=2)
    operator_code = forms.CharField(label=_("The operator's code in market documents"), help_text=_("Its EIC code."))


class QuartersForm(forms.Form):
    """The same fields for each quarter of an hour, and some words about them all."""

    def __init__(self, *args: Any, hour: datetime, rows: Sequence[Mapping[str, Any]], **options: Any) -> None:
        super().__init__(*args, **options)
        self._starts = quarter_starts(hour)
        for index, start in enumerate(self._starts):
            for name, field in self.row_fields().items():
                field.widget.attrs["aria-label"] = f"{field.label} {clock_time(start)}"
                field.initial = rows[index].get(name) if index < len(rows) else None
                self.fields[f"{name}_{index}"] = field

    def row_fields(self) -> dict[str, forms.Field]:
        raise NotImplementedError

    @property
    def quarters(self) -> list[tuple[str, list[Any]]]:
        names = list(self.row_fields())
        return [(clock_time(start), [self[f"{name}_{i}"] for name in names]) for i, start in enumerate(self._starts)]

    def cleaned_rows(self) -> list[dict[str, Any]]:
        return [{name: self.cleaned_data[f"{name}_{i}"] for name in self.row_fields()} for i in range(QUARTERS)]


class NeedsForm(QuartersForm):
    words = LongTextField(
        label=_("Emergency"),
        required=False,
        help_text=_("Say why, if the system's security requires a need above the bids. Otherwise it is cut to them."),
    )

    def row_fields(self) -> dict[str, forms.Field]:
        return {
            "direction": direction_field(label=_("Direction")),
            "mw": NumberField(label=_("Need (MW)"), required=False),
            "tolerance_mw": NumberField(label=_("Tolerance band (MW)"), required=False),
            "limit_price": NumberField(label=_("Elastic price (€/MWh)"), required=False, decimal_places=2),
        }


class InterconnectionForm(QuartersForm):
    words = LongTextField(label=_("Why flow control is asked for"), required=False)

    def row_fields(self) -> dict[str, forms.Field]:
        return {
            "import_mw": NumberField(label=_("Import capacity (MW)"), required=False),
            "export_mw": NumberField(label=_("Export capacity (MW)"), required=False),
            "control_mw": NumberField(label=_("Flow control (MW)"), required=False),
            "control_direction": direction_field(label=_("Direction in Spain")),
        }
