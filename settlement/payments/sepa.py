"""A batch as a SEPA credit transfer file (pain.001)."""

from collections.abc import Sequence
from datetime import date
from functools import cache
from importlib.resources import files
from typing import Any

from lxml import etree
from sepaxml import SepaTransfer

from market.foundation import identifiers
from market.foundation.errors import Refused
from market.foundation.text import Text
from market.foundation.time import clock
from market.foundation.time.local import to_local
from settlement.invoices.models import BillingSettings
from settlement.payments.queries import Balance
from settlement.payments.rules import MOST_TRANSFER, sepa_text

NAME_LENGTH, REMITTANCE_LENGTH = 70, 140


def transfer_reference(batch_reference: str, balance: Balance) -> str:
    return f"{batch_reference}-{balance.company.code}"


def write(settings: BillingSettings, reference: str, execute_on: date, balances: Sequence[Balance]) -> bytes:
    """The library checks neither IBAN digits nor characters, so both are done here."""
    debtor = {"name": sepa_text(settings.name, NAME_LENGTH), "IBAN": settings.iban, "BIC": settings.bic}
    message = SepaTransfer({**debtor, "batch": True, "currency": "EUR"}, schema=settings.sepa_schema, clean=False)
    for balance in balances:
        message.add_payment(_transfer(reference, execute_on, balance))
    root = etree.fromstring(message.export(validate=False))
    made_at = to_local(clock.now()).replace(tzinfo=None, microsecond=0).isoformat()
    for tag, value in (("MsgId", reference), ("PmtInfId", reference), ("CreDtTm", made_at)):
        root.find(f".//{{*}}{tag}").text = value
    schema = _schema(settings.sepa_schema)
    if not schema.validate(root):
        raise Refused(Text("The payment file does not pass its schema: {fault}", fault=schema.error_log[0].message))
    return bytes(etree.tostring(root, xml_declaration=True, encoding="UTF-8", pretty_print=True))


def _transfer(reference: str, execute_on: date, balance: Balance) -> dict[str, Any]:
    company = balance.company
    if balance.amount > MOST_TRANSFER:
        raise Refused(Text("The balance of {company} is more than one SEPA transfer can carry.", company=company))
    try:
        account = identifiers.iban(company.iban)
    except Refused as refusal:
        raise Refused(Text("{company} cannot be paid: {fault}", company=company, fault=refusal)) from None
    return {
        "name": sepa_text(company.name, NAME_LENGTH) or company.nif,
        "IBAN": account,
        "amount": int(balance.amount * 100),
        "execution_date": execute_on,
        "endtoend_id": transfer_reference(reference, balance),
        "description": _remittance([invoice.number for invoice in balance.invoices]),
    }


def _remittance(numbers: list[str]) -> str:
    """Whole invoice numbers, and a count of those that do not fit."""
    shown = list(numbers)
    text = " ".join(shown)
    while len(text) > REMITTANCE_LENGTH:
        shown.pop()
        text = f"{' '.join(shown)} +{len(numbers) - len(shown)}"
    return text


@cache
def _schema(name: str) -> Any:
    return etree.XMLSchema(etree.fromstring((files("sepaxml") / "schemas" / f"{name}.xsd").read_bytes()))
