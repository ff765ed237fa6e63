"""INV-5: the invoice as UBL 2.1, to EN 16931."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal, InvalidOperation
from typing import Any

from lxml import etree
from lxml.builder import ElementMaker

from market.foundation.numbers import cents, plain
from market.foundation.text import Text
from settlement.invoices import rules
from settlement.invoices.rules import Basis, Draft, DraftLine, Party, printable
from settlement.runs.rounds import Round

_SCHEMAS = "urn:oasis:names:specification:ubl:schema:xsd:"
NAMESPACES = {"cac": f"{_SCHEMAS}CommonAggregateComponents-2", "cbc": f"{_SCHEMAS}CommonBasicComponents-2"}
SELF_BILLED, SELF_BILLED_CORRECTIVE = "389", "471"
ORDINARY, CORRECTIVE = "380", "384"
SEPA_TRANSFER = "58"
_UNIT_CODES = {"MWh": "MWH", "MW·h": "MWH", "MW": "MAW", "h": "HUR"}

_INVOICE = f"{_SCHEMAS}Invoice-2"
_root = ElementMaker(namespace=_INVOICE, nsmap={None: _INVOICE} | NAMESPACES)
cac = ElementMaker(namespace=NAMESPACES["cac"])
cbc = ElementMaker(namespace=NAMESPACES["cbc"])


def render(draft: Draft) -> bytes:
    invoice = _root.Invoice(
        cbc.CustomizationID("urn:cen.eu:en16931:2017"),
        cbc.ID(draft.number),
        cbc.IssueDate(draft.issued_on.isoformat()),
        cbc.DueDate(draft.due_on.isoformat()),
        cbc.InvoiceTypeCode(_type_code(draft.basis, bool(draft.corrects))),
        *(cbc.Note(note) for note in _legal_notes(draft.basis)),
        *([cbc.Note(Round(draft.round).label.in_language("es"))] if draft.round else []),
        # In a note, a pair of # would be read as a subject code.
        *([cbc.Note(printable(draft.cause.replace("#", "n.º ")))] if draft.cause else []),
        cbc.DocumentCurrencyCode("EUR"),
        cac.InvoicePeriod(cbc.StartDate(draft.month.isoformat()), cbc.EndDate(draft.period_end.isoformat())),
        *([_reference(*draft.corrects)] if draft.corrects else []),
        cac.AccountingSupplierParty(_party(draft.seller)),
        cac.AccountingCustomerParty(_party(draft.buyer)),
        cac.PaymentMeans(
            cbc.PaymentMeansCode(SEPA_TRANSFER),
            cbc.PaymentID(draft.number),
            cac.PayeeFinancialAccount(cbc.ID(draft.payee.iban)),
        ),
        cac.TaxTotal(
            _money("TaxAmount", draft.vat),
            cac.TaxSubtotal(
                _money("TaxableAmount", draft.net), _money("TaxAmount", draft.vat), _tax("TaxCategory", draft)
            ),
        ),
        cac.LegalMonetaryTotal(
            _money("LineExtensionAmount", draft.net),
            _money("TaxExclusiveAmount", draft.net),
            _money("TaxInclusiveAmount", draft.total),
            _money("PayableAmount", draft.total),
        ),
        *(_line(position, line, draft) for position, line in enumerate(draft.lines, 1)),
    )
    return bytes(etree.tostring(invoice, xml_declaration=True, encoding="UTF-8", pretty_print=True))


def _type_code(basis: str, corrective: bool) -> str:
    return ((ORDINARY, CORRECTIVE) if basis == Basis.COST else (SELF_BILLED, SELF_BILLED_CORRECTIVE))[corrective]


def _legal_notes(basis: str) -> list[str]:
    return [note for note in (basis != Basis.COST and rules.MENTION, rules.LEGAL_NOTES.get(Basis(basis))) if note]


def _money(tag: str, amount: Decimal) -> Any:
    return cbc(tag, f"{amount:.2f}", currencyID="EUR")


def _tax(tag: str, draft: Draft) -> Any:
    return cac(tag, cbc.ID("S"), cbc.Percent(plain(draft.vat_percent)), cac.TaxScheme(cbc.ID("VAT")))


def _reference(number: str, issued_on: date) -> Any:
    return cac.BillingReference(cac.InvoiceDocumentReference(cbc.ID(number), cbc.IssueDate(issued_on.isoformat())))


def _party(party: Party) -> Any:
    return cac.Party(
        cac.PostalAddress(
            cbc.StreetName(printable(party.address)),
            cbc.CityName(printable(party.city)),
            cbc.PostalZone(party.postcode),
            cbc.CountrySubentity(printable(party.province)),
            cac.Country(cbc.IdentificationCode("ES")),
        ),
        cac.PartyTaxScheme(cbc.CompanyID(f"ES{party.nif}"), cac.TaxScheme(cbc.ID("VAT"))),
        cac.PartyLegalEntity(cbc.RegistrationName(printable(party.name)), cbc.CompanyID(party.nif)),
        cac.Contact(cbc.ElectronicMail(printable(party.email))),
    )


def _line(position: int, line: DraftLine, draft: Draft) -> Any:
    return cac.InvoiceLine(
        cbc.ID(str(position)),
        cbc.InvoicedQuantity(plain(line.priced.quantity), unitCode=_UNIT_CODES.get(line.measure, "C62")),
        _money("LineExtensionAmount", line.priced.amount),
        cac.Item(cbc.Name(printable(line.description)), _tax("ClassifiedTaxCategory", draft)),
        cac.Price(cbc.PriceAmount(plain(line.priced.price), currencyID="EUR")),
    )


def faults(
    xml: bytes, *, number: str, total: Decimal, corrects: tuple[str, date] | None, basis: str = Basis.AGREEMENT
) -> list[Text]:
    """What EN 16931's own rules let through: the arithmetic, the mention and the corrective's reference."""
    try:
        root = etree.fromstring(xml, etree.XMLParser(resolve_entities=False))
        return [*_wording_faults(root, number, corrects, basis), *_sum_faults(root, total)]
    except (etree.XMLSyntaxError, InvalidOperation):
        return [Text("its UBL file cannot be read.")]


def _text(node: Any, path: str) -> str:
    return str(node.findtext(path, "", NAMESPACES))


def _wording_faults(root: Any, number: str, corrects: tuple[str, date] | None, basis: str) -> Iterator[Text]:
    kind = _type_code(basis, bool(corrects))
    if (_text(root, "cbc:ID"), _text(root, "cbc:InvoiceTypeCode")) != (number, kind):
        yield Text("its UBL file has another number or type.")
    if not set(_legal_notes(basis)) <= {note.text for note in root.findall("cbc:Note", NAMESPACES)}:
        yield Text("its UBL file lacks the self-billing mention.")
    named = [_text(root, f"cac:BillingReference/*/cbc:{tag}") for tag in ("ID", "IssueDate")]
    if named != [str(part) for part in corrects or ("", "")]:
        yield Text("its UBL file does not name the invoice that it corrects.")


def _sum_faults(root: Any, total: Decimal) -> Iterator[Text]:
    paths = ("cbc:InvoicedQuantity", "cac:Price/cbc:PriceAmount", "cbc:LineExtensionAmount")
    lines = [[Decimal(_text(line, path)) for path in paths] for line in root.findall("cac:InvoiceLine", NAMESPACES)]
    amounts = [amount for _, _, amount in lines]
    vat = rules.vat(amounts, Decimal(_text(root, "cac:TaxTotal//cbc:Percent")))
    stated = [Decimal(_text(root, path)) for path in ("cac:TaxTotal/cbc:TaxAmount", "*/cbc:PayableAmount")]
    priced = all(cents(quantity * price) == amount for quantity, price, amount in lines)
    if not priced or stated != [vat, total] or sum(amounts) + vat != total:
        yield Text("the amounts in its UBL file do not add up.")
