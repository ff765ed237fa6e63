from collections.abc import Sequence

from django import forms
from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest
from django.utils.translation import gettext_lazy as _

from market.foundation.access import Actor
from market.foundation.models import AuditEntry
from market.foundation.text import Text
from market.foundation.time.local import at_local
from portal.admin.review import ReviewAdmin
from portal.admin.site import site
from portal.pages.company.audit import Deed, audit_blocks
from portal.web.blocks import Block
from portal.web.forms import DayField
from portal.web.navigation import Section


class AuditFilter(forms.Form):
    since = DayField(label=_("From"), required=False)
    until = DayField(label=_("Until"), required=False)
    person = forms.CharField(label=_("Who"), required=False, max_length=254)

    def narrow(self, rows: QuerySet[AuditEntry]) -> QuerySet[AuditEntry]:
        """Both days are included, and are Madrid's."""
        if since := self.cleaned_data["since"]:
            rows = rows.filter(at__gte=at_local(since))
        if until := self.cleaned_data["until"]:
            rows = rows.filter(at__lt=at_local(until, 24))
        person = self.cleaned_data["person"]
        exact = rows.filter(actor__iexact=person)  # ana@ is not susana@
        return exact if "@" in person and exact.exists() else rows.filter(actor__icontains=person)


@admin.register(AuditEntry, site=site)
class AuditAdmin(ReviewAdmin):
    section, position = Section.ORGANISATION, 80
    lead = _("Every operation, chained by its hash to the one before. It cannot be altered.")
    list_display = ["number", "at", "actor", "what", "subject", "company"]
    list_filter = ["channel"]
    list_select_related = ["company"]
    search_fields = ["actor", "action", "subject", "company__name"]
    filter_form = AuditFilter

    @admin.display(description=_("action"), ordering="action")
    def what(self, row: AuditEntry) -> object:
        return Deed(row.action)

    def title(self, row: AuditEntry) -> str:
        return str(Text("Entry {number}: {subject}", number=row.number, subject=row.subject))

    def review(self, request: HttpRequest, actor: Actor, row: AuditEntry) -> Sequence[Block]:
        return audit_blocks(request, row)
