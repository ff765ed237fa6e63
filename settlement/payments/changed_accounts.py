"""A prepared batch whose file names an account that has been changed since (INV-6)."""

from dataclasses import dataclass

from market.foundation.errors import Refused
from market.foundation.text import Text
from settlement.invoices import queries as invoicing
from settlement.payments import sepa
from settlement.payments.models import Batch


@dataclass(frozen=True)
class Change:
    holder: str
    in_file: str
    on_record: str

    @property
    def sentence(self) -> Text:
        return Text(
            "The file has {old} for {name}, whose account is now {new}.",
            old=self.in_file,
            name=self.holder,
            new=self.on_record,
        )


def unconfirmed(batch: Batch) -> list[Change]:
    """The payees' accounts, and the operator's own."""
    if batch.state != Batch.State.PREPARED:
        return []
    operator = invoicing.required_settings()
    found = [Change(operator.name, sepa.debtor_account(bytes(batch.xml)), operator.iban)]
    transfers = batch.payments.exclude(amount=0).select_related("company").order_by("id")
    found += [Change(payment.company.name, payment.iban, payment.company.iban) for payment in transfers]
    return [
        one for one in found if one.in_file != one.on_record and [one.in_file, one.on_record] not in batch.confirmed
    ]


def refuse_if_any(batch: Batch) -> None:
    if changes := unconfirmed(batch):
        way_out = Text("Cancel the batch and prepare it again, or confirm that it goes as it is (INV-6).")
        raise Refused(*(change.sentence for change in changes), way_out)
