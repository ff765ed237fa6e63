"""SET-2: declaring which sign a unit's telemetry gives to consumption."""

from functools import partial

from django import forms
from django.http import HttpRequest, HttpResponseBase
from django.urls import reverse
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from market.foundation.access import Actor, Permission, get_or_not_found
from market.foundation.text import Text
from market.foundation.time import clock
from market.foundation.time.local import add_months
from market.register import queries as register
from portal.web.forms import MonthField
from portal.web.listing import Column, Listing
from portal.web.screens import bound, page, step_screen
from portal.web.values import Month
from settlement.srad import operations
from settlement.srad.models import SignDeclaration


class SignForm(forms.Form):
    sign = forms.TypedChoiceField(label=gettext_lazy("In the telemetry"), choices=SignDeclaration.Sign, coerce=int)
    first_month = MonthField(label=gettext_lazy("From the month"))


@page(Permission.TRADE, Permission.OPERATE)
def declare(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    unit = get_or_not_found(register.units(actor), pk=pk)
    columns = [
        Column(_("From the month"), lambda row: Month(row.first_month)),
        Column(_("In the telemetry"), lambda row: row.get_sign_display()),
        Column(_("Who"), "declared_by"),
        Column(_("When"), "created_at"),
    ]
    earlier = list(SignDeclaration.objects.filter(unit=unit).order_by("-id"))
    return step_screen(
        request,
        Text("Sign of consumption of {unit}", unit=unit.code),
        partial(operations.declare_sign, actor=actor, unit=unit),
        bound(request, SignForm, initial={"first_month": add_months(clock.today(), 1)}),
        button=_("Save"),
        done=_("Saved."),
        lead=_(
            "A sample with the other sign is an export, and counts as 0. Unless you declare a sign, it is that of "
            "the month's sum, which is wrong for a unit that exports more than it consumes (SET-2)."
        ),
        below=[Listing(request, "declared", earlier, columns, _("Declared so far")) if earlier else None],
        trail=[(unit.code, reverse("srad:allowance", args=[pk]))],
    )
