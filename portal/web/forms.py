"""Form fields that take what Spaniards type, and the link between a form and an operation's refusal."""

from collections.abc import Callable
from datetime import UTC, date, datetime
from decimal import Decimal
from typing import Any

from django import forms
from django.core.files.uploadedfile import UploadedFile
from django.forms.renderers import TemplatesSetting
from django.utils.translation import gettext_lazy as _

from market.foundation import identifiers
from market.foundation.errors import Problem, Refused
from market.foundation.numbers import parse_number, plain, rounded
from market.foundation.tables import limits
from market.foundation.text import language

YEARS = range(2000, 2100)


class Renderer(TemplatesSetting):
    form_template_name = "forms/form.html"
    field_template_name = "forms/field.html"


def sometimes_required(field: forms.Field) -> forms.Field:
    """Not marked "optional", because the operation needs it in most cases. Its help says when."""
    field.required = False
    vars(field)["sometimes_required"] = True
    return field


def _as_field_error(parse: Callable[[], Any]) -> Any:
    try:
        return parse()
    except Refused as refusal:
        raise forms.ValidationError(str(refusal)) from None


class NumberField(forms.DecimalField):
    """Takes `12,5`, `12.5` and `1.250,50`. A lone `1.500` in Spanish, or `1,500` in English, is asked about."""

    def __init__(self, *, max_digits: int = 12, decimal_places: int = 3, **options: Any) -> None:
        options.setdefault("widget", forms.TextInput({"inputmode": "decimal", "autocomplete": "off"}))
        super().__init__(max_digits=max_digits, decimal_places=decimal_places, **options)

    def to_python(self, value: Any) -> Any:
        if value is None or isinstance(value, Decimal):
            return value
        typed = str(value).strip()
        if not typed:
            return None
        own_mark = "," if language() == "es" else "."
        number = _as_field_error(lambda: parse_number(typed, own_mark if own_mark in typed else None))  # type: ignore[arg-type]
        exact = rounded(number, self.decimal_places or 0)
        return exact if exact == number and abs(number) < 1e9 else Decimal(plain(number))

    def prepare_value(self, value: Any) -> Any:
        if isinstance(value, Decimal):
            return plain(value).replace(".", "," if language() == "es" else ".")
        return value


def _check_year(value: date | None) -> None:
    if value is not None and value.year not in YEARS:
        raise forms.ValidationError(_("Give a year between 2000 and 2099."))


class DayField(forms.DateField):
    widget = forms.DateInput({"type": "date"}, format="%Y-%m-%d")
    default_validators = [_check_year]


class MonthField(forms.DateField):
    """Gives the month's first day."""

    widget = forms.DateInput({"type": "month", "placeholder": "2026-01"}, format="%Y-%m")
    input_formats = ["%Y-%m", "%m/%Y"]
    default_validators = [_check_year]


class MomentField(forms.DateTimeField):
    """A time in Madrid, given back in UTC."""

    widget = forms.DateTimeInput({"type": "datetime-local"}, format="%Y-%m-%dT%H:%M")

    def to_python(self, value: Any) -> datetime | None:
        moment = super().to_python(value)
        _check_year(moment)
        return moment and moment.astimezone(UTC)


class LongTextField(forms.CharField):
    widget = forms.Textarea({"rows": 4})

    def __init__(self, *, max_length: int = 4000, **options: Any) -> None:
        super().__init__(max_length=max_length, **options)


class TableFileField(forms.FileField):
    """A spreadsheet that is read whole into memory."""

    def validate(self, value: Any) -> None:
        super().validate(value)
        if value and value.size > limits.TABLE_BYTES:
            raise forms.ValidationError(_("The file is over %(mb)s MB.") % {"mb": limits.TABLE_BYTES // limits.MB})


class _IdentifierField(forms.CharField):
    check: Callable[[str], str]

    def to_python(self, value: Any) -> str:
        typed = super().to_python(value)
        return str(_as_field_error(lambda: type(self).check(typed))) if typed else ""


class CupsField(_IdentifierField):
    check = staticmethod(identifiers.cups)


class NifField(_IdentifierField):
    check = staticmethod(identifiers.nif)


class IbanField(_IdentifierField):
    check = staticmethod(identifiers.iban)


class ReasonForm(forms.Form):
    reason = LongTextField(label=_("Reason"), help_text=_("The other party will read this."))


def content_of(file: UploadedFile, most: int) -> bytes:
    """Of a file over `most` bytes, only enough for the operation to refuse it."""
    return file.read(most + 1)


def add_refusal(form: forms.BaseForm, refusal: Refused) -> list[Problem]:
    """Put each problem beside its field. Those that have a place in a file are returned instead."""
    placed = []
    for problem in refusal.problems:
        if problem.place:
            placed.append(problem)
        else:
            form.add_error(problem.field if problem.field in form.fields else None, str(problem.message))
    return placed
