"""INV-4: refusing an invoice whose payment does not wait for acceptance opens a claim. The reference is its id."""

import re

from market.claims import kinds
from market.foundation.access import Actor, get_or_not_found, scoped
from market.foundation.errors import NotFound
from market.foundation.services import Service
from market.foundation.text import Text
from market.foundation.time.local import at_local
from settlement.invoices.models import Invoice
from settlement.invoices.rules import Basis

NAME = "invoice"


def find(actor: Actor, typed: str) -> kinds.Subject:
    if not re.fullmatch(r"[1-9][0-9]{0,17}", typed):
        raise NotFound
    invoice = get_or_not_found(scoped(actor, Invoice.objects.exclude(basis=Basis.AGREEMENT)), pk=int(typed))
    title, deadline = Text("Invoice {number}", number=invoice.number), at_local(invoice.refuse_until, 24)
    return kinds.Subject(title, Service(invoice.service), invoice.path, deadline, two_exchanges=True)


KIND = kinds.Kind(NAME, Text("Refused invoice"), "INV-4", find)
