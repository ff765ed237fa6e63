from dataclasses import fields

from allauth.account import forms as account_forms
from django import forms
from django.contrib.auth.password_validation import validate_password
from django.utils.translation import gettext_lazy as _

from market.participants import queries
from market.participants.models import Company, User
from market.participants.rules import CompanyDetails
from portal.web.forms import IbanField, NifField, sometimes_required


def _password_field() -> forms.CharField:
    return forms.CharField(
        label=_("Password"),
        help_text=_("At least 10 characters."),
        strip=False,
        max_length=200,
        validators=[validate_password],
        widget=forms.PasswordInput({"autocomplete": "new-password"}, render_value=True),
    )


class ApplicationForm(forms.Form):
    name = forms.CharField(label=_("Legal name"), max_length=140)
    nif = NifField(label=_("NIF"))
    kind = forms.ChoiceField(label=_("Type"), choices=Company.Kind.choices)
    code = forms.CharField(
        label=_("Code"),
        max_length=4,
        help_text=_("Four letters or digits. Your units' codes will begin with them."),
    )
    address = forms.CharField(label=_("Registered address"), max_length=200)
    postcode = forms.CharField(label=_("Postcode"), max_length=6)
    city = forms.CharField(label=_("Town"), max_length=80)
    province = forms.CharField(label=_("Province"), max_length=80)
    billing_email = forms.EmailField(label=_("Email for invoices"), max_length=254)
    iban = sometimes_required(
        IbanField(label=_("IBAN"), help_text=_("Where you will be paid. Only a distributor may omit it."))
    )
    person = forms.CharField(
        label=_("Your name"), max_length=120, help_text=_("You will be the company's administrator.")
    )
    email = forms.EmailField(label=_("Your email"), max_length=254)
    password = _password_field()

    def details(self) -> CompanyDetails:
        return CompanyDetails(**{field.name: self.cleaned_data[field.name] for field in fields(CompanyDetails)})


class FurtherApplicationForm(ApplicationForm):
    """For someone who has signed in."""

    person = email = password = None  # type: ignore[assignment]


class AcceptInvitationForm(forms.Form):
    name = forms.CharField(label=_("Your name"), max_length=120)
    password = _password_field()


class ResetPasswordForm(account_forms.ResetPasswordForm):
    def clean_email(self) -> str:
        email: str = super().clean_email()
        self.users = list(filter(queries.may_sign_in, User.objects.filter(email=email.lower(), is_account=True)))
        return email
