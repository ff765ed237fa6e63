from collections.abc import Iterator

from django.urls import reverse

from market.foundation.access import Actor, Permission
from market.foundation.text import Text
from market.foundation.time.local import at_local
from portal.pages.invoices import parts
from portal.web.navigation import Todo
from settlement.invoices import queries
from settlement.invoices.models import Acceptance


def todos(actor: Actor) -> Iterator[Todo]:
    if not actor.can(Permission.FINANCE):
        return
    if actor.can(Permission.ADMINISTER) and queries.agreement(actor.own_company_id) is None:
        why = Text("Without it no invoice can be issued, or paid.")
        yield Todo("agreement", Text("Sign the self-billing agreement"), reverse("invoices:sign"), detail=why)
    for invoice in queries.invoices(actor).filter(acceptance=Acceptance.PENDING):
        title = Text("Accept or refuse invoice {number}", number=invoice.number)
        yield Todo(f"invoice-{invoice.pk}", title, parts.invoice_url(invoice), at_local(invoice.refuse_until, 23, 59))
