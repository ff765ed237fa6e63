import json
from operator import itemgetter

from django.http import HttpRequest
from django.utils.safestring import SafeString
from django.utils.translation import gettext as _

from market.foundation.models import AuditEntry
from portal.pages.company.audit_words import in_words
from portal.web.blocks import Block, Facts
from portal.web.listing import Column, Listing
from portal.web.values import Code, html, who


class Deed(Code):
    """An action: in words on the page, and as its code in an export."""

    def html(self) -> SafeString:
        return html(in_words(self.text))


def author(entry: AuditEntry) -> str:
    return who(entry.actor)


def _text(value: object) -> object:
    """A column holds values of every kind, so a number is not set apart as one."""
    return str(value) if type(value) is int else value


def audit_blocks(request: HttpRequest, entry: AuditEntry) -> list[Block]:
    before, after = json.loads(entry.before or "{}"), json.loads(entry.after or "{}")
    changes = [(Code(name), _text(before.get(name)), _text(after.get(name))) for name in sorted(before | after)]
    columns = [Column(label, itemgetter(n)) for n, label in enumerate((_("Field"), _("Before"), _("After")))]
    facts = [
        (_("When"), entry.at),
        (_("Who"), author(entry)),
        (_("What happened"), in_words(entry.action)),
        (_("Object"), entry.subject),
        (_("Company"), entry.company),
        (_("Channel"), Code(entry.channel)),
        (_("Action"), Code(entry.action)),
        (_("Number"), entry.number),
        (_("Hash"), Code(entry.digest)),
    ]
    return [
        Facts(facts),
        Listing(request, "changes", changes, columns, _("Changes"), _("No value was recorded.")),
    ]
