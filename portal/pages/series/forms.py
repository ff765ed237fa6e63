from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.utils.text import format_lazy
from django.utils.translation import gettext_lazy as _

from market.foundation.access import Actor
from market.foundation.tables import limits
from market.foundation.tables.sources import Source
from market.register.queries import units
from portal.files.spreadsheets import source_of
from portal.pages.series.words import KINDS, PARTICIPANT_KINDS
from settlement.metering.series import Kind


class _DropZone(forms.FileInput):
    allow_multiple_selected = True


class _FilesField(forms.FileField):
    def clean(self, data: Any, initial: Any = None) -> list[Source]:
        if not data:
            raise ValidationError(_("Choose at least one file."))
        return [source_of(file) for file in data]


class SendForm(forms.Form):
    files = _FilesField(  # type: ignore[assignment]
        label=_("Files"),
        widget=_DropZone,
        help_text=format_lazy(
            _("Drop one or many files here, or a zip, as you have them. Up to {size} MB at a time."),
            size=limits.UPLOAD_BYTES // limits.MB,
        ),
    )
    unit: forms.Field = forms.ModelChoiceField(
        None,
        label=_("Unit"),
        required=False,
        empty_label=_("As the files say"),
        help_text=_("Needed only if a file does not name its unit, or two units have a UF of the same name."),
    )
    kind = forms.TypedChoiceField(
        label=_("What the files hold"),
        required=False,
        coerce=Kind,
        empty_value=None,
        help_text=_("Needed only if a file's columns do not say it."),
    )

    def __init__(self, *args: Any, actor: Actor, **options: Any) -> None:
        super().__init__(*args, **options)
        kinds = KINDS if actor.is_staff else PARTICIPANT_KINDS
        self.fields["unit"].queryset = units(actor, None)  # type: ignore[attr-defined]
        self.fields["kind"].choices = [("", _("As the files say")), *((kind.value, KINDS[kind]) for kind in kinds)]  # type: ignore[attr-defined]
