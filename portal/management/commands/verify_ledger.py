from itertools import chain
from typing import Any

from django.core.management.base import CommandError

from market.foundation import append_only
from market.foundation.errors import Corrected
from market.foundation.models import AuditEntry
from market.foundation.text import Text
from portal.management import base
from portal.management.preparation import require_database
from settlement.invoices.models import Invoice
from settlement.runs import ledger, watch
from settlement.runs.models import Statement


class Command(base.Command):
    help = "Recompute everything published from its pinned inputs; check invoices, the audit chain and the triggers."

    def handle(self, *args: Any, **options: Any) -> None:
        require_database()
        count = corrected = 0
        for finding in chain(append_only.guard_problems(), ledger.findings()):
            self.stdout.write(str(finding))
            corrected += isinstance(finding, Corrected)
            count += not isinstance(finding, Corrected)
        if count:
            raise CommandError(str(Text("The ledger does not hold. Differences: {count}.", count=count)))
        if corrected:
            watch.look_soon(however_old=True)
            queued = Text(
                "Results that a corrected rule changes: {count}. A closed month among them goes to the operator's "
                "queue, to be re-settled.",
                count=corrected,
            )
            self.stdout.write(str(queued))
        verified = Text(
            "The ledger holds. Statements: {statements}. Invoices: {invoices}. Audit entries: {entries}.",
            statements=Statement.objects.filter(published_at__isnull=False).count(),
            invoices=Invoice.objects.count(),
            entries=AuditEntry.objects.count(),
        )
        self.stdout.write(str(verified))
