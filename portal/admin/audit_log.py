from collections.abc import Sequence

from django.contrib import admin
from django.http import HttpRequest
from django.utils.translation import gettext_lazy as _

from market.foundation.access import Actor
from market.foundation.models import AuditEntry
from market.foundation.text import Text
from portal.admin.review import ReviewAdmin
from portal.admin.site import site
from portal.pages.company.audit import Deed, audit_blocks
from portal.web.blocks import Block
from portal.web.navigation import Section


@admin.register(AuditEntry, site=site)
class AuditAdmin(ReviewAdmin):
    section, position = Section.ORGANISATION, 80
    lead = _("Every operation, chained by its hash to the one before. It cannot be altered.")
    list_display = ["number", "at", "actor", "what", "subject", "company"]
    list_filter = ["channel"]
    list_select_related = ["company"]
    search_fields = ["actor", "action", "subject", "company__name"]

    @admin.display(description=_("action"), ordering="action")
    def what(self, row: AuditEntry) -> object:
        return Deed(row.action)

    def title(self, row: AuditEntry) -> str:
        return str(Text("Entry {number}: {subject}", number=row.number, subject=row.subject))

    def review(self, request: HttpRequest, actor: Actor, row: AuditEntry) -> Sequence[Block]:
        return audit_blocks(request, row)
