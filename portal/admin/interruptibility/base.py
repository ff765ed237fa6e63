from typing import Any

from django.contrib import admin
from django.utils.translation import gettext_lazy as _

from portal.admin.review import ReviewAdmin
from portal.pages.interruptibility.parts import state_badge
from portal.web.navigation import Section


class ServiceAdmin(ReviewAdmin):
    section = Section.INTERRUPTIBILITY

    @admin.display(description=_("status"), ordering="state")
    def badge(self, row: Any) -> object:
        return state_badge(row)
