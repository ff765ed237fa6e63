from collections.abc import Sequence
from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from market.credentials.queries import kept_by
from market.foundation.access import COMPANY_ROLES, STAFF_ROLES, Role
from market.participants.models import User
from portal.web.forms import ReasonForm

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
_TOKEN_CHOICES = {
    "keep_tokens": (
        False,
        _("API tokens to keep"),
        _("If this person stops being an administrator, their tokens are revoked, except those that you tick."),
    ),
    "revoke_tokens": (
        True,
        _("Control-centre links to revoke too"),
        _("These only send data and answer orders, so they stay unless you tick them. Revoking one cuts its link."),
    ),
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
    is_active = forms.BooleanField(
        label=_("May sign in"), help_text=_("It applies to this organisation alone."), required=False
    )

    def __init__(self, *args: Any, user: User, **options: Any) -> None:
        super().__init__(*args, **options)
        self.initial = {"role": user.role, "is_active": user.is_active}
        self.fields["role"] = _role_field(STAFF_ROLES if user.is_staff else COMPANY_ROLES)
        self.order_fields(["role"])
        tokens = list(kept_by(user))
        for name, (links, label, advice) in _TOKEN_CHOICES.items():
            if choices := [(t.pk, f"{t} · {', '.join(t.scopes)}") for t in tokens if t.is_link == links]:
                self.fields[name] = forms.TypedMultipleChoiceField(
                    label=label,
                    help_text=advice,
                    choices=choices,
                    coerce=int,
                    required=False,
                    widget=forms.CheckboxSelectMultiple,
                )


class AdministratorForm(ReasonForm):
    email = forms.EmailField(
        label=_("Email"),
        max_length=254,
        help_text=_("One of the company's people is promoted. Anyone else is invited."),
    )
    replace = forms.BooleanField(
        label=_("Deactivate its present administrators"),
        help_text=_("Their invitations end, and their API tokens too, except a control centre's link."),
        required=False,
    )
    field_order = ["email", "replace"]


class BillingEmailForm(forms.Form):
    billing_email = forms.EmailField(label=_("Email for invoices"), max_length=254)
