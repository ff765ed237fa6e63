"""The IEC 62325 schemas and examples, which belong to others: tests that need them skip where they are absent."""

from functools import cache

import pytest
from lxml import etree

from tests.support.commands import SAMPLES

FOLDER = SAMPLES / "iec62325"
needs_samples = pytest.mark.skipif(not FOLDER.is_dir(), reason="The IEC 62325 samples are not beside the project.")
_FILES = {
    "Acknowledgement_MarketDocument": "iec62325-451-1-acknowledgement_v8_1.xsd",
    "Activation_MarketDocument": "iec62325-451-7-activationdocument_v6_2.xsd",
    "ReserveBid_MarketDocument": "iec62325-451-7-reservebiddocument_v7_4.xsd",
    "Unavailability_MarketDocument": "iec62325-451-6-outage_v4_1.xsd",
}


@cache
def _schema(root):
    return etree.XMLSchema(etree.parse(FOLDER / "xsd" / _FILES[root]))


def assert_valid(content):
    document = etree.fromstring(content)
    _schema(etree.QName(document).localname).assertValid(document)


def example(name):
    return (FOLDER / "examples" / name).read_bytes()


def texts(content, path):
    """`texts(xml, "Reason/code")`, from the root and in any namespace."""
    return [node.text for node in etree.fromstring(content).findall("/".join(f"{{*}}{p}" for p in path.split("/")))]
