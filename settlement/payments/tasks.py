from collections.abc import Iterator

from market.foundation.errors import Problem
from market.foundation.text import Text
from settlement.payments import (
    details,  # noqa: F401 (it registers an act for four eyes)
    operations,
    queries,
)
from settlement.payments.models import Batch, Payment
from settlement.runs import ledger


@ledger.check
def payment_problems() -> Iterator[Problem]:
    batches = Batch.objects.prefetch_related("payments")
    yield from ledger.seal_problems("batch.create", ((batch, operations.seal(batch)) for batch in batches))
    for batch in batches:
        if batch.total != sum(payment.amount for payment in batch.payments.all()):
            yield Problem(Text("Batch {batch} is not the sum of its transfers.", batch=batch))
    for payment in Payment.objects.prefetch_related("items__invoice"):
        if payment.amount != sum(queries.Due(item.invoice, item.part).amount for item in payment.items.all()):
            yield Problem(Text("Payment {payment} is not the sum of its invoices.", payment=payment))
