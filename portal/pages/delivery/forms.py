from collections.abc import Collection
from typing import Any

from django import forms
from django.db.models import QuerySet
from django.utils.translation import gettext_lazy as _

from market.foundation.errors import Refused
from market.foundation.identifiers import cups
from market.foundation.text import show
from market.foundation.time.tariffs import TOLLS
from market.register.entries import split_cups
from market.register.models import Installation
from portal.web.forms import CupsField, DayField, LongTextField, NumberField

MOST_CHOICES = 200  # a longer register is picked from by CUPS


def _label(site: Installation) -> str:
    return f"{site.name} · {site.physical_unit} · {show(site.minimum_mw.normalize())} MW"


class ChoosingForm(forms.Form):
    """Gives `leave_out`, the CUPS of the installations that are not wanted."""

    def __init__(self, *args: Any, offered: QuerySet[Installation], **options: Any) -> None:
        super().__init__(*args, **options)
        self.sites = list(offered[: MOST_CHOICES + 1])
        if len(self.sites) > MOST_CHOICES:
            self.fields["leave_out"] = LongTextField(
                label=_("CUPS to leave out"),
                help_text=_("Every installation is included, except those whose CUPS you paste here."),
                required=False,
                max_length=1_500_000,
            )
        else:
            self.fields["leave_out"] = forms.MultipleChoiceField(
                label=_("Installations of the UP"),
                choices=[(site.pk, _label(site)) for site in self.sites],
                initial=[site.pk for site in self.sites],
                widget=forms.CheckboxSelectMultiple,
            )

    def clean_leave_out(self) -> list[str]:
        typed = self.cleaned_data["leave_out"]
        if isinstance(typed, list):
            return [site.cups.split()[0] for site in self.sites if str(site.pk) not in typed]
        try:
            return [cups(code) for code in split_cups(typed)]
        except Refused as refusal:
            raise forms.ValidationError(str(refusal)) from None


class UpForm(ChoosingForm):
    eic = forms.CharField(label=_("EIC code of the UP"), max_length=40, help_text=_("16 characters."))

    def __init__(self, *args: Any, offered: QuerySet[Installation], **options: Any) -> None:
        super().__init__(*args, offered=offered, **options)
        for name in offered.order_by("physical_unit").values_list("physical_unit", flat=True).distinct():
            label = _("EIC code of %(name)s") % {"name": name}
            self.fields[f"eic:{name}"] = forms.CharField(label=label, max_length=40, required=False)


class DayForm(forms.Form):
    day = DayField(label=_("Takes effect on"), help_text=_("At 00:00, Madrid time."))


class InstallationsForm(DayForm, ChoosingForm):
    note = LongTextField(label=_("Note for the operator"), required=False)

    def __init__(self, *args: Any, joining_later: Collection[int] = (), **options: Any) -> None:
        """Those that are already set to join on a later date start unticked: ticking one brings it forward."""
        super().__init__(*args, **options)
        self.order_fields(["day", "leave_out"])
        if len(self.sites) <= MOST_CHOICES:
            self.fields["leave_out"].initial = [site.pk for site in self.sites if site.pk not in joining_later]


class TollForm(DayForm):
    toll = forms.ChoiceField(label=_("Toll"), choices=[(toll, toll) for toll in TOLLS])
    note = LongTextField(label=_("Justification"))


class ReleaseForm(DayForm):
    """Gives `cups`, one of each installation chosen."""

    note = LongTextField(label=_("Note for the operator"), required=False)

    def __init__(self, *args: Any, offered: QuerySet[Installation], **options: Any) -> None:
        super().__init__(*args, **options)
        sites = list(offered[: MOST_CHOICES + 1])
        if len(sites) > MOST_CHOICES:
            self.fields["cups"] = LongTextField(label=_("CUPS to release"), max_length=1_500_000)
        else:
            self.fields["cups"] = forms.MultipleChoiceField(
                label=_("Installations to release"),
                choices=list({site.cups.split()[0]: _label(site) for site in sites}.items()),
                widget=forms.CheckboxSelectMultiple,
            )
        self.order_fields(["cups", "day"])

    def clean_cups(self) -> list[str]:
        typed = self.cleaned_data["cups"]
        return typed if isinstance(typed, list) else split_cups(typed)


class LinkForm(DayForm):
    control_centre = forms.CharField(label=_("Control centre (CCGD)"), max_length=140)
    note = LongTextField(label=_("Note for the operator"), required=False)


class ExitForm(DayForm):
    note = LongTextField(label=_("Service that the unit will join"))


class SiteEmailForm(forms.Form):
    site_email = forms.EmailField(
        label=_("Email of the installation"),
        max_length=254,
        help_text=_("The person who answers for the site gets a link, valid for 7 days, to agree or decline."),
    )


class TransferForm(SiteEmailForm):
    destination = forms.CharField(label=_("Code of the destination unit"), max_length=20)
    mw = NumberField(label=_("Power to transfer (MW)"), help_text=_("At most the installation's minimum consumption."))
    day = DayField(label=_("Expected date"), help_text=_("The final date is the one that the meter reader gives."))

    def __init__(self, *args: Any, offered: QuerySet[Installation], **options: Any) -> None:
        super().__init__(*args, **options)
        self.offered, sites = offered, list(offered[: MOST_CHOICES + 1])
        if len(sites) > MOST_CHOICES:
            self.fields["installation"] = CupsField(label=_("CUPS of the installation"))
        else:
            choices = [(site.cups.split()[0], _label(site)) for site in sites]
            self.fields["installation"] = forms.ChoiceField(label=_("Installation"), choices=choices)
        self.order_fields(["installation", "destination", "mw", "day"])

    def clean_installation(self) -> Installation:
        if site := self.offered.filter(cups__contains=self.cleaned_data["installation"]).last():
            return site
        raise forms.ValidationError(_("This CUPS is not part of the UP."))


class AgreementForm(forms.Form):
    physical_unit = forms.CharField(
        label=_("Its physical unit in your UP"),
        max_length=60,
        help_text=_("An installation above 1 MW has a name of its own here. All the others share one."),
    )
    eic = forms.CharField(label=_("EIC code of the UP"), max_length=40, help_text=_("16 characters."))

    def __init__(self, *args: Any, has_up: bool, **options: Any) -> None:
        super().__init__(*args, **options)
        if has_up:
            del self.fields["eic"]


class ConsentForm(forms.Form):
    name = forms.CharField(label=_("Your name and position"), max_length=140)
    answer = forms.ChoiceField(
        label=_("Your answer"),
        choices=[("yes", _("I agree to this transfer, on behalf of the installation")), ("no", _("I do not agree"))],
        widget=forms.RadioSelect,
    )
