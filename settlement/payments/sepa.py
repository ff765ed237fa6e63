"""SEPA credit transfer files (pain.001)."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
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
from market.participants.models import Company
from settlement.invoices.models import BillingSettings
from settlement.payments.queries import Balance
from settlement.payments.rules import MOST_TRANSFER, sepa_text

NAME_LENGTH, REMITTANCE_LENGTH = 70, 140
DECLARATION = b'<?xml version="1.0" encoding="UTF-8"?>\n'  # lxml writes single quotes, which some banks refuse


def transfer_reference(batch_reference: str, balance: Balance) -> str:
    return f"{batch_reference}-{balance.company.code}"


@dataclass(frozen=True)
class Payer:
    name: str
    nif: str
    iban: str
    bic: str = ""
    suffix: str = "000"
    schema: str = BillingSettings.Schema.V9.value
    address: dict[str, str] | None = None  # only for a transfer that leaves the EEA, as is a `Credit`'s


@dataclass(frozen=True)
class Credit:
    name: str
    nif: str
    iban: str
    amount: Decimal
    reference: str
    description: str
    address: dict[str, str] | None = None


def write(settings: BillingSettings, reference: str, execute_on: date, balances: Sequence[Balance]) -> bytes:
    """The operator's batch."""
    address = _address(settings) if any(map(_leaves_the_eea, balances)) else None
    account = (settings.iban, settings.bic, settings.sepa_suffix, settings.sepa_schema)
    credits = [_credit(reference, balance) for balance in balances]
    return write_credits(Payer(settings.name, settings.nif, *account, address), reference, execute_on, credits)


def write_credits(payer: Payer, reference: str, execute_on: date, credits: Sequence[Credit]) -> bytes:
    """The library checks neither IBAN digits nor characters, so both are done here."""
    debtor: dict[str, Any] = {"name": sepa_text(payer.name, NAME_LENGTH), "IBAN": payer.iban}
    debtor |= {key: value for key, value in (("BIC", payer.bic), ("address", payer.address)) if value}
    message = SepaTransfer({**debtor, "batch": True, "currency": "EUR"}, schema=payer.schema, clean=False)
    for credit in credits:
        message.add_payment(_transfer(execute_on, credit))
    root = etree.fromstring(message.export(validate=False))
    made_at = to_local(clock.now()).replace(tzinfo=None, microsecond=0).isoformat()
    for tag, value in (("MsgId", reference), ("PmtInfId", reference), ("CreDtTm", made_at)):
        root.find(f".//{{*}}{tag}").text = value
    _identify(root.find(".//{*}InitgPty"), payer.nif + payer.suffix)
    _identify(root.find(".//{*}Dbtr"), payer.nif)
    schema = _schema(payer.schema)
    if not schema.validate(root):
        raise Refused(Text("The payment file does not pass its schema: {fault}", fault=schema.error_log[0].message))
    return DECLARATION + bytes(etree.tostring(root, xml_declaration=False, encoding="UTF-8", pretty_print=True))


def debtor_account(xml: bytes) -> str:
    return str(etree.fromstring(xml).findtext(".//{*}DbtrAcct//{*}IBAN"))


def _identify(party: Any, code: str) -> None:
    """INV-6: Spanish banks know the payer by this, and not by its name."""
    for tag in ("Id", "OrgId", "Othr", "Id"):
        party = etree.SubElement(party, etree.QName(etree.QName(party).namespace, tag))
    party.text = code


def _leaves_the_eea(balance: Balance) -> bool:
    return balance.company.iban[:2] not in identifiers.EEA


def _address(party: BillingSettings | Company) -> dict[str, str]:
    """Every party has a Spanish tax address, wherever its bank is."""
    street, town = sepa_text(party.address, 70), sepa_text(party.city, 35)
    return {"street_name": street, "postcode": party.postcode, "town": town, "country": "ES"}


def _credit(reference: str, balance: Balance) -> Credit:
    company, numbers = balance.company, _remittance([invoice.number for invoice in balance.invoices])
    address = _address(company) if _leaves_the_eea(balance) else None
    own = transfer_reference(reference, balance)
    return Credit(company.name, company.nif, company.iban, balance.amount, own, numbers, address)


def _transfer(execute_on: date, credit: Credit) -> dict[str, Any]:
    if credit.amount > MOST_TRANSFER:
        raise Refused(Text("The balance of {company} is more than one SEPA transfer can carry.", company=credit.name))
    try:
        account = identifiers.sepa_iban(credit.iban)
    except Refused as refusal:
        raise Refused(Text("{company} cannot be paid: {fault}", company=credit.name, fault=refusal)) from None
    return {
        "name": sepa_text(credit.name, NAME_LENGTH) or credit.nif,
        "IBAN": account,
        **({"address": credit.address} if credit.address else {}),
        "amount": int(credit.amount * 100),
        "execution_date": execute_on,
        "endtoend_id": credit.reference,
        "description": credit.description,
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
