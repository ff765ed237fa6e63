from collections.abc import Iterator

from django.db.models import Q
from django.urls import reverse

from market.foundation.access import Actor, Permission
from market.foundation.text import Text
from market.foundation.time.local import at_local
from portal.pages.invoices import parts
from portal.web.navigation import Todo
from settlement.invoices import queries
from settlement.invoices.models import COST, Acceptance, Invoice
from settlement.invoices.rules import Basis
from settlement.payments import account
from settlement.payments import queries as payments


def todos(actor: Actor) -> Iterator[Todo]:
    if not actor.can(Permission.FINANCE):
        return
    if actor.can(Permission.ADMINISTER) and queries.lacks_agreement(actor.own_company_id):
        why = Text("Without it, interruptibility cannot be invoiced or paid.")
        yield Todo("agreement", Text("Sign the self-billing agreement"), reverse("invoices:sign"), detail=why)
    for invoice in queries.invoices(actor).filter(acceptance=Acceptance.PENDING, basis=Basis.AGREEMENT):
        title = Text("Accept or refuse invoice {number}", number=invoice.number)
        yield Todo(f"invoice-{invoice.pk}", title, parts.invoice_url(invoice), at_local(invoice.refuse_until, 23, 59))
    against = Invoice.objects.filter(COST | Q(net__lt=0), company=actor.own_company_id)
    for balance in payments.open_balances(company=actor.own_company_id) if against.exists() else ():
        found = account.of(balance.company) if balance.amount < 0 else None
        if found and found.next_amount and max(found.next_amount, found.position) < 0:
            title = Text("Pay the operator {amount} €", amount=-found.next_amount)
            yield Todo("pay-operator", title, reverse("invoices:billing"), at_local(balance.due_on, 23, 59))
