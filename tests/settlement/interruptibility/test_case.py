import json
from decimal import Decimal

import pytest

from market.foundation.errors import Refused
from market.foundation.json_input import Node
from settlement.interruptibility import case
from tests.support.commands import CASES

FOLDERS = sorted((CASES / "interruptibility").iterdir())
GOOD = json.loads((CASES / "interruptibility" / "first-failure" / "case.json").read_text())
RUN, FAILED = GOOD["executions"]


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)
def test_worked_cases(folder):
    expected = json.loads((folder / "expected.json").read_text())
    assert sum(entry.amount for entry in case.settle_folder(folder)) == Decimal(expected["total"])


def test_written_facts_read_back_the_same():
    facts = case.read(Node(GOOD, "case.json"))
    assert case.read(Node(case.write(facts), "case.json")) == facts


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"rules": "interruptibility-1999"}, "rules: “interruptibility-1999” is not one of"),
        ({"rules": "interruptibility-2018"}, "awards[0].product: These rules have products of 5 and 40 MW"),
        ({"delivery": {"from": "2017-01-15", "to": "2017-12-31"}}, "delivery: A delivery starts on the first"),
        ({"delivery": {"from": "2017-01-01", "to": "31/12/2017"}}, "delivery.to: “31/12/2017” is not a date"),
        ({"pmax_mw": "NaN"}, "pmax_mw: “NaN” is not a number"),
        ({"pmax_mw": None}, "pmax_mw: This key is missing"),
        ({"awards": []}, "awards: List at least one"),
        ({"awards": [{"product": 90, "mw": "-90", "price": "1"}]}, "awards[0].mw: This must be between"),
        ({"executions": {}}, "executions: This must be a list"),
        ({"executions": [RUN, RUN]}, "executions[1].start: Another execution"),
        ({"executions": [RUN | {"start": "2017-12-31T23:00:00Z"}]}, "executions[0].start: This is outside"),
        ({"executions": [RUN | {"hours": "3"}]}, "executions[0].hours"),
        ({"executions": [RUN | {"faild": FAILED["failed"]}]}, "no key “faild”"),
        ({"executions": [RUN | {"failed": FAILED["failed"] | {"nt": 0}}]}, "failed.nt: This must be between"),
        ({"executions": [RUN | {"failed": FAILED["failed"] | {"n": 13}}]}, "failed.n: This must be between 0 and 12"),
        ({"breaches": [{"kind": "late", "month": "2017-01"}]}, "breaches[0].kind: “late” is not one of"),
        ({"breaches": [{"kind": "period6_small", "month": "2017-12"}]}, "5 MW product, which has no award"),
        ({"breaches": [{"kind": "relay", "month": "2018-01"}]}, "breaches[0].month: “2018-01” is not one of"),
    ],
)
def test_a_bad_case_names_the_file_the_key_and_the_cause(tmp_path, change, words):
    (tmp_path / "case.json").write_text(json.dumps(GOOD | change))
    with pytest.raises(Refused) as refusal:
        case.settle_folder(tmp_path)
    assert words in str(refusal.value)
    assert "case.json" in str(refusal.value)


@pytest.mark.parametrize(
    ("content", "words"),
    [(b'{\n"rules": }', "row 2"), (b"\x80\x81", "not a JSON file"), (b"[]", "object"), (b'{"a": 1, "a": 2}', "twice")],
)
def test_a_file_that_is_no_case_is_refused(tmp_path, content, words):
    (tmp_path / "case.json").write_bytes(content)
    with pytest.raises(Refused, match=words):
        case.settle_folder(tmp_path)
