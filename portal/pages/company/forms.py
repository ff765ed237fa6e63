from collections.abc import Sequence
from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from market.foundation.access import COMPANY_ROLES, STAFF_ROLES, Role
from market.participants.models import User

_DUTIES = {
    Role.ADMINISTRATOR: _("everything, and manages people"),
    Role.TRADER: _("registers supply points, bids, declares outages and sends data"),
    Role.FINANCE: _("reviews settlements, claims, and accepts invoices"),
    Role.VIEWER: _("reads everything and changes nothing"),
    Role.OPERATOR: _("takes every decision"),
    Role.OPERATOR_FINANCE: _("invoices and payments; reads settlements and cost allocation"),
    Role.DISPATCHER: _("gives, withdraws and ends activation orders"),
    Role.AUDITOR: _("reads everything and changes nothing"),
}


def _role_field(roles: Sequence[Role]) -> forms.ChoiceField:
    choices = [(role.value, f"{role.label}: {_DUTIES[role]}") for role in roles]
    return forms.ChoiceField(label=_("Role"), choices=choices, widget=forms.RadioSelect)


class InvitationForm(forms.Form):
    email = forms.EmailField(label=_("Email"), max_length=254)

    def __init__(self, *args: Any, roles: Sequence[Role] = COMPANY_ROLES, **options: Any) -> None:
        super().__init__(*args, **options)
        self.fields["role"] = _role_field(roles)


class AccessForm(forms.Form):
    is_active = forms.BooleanField(label=_("May sign in"), required=False)

    def __init__(self, *args: Any, user: User, **options: Any) -> None:
        super().__init__(*args, **options)
        self.initial = {"role": user.role, "is_active": user.is_active}
        self.fields["role"] = _role_field(STAFF_ROLES if user.is_staff else COMPANY_ROLES)
        self.order_fields(["role"])


class BillingEmailForm(forms.Form):
    billing_email = forms.EmailField(label=_("Email for invoices"), max_length=254)
