from collections.abc import Sequence
from typing import Any

from django import forms
from django.contrib import admin
from django.http import HttpRequest, HttpResponseBase
from django.utils.translation import gettext_lazy as _

from market.foundation import operations, queries
from market.foundation.access import Actor
from market.foundation.audit import operation
from market.foundation.models import ServiceSwitch
from market.foundation.services import Service
from portal.admin.review import ReviewAdmin, list_task
from portal.admin.site import site
from portal.web.blocks import Block, Facts
from portal.web.navigation import Section
from portal.web.screens import bound
from portal.web.values import Badge


class ServicesForm(forms.Form):
    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        on = queries.services_on()
        for service in (Service.INTERRUPTIBILITY, Service.RESERVES):
            self.fields[service] = forms.BooleanField(label=str(service.label), required=False, initial=service in on)


@admin.register(ServiceSwitch, site=site)
class ServiceAdmin(ReviewAdmin):
    section, position = Section.ORGANISATION, 20
    lead = _("A service that is switched off leaves the menus and takes nothing new. Its records are kept.")

    def overview(self, request: HttpRequest, actor: Actor) -> Sequence[Block]:
        on = queries.services_on()
        badges = {True: Badge(_("Switched on"), "good"), False: Badge(_("Switched off"))}
        return [Facts([(service.label, badges[service in on]) for service in Service])]

    @list_task(_("Switch services on or off"), primary=True)
    def switch(self, request: HttpRequest, actor: Actor) -> HttpResponseBase:
        @operation
        def switch(**wanted: bool) -> None:
            on = queries.services_on()
            for name, value in wanted.items():
                if value != (name in on):
                    operations.switch_service(actor=actor, service=Service(name), on=value)

        form = bound(request, ServicesForm)
        return self.step(request, None, switch, form, lead=self.lead, button=_("Save"))
