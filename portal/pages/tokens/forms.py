from datetime import timedelta
from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from market.credentials.scopes import Scope, offered
from market.foundation.time import clock
from market.participants.models import Company
from portal.web.forms import DayField


class TokenForm(forms.Form):
    name = forms.CharField(label=_("Name"), max_length=80, help_text=_("The program or system that will use it."))
    scopes = forms.MultipleChoiceField(
        label=_("Scopes"), widget=forms.CheckboxSelectMultiple, help_text=_("Give it only those that it needs.")
    )
    last_day = DayField(label=_("Last day of use"), initial=lambda: clock.today() + timedelta(days=365))
    control_centre = forms.BooleanField(
        label=_("It is for our control centre"),
        required=False,
        help_text=_("Once the operator approves it, the series that it sends count at once."),
    )

    def __init__(self, *args: Any, company: Company, **options: Any) -> None:
        super().__init__(*args, **options)
        field: Any = self.fields["scopes"]
        field.choices = [(scope.value, f"{scope.label} ({scope.value})") for scope in offered(company)]
        if Scope.DATA not in offered(company):
            del self.fields["control_centre"]
