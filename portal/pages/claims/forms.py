from typing import Any

from django import forms
from django.utils.text import format_lazy
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from market.claims import kinds, operations
from market.foundation.checks import MOST_MEGABYTES
from market.foundation.tables.limits import MB
from portal.web.forms import LongTextField, content_of


class _SeveralFiles(forms.FileInput):
    allow_multiple_selected = True


class AttachmentsField(forms.FileField):
    """Gives each file as its name and content. It reads only enough of one to know that it is too large."""

    widget = _SeveralFiles

    def __init__(self) -> None:
        limits = {"files": operations.MOST_FILES, "size": MOST_MEGABYTES}
        advice = format_lazy(_("Up to {files} files, of {size} MB each."), **limits)
        super().__init__(label=_("Attachments"), required=False, help_text=advice)

    def clean(self, data: Any, initial: Any = None) -> list[operations.File]:
        most = MOST_MEGABYTES * MB
        return [(file.name, content_of(file, most)) for file in (data or [])[: operations.MOST_FILES + 1]]


class _WithAttachments(forms.Form):
    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        self.fields["files"] = AttachmentsField()


class ClaimForm(_WithAttachments):
    text = LongTextField(label=_("What is wrong, and what do you ask for?"))


class CommentForm(_WithAttachments):
    text = LongTextField(label=_("Comment"))


class AdditionForm(_WithAttachments):
    text = LongTextField(label=_("What did the operator not take into account?"))


class DisagreementForm(forms.Form):
    text = LongTextField(label=_("Why do you disagree?"))


class DecisionForm(forms.Form):
    upheld = forms.TypedChoiceField(
        label=_("Decision"),
        choices=[("yes", _("Uphold the claim")), ("no", _("Dismiss the claim"))],
        coerce=lambda choice: choice == "yes",
        widget=forms.RadioSelect,
    )
    reply = LongTextField(label=pgettext_lazy("claim", "Reply"), help_text=_("The other party will read this."))

    def __init__(self, *args: Any, remedy: kinds.Remedy | None, **options: Any) -> None:
        super().__init__(*args, **options)
        if remedy:
            advice = _("Only if you uphold the claim.")
            self.fields["remedy"] = forms.BooleanField(label=str(remedy.label), required=False, help_text=advice)
