import re
from typing import Any

from django import forms
from django.db.models import QuerySet
from django.utils.translation import gettext_lazy as _

from market.alerts.models import Alert, Webhook
from market.register.models import Unit


class LinesField(forms.CharField):
    """A short list, one item a line."""

    widget = forms.Textarea({"rows": 3})

    def prepare_value(self, value: Any) -> Any:
        return "\n".join(value) if isinstance(value, list) else value

    def clean(self, value: Any) -> list[str]:
        return [item.strip() for item in re.split(r"[\n,;]", super().clean(value)) if item.strip()]


class ContactForm(forms.Form):
    name = forms.CharField(label=_("Name"), max_length=120, help_text=_("A person or a desk, such as a control room."))
    phones = LinesField(
        label=_("Phones"), max_length=200, help_text=_("One a line, up to 3: at least one fixed line and one mobile.")
    )
    emails = LinesField(label=_("Emails"), max_length=800, help_text=_("One a line, up to 3."))
    cups = forms.CharField(
        label=_("CUPS of its site"),
        required=False,
        max_length=40,
        help_text=_("For a site's own contact, who gets only its unit's alerts. Leave it empty for your company's."),
    )
    language = forms.ChoiceField(label=_("Language of the alerts"), choices=[("es", "Español"), ("en", "English")])


class GatewayForm(forms.Form):
    name = forms.CharField(label=_("Name"), max_length=80)
    url = forms.CharField(
        label=_("Web address"),
        max_length=300,
        help_text=_("It begins with https:// and answers by itself: redirects are not followed."),
    )


class WebhookForm(GatewayForm):
    kind = forms.ChoiceField(
        label=_("Type"),
        choices=Webhook.Kind.choices,
        widget=forms.RadioSelect,
        help_text=_("A control centre gets the set point and echoes it. A gateway also gets the phones to call."),
    )


class UnitsForm(forms.Form):
    def __init__(self, *args: Any, units: QuerySet[Unit], **options: Any) -> None:
        super().__init__(*args, **options)
        self.fields["units"] = forms.ModelMultipleChoiceField(
            units, label=_("Units"), widget=forms.CheckboxSelectMultiple
        )


class EchoForm(forms.Form):
    set_point = forms.IntegerField(required=False, widget=forms.HiddenInput)


class PhoneForm(forms.Form):
    name = forms.CharField(label=_("Who answered"), max_length=120)
    set_point = forms.IntegerField(label=_("Set point that they repeated"), min_value=0, max_value=1)

    def __init__(self, *args: Any, alert: Alert, **options: Any) -> None:
        super().__init__(*args, **options)
        if alert.set_point is None:
            del self.fields["set_point"]
