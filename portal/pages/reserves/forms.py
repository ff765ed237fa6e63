from collections.abc import Iterable
from datetime import datetime
from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from market.foundation.errors import Refused
from market.foundation.identifiers import cups
from market.foundation.time.local import iso
from market.register.models import PhysicalUnit
from market.reserves.grid import Line
from market.reserves.models.gates import hour_name
from market.reserves.product import ZERO, Direction, Kind
from market.reserves.qualification import Plant
from market.reserves.terms import QUARTERS
from portal.web.forms import NumberField

MOST_ROWS = 640  # 80 blocks each way, each with another price in every quarter


def direction_field(**options: Any) -> forms.Field:
    return forms.TypedChoiceField(
        choices=lambda: [(d.value, str(d.label)) for d in Direction], coerce=Direction, **options
    )


def hour_field(hours: Iterable[datetime]) -> forms.Field:
    choices = [(iso(hour), hour_name(hour)) for hour in hours]
    return forms.TypedChoiceField(label=_("Hour of delivery"), choices=choices, coerce=datetime.fromisoformat)


class TableRow(forms.Form):
    """A row of a table of inputs, whose header is the only visible label."""

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        self.add_fields()
        for field in self.fields.values():
            field.widget.attrs["aria-label"] = field.label

    def add_fields(self) -> None:
        pass


class LineForm(TableRow):
    direction = direction_field(label=_("Direction"))
    kind = forms.TypedChoiceField(
        label=_("Kind of bid"), choices=lambda: [(k.value, str(k.label)) for k in Kind], coerce=Kind
    )
    price = NumberField(label="€/MWh", required=False, decimal_places=2)
    line: Line | None = None

    def __init__(self, *args: Any, quarters: list[str], **options: Any) -> None:
        self.quarters = quarters
        super().__init__(*args, **options)

    def add_fields(self) -> None:
        for index, name in enumerate(self.quarters):
            self.fields[f"mw_{index}"] = NumberField(label=f"{name} MW", required=False)
        self.fields["min_mw"] = NumberField(label=_("Minimum MW"), required=False)
        self.fields["group"] = forms.CharField(label=_("Group name"), required=False, max_length=60)
        rest = forms.TextInput({"inputmode": "numeric"})
        self.fields["rest_minutes"] = forms.IntegerField(label=_("Rest (min)"), required=False, widget=rest)

    def clean(self) -> None:
        data = self.cleaned_data
        mw = tuple(data.get(f"mw_{index}") for index in range(QUARTERS))
        if self.errors or (data["price"] is None and not any(mw)):
            return
        if data["price"] is None:
            raise forms.ValidationError({"price": _("Give the price.")})
        optional = (data["min_mw"] or ZERO, data["group"], data["rest_minutes"] or 0)
        self.line = Line(data["direction"], data["kind"], data["price"], mw, *optional)
        for name, message in self.line.faults():
            self.add_error(name, str(message))


class PlantForm(TableRow):
    name = forms.CharField(label=_("Physical unit"), max_length=60)
    generation_mw = NumberField(label=_("Greatest generation (MW)"), required=False, min_value=0)
    consumption_mw = NumberField(label=_("Greatest consumption (MW)"), required=False, min_value=0)
    supplies = forms.CharField(label=_("CUPS, with commas between them"), required=False)

    def clean_supplies(self) -> tuple[str, ...]:
        try:
            return tuple(
                cups(code) for code in self.cleaned_data["supplies"].replace(";", ",").split(",") if code.strip()
            )
        except Refused as refusal:
            raise forms.ValidationError(str(refusal)) from None

    @property
    def plant(self) -> Plant:
        data = self.cleaned_data
        return Plant(data["name"], data["generation_mw"] or ZERO, data["consumption_mw"] or ZERO, data["supplies"])


class WithRows(forms.Form):
    """A form with a table of rows, which is valid only if they are."""

    rows: Any

    def make_rows(self, row: type[TableRow], extra: int, initial: Any = None, **options: Any) -> None:
        factory = forms.formset_factory(row, extra=extra, max_num=MOST_ROWS, absolute_max=MOST_ROWS, validate_max=True)
        given = {"data": self.data} if self.is_bound else {"initial": initial}
        self.rows = factory(prefix="rows", form_kwargs=options, **given)

    def clean(self) -> None:
        if not self.rows.is_valid():
            raise forms.ValidationError(
                [_("Nothing was sent. Correct the marked cells."), *self.rows.non_form_errors()]
            )


class GridForm(WithRows):
    hours = forms.IntegerField(
        label=_("Hours in a row"),
        initial=1,
        min_value=1,
        max_value=48,
        help_text=_("With more than one, the same bids replace yours in the hours that follow too."),
    )

    def __init__(self, *args: Any, quarters: list[str], lines: list[Line], **options: Any) -> None:
        super().__init__(*args, **options)
        initial = [
            {name: value or None for name, value in vars(line).items()}
            | {"price": line.price}
            | {f"mw_{index}": mw for index, mw in enumerate(line.mw)}
            for line in lines
        ]
        self.make_rows(LineForm, max(2, 6 - len(lines)), initial, quarters=quarters)


class ApplicationForm(WithRows):
    kind = forms.ChoiceField(label=_("Type"), choices=PhysicalUnit.Kind.choices)

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        self.make_rows(PlantForm, 3)


class LimitsForm(forms.Form):
    generation_mw = NumberField(label=_("Greatest generation (MW)"), min_value=0)
    consumption_mw = NumberField(label=_("Greatest consumption (MW)"), min_value=0)


class FileForm(forms.Form):
    file = forms.FileField(label=_("File"))
