import json
from operator import itemgetter

from django.http import HttpRequest
from django.utils.translation import gettext as _

from market.foundation.models import AuditEntry
from portal.web.blocks import Block, Facts
from portal.web.listing import Column, Listing
from portal.web.values import Code


def audit_blocks(request: HttpRequest, entry: AuditEntry) -> list[Block]:
    before, after = json.loads(entry.before or "{}"), json.loads(entry.after or "{}")
    changes = [(name, before.get(name), after.get(name)) for name in sorted(before | after)]
    columns = [Column(label, itemgetter(n)) for n, label in enumerate((_("Field"), _("Before"), _("After")))]
    facts = [
        (_("When"), entry.at),
        (_("Who"), entry.actor),
        (_("Channel"), Code(entry.channel)),
        (_("Action"), Code(entry.action)),
        (_("Number"), entry.number),
        (_("Hash"), Code(entry.digest)),
    ]
    return [
        Facts(facts),
        Listing(request, "changes", changes, columns, _("Changes"), _("No value was recorded.")),
    ]
