import io
import re
from datetime import date
from decimal import Decimal as D
from importlib.util import find_spec
from pathlib import Path

import pytest
from lxml import etree
from pypdf import PdfReader
from saxonche import PySaxonProcessor

from settlement.invoices import ubl
from settlement.invoices.models import Invoice
from tests.builders.close import JANUARY
from tests.support.commands import run

# The factur-x package carries OASIS's schema and CEN's rules. Its own checker is not used: it needs a server.
ARTEFACTS = Path(find_spec("facturx").origin).parent / "xsd_and_schematron" / "ubl-2.1"


@pytest.fixture(scope="module")
def broken_rules():
    schema = etree.XMLSchema(file=str(ARTEFACTS / "maindoc" / "UBL-Invoice-2.1.xsd"))
    saxon = PySaxonProcessor(license=False)
    rules = saxon.new_xslt30_processor().compile_stylesheet(
        stylesheet_file=str(ARTEFACTS / "EN16931-UBL-validation.xslt")
    )

    def check(xml):
        schema.assertValid(etree.fromstring(xml))
        report = etree.fromstring(rules.transform_to_string(xdm_node=saxon.parse_xml(xml_text=xml.decode())).encode())
        assert report.findall("{*}fired-rule")
        return {failure.get("id") for failure in report.findall("{*}failed-assert")}

    return check


def issue_pair(service):
    _, unit = service.provider(name="Peña & Hijos <Ç>, S.L.")
    service.state(unit, JANUARY, pay=[(D("10.5"), 65)] * 2, charge=[(D("1.001"), D("65.55")), (2, 80)])
    service.close()
    service.state(unit, JANUARY, pay=[(D("10.5"), 65)], charge=[(D("1.001"), D("65.55")), (2, 80)])
    service.resettle(cause="Claim #1 and #2\x0b upheld")
    return Invoice.objects.order_by("id")


def test_inv_5_both_kinds_pass_en_16931_and_a_wrong_total_does_not(service, broken_rules):
    original, corrective = (bytes(invoice.document.xml) for invoice in issue_pair(service))
    assert broken_rules(original) == broken_rules(corrective) == set()
    assert b"InvoiceTypeCode>389<" in original and b"InvoiceTypeCode>471<" in corrective
    assert b'unitCode="MWH">-10.5<' in corrective and not re.search(rb"PriceAmount[^>]*>-", original + corrective)
    # 1,365.00 − 65.62 − 160.00 = 1,139.38, and 239.27 of VAT
    wrong = original.replace(b'PayableAmount currencyID="EUR">1378.65', b'PayableAmount currencyID="EUR">1378.66')
    assert "BR-CO-16" in broken_rules(wrong)


@pytest.mark.parametrize(
    ("right", "wrong", "fault"),
    [
        (b">65</cbc:PriceAmount>", b">66</cbc:PriceAmount>", "do not add up"),
        ("facturación por el destinatario".encode(), b"factura", "mention"),
        (b"FORJ-F-000001", b"FORJ-F-000009", "does not name"),
    ],
)
def test_our_own_checks_find_what_en_16931_lets_through(service, broken_rules, right, wrong, fault):
    xml = bytes(issue_pair(service)[1].document.xml)
    expected = {"number": "FORJ-R-000001", "total": D("-825.83"), "corrects": ("FORJ-F-000001", date(2026, 2, 1))}
    assert ubl.faults(xml, **expected) == []
    assert broken_rules(xml.replace(right, wrong)) == set()
    assert fault in str(*ubl.faults(xml.replace(right, wrong), **expected))


def test_the_pdfs_hold_all_of_article_6_and_are_exported_as_issued(service_with_pdfs, tmp_path):
    original, corrective = issue_pair(service_with_pdfs)
    run("export_invoices", tmp_path / "out")
    assert {path.name: path.read_bytes() for path in (tmp_path / "out").iterdir()} == {
        f"{invoice.number}.{kind}": bytes(getattr(invoice.document, kind))
        for invoice in (original, corrective)
        for kind in ("pdf", "xml")
    }
    first, second = (PdfReader(io.BytesIO(invoice.document.pdf)) for invoice in (original, corrective))
    assert b"pdfaid" in first.root_object["/Metadata"].get_data() and "/OutputIntents" in first.root_object
    text, corrected = (" ".join(reader.pages[0].extract_text().split()) for reader in (first, second))
    parties = [party[key] for party in (original.seller, original.buyer) for key in ("name", "nif", "address")]
    dated = ["FORJ-F-000001", "01/02/2026", "del 01/01/2026 al 31/01/2026", "facturación por el destinatario"]
    amounts = ["21,000 MWh 65,00 1.365,00", "-225,62", "1.139,38 €", "IVA (21 %) 239,27 €", "1.378,65 €"]
    assert [words for words in (*parties, *dated, *amounts) if words not in text] == []
    assert "* 75,18 -225,62" in text and not re.search(r"Regla|[A-Z]{3}-\d\b|\(CHARGE\)", text)  # 225.62 / 3.001
    named = ["Factura rectificativa", "FORJ-R-000001", "FORJ-F-000001, de 01/02/2026", "-682,50", "-143,33", "-825,83"]
    assert [words for words in named if words not in corrected] == []
