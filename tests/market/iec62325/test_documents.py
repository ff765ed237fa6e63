from dataclasses import replace
from datetime import UTC, datetime
from decimal import Decimal

import pytest

from market.foundation.errors import Refused
from market.foundation.time.local import HOUR, QUARTER
from market.iec62325.acknowledgement import write_acknowledgement
from market.iec62325.activation import Order, write_activation
from market.iec62325.header import PROVIDER, Header, Party, operator
from market.iec62325.reserve_bid import NEED, UNAVAILABLE, Block, read_bids, write_bids
from market.iec62325.unavailability import Outage, read_outages, write_outage
from tests.support.schemas import assert_valid, example, needs_samples, texts

D = Decimal
TEN = datetime(2026, 3, 2, 10, tzinfo=UTC)
HEADER = Header("doc-1", 1, TEN - HOUR, Party("HIDR", PROVIDER), operator("OS"))
BLOCK = Block("a", "HIDRB01", TEN, True, D(10), D("-5.25"), D(2))
OUTAGE = Outage("HIDRB01", "Grupo 1", TEN, TEN + 3 * HOUR, D(50), "B18", D(100), "Bearing & seal")


def bids(*blocks, **swaps):
    content = write_bids(HEADER, TEN, TEN + HOUR, blocks or [BLOCK]).decode()
    for old, new in swaps.values():
        assert old in content
        content = content.replace(old, new)
    return content.encode()


def hourly_outage(curve, *points):
    content = write_outage(HEADER, OUTAGE, load=False, cancelled=False).decode()
    before, after = content[: content.index("<Point>")], content[content.index("</Available_Period>") :]
    written = "".join(f"<Point><position>{n}</position><quantity>{mw}</quantity></Point>" for n, mw in points)
    return (before.replace("PT1M", "PT60M").replace(">A03<", f">{curve}<") + written + after).encode()


def by_hour(content):
    outages = read_outages(content, "o.xml").outages
    return [next((o.remaining_mw for o in outages if o.start <= TEN + HOUR * n < o.end), None) for n in range(3)]


def test_curve_a03_holds_a_value_until_the_next_point():
    assert by_hour(hourly_outage("A03", (3, 60), (1, 50))) == [50, 50, 60]


def test_curve_a01_leaves_a_gap():
    assert by_hour(hourly_outage("A01", (1, 50), (3, 60))) == [50, None, 60]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (hourly_outage("A03", (4, 1)), "Position 4 lies beyond"),
        (hourly_outage("A03", (1, 1), (1, 2)), "Position 1 appears twice"),
        (hourly_outage("A03", (0, 1)), "a whole number from 1"),
        (hourly_outage("A03", (1, "")), "Element quantity is empty"),
        (hourly_outage("A03", (1, "1,5")), "a number with a decimal point"),
        (hourly_outage("A03", (1, -1)), "cannot be negative"),
        (hourly_outage("A04", (1, 1)), "curveType holds “A04”"),
        (bids(), "should be Unavailability_MarketDocument"),
        (b"<a><b></a>", "not well-formed"),
        (b"", "not well-formed"),
    ],
    ids=range(10),
)
def test_a_faulty_outage_document_is_refused_by_name(content, words):
    with pytest.raises(Refused, match=f"o.xml.*{words}"):
        read_outages(content, "o.xml")


def test_entities_are_never_expanded(tmp_path):
    (tmp_path / "private.txt").write_text("private words")
    for entity in ('"inner"', f'SYSTEM "{(tmp_path / "private.txt").as_uri()}"'):
        doctype = f"<!DOCTYPE x [<!ENTITY e {entity}>]><ReserveBid_MarketDocument "
        with pytest.raises(Refused, match="no DOCTYPE") as refusal:
            read_bids(bids(a=("<ReserveBid_MarketDocument ", doctype), b=("doc-1", "&e;")), "b.xml")
        assert "private words" not in str(refusal.value)


def test_what_is_written_reads_back():
    blocks = [BLOCK, replace(BLOCK, id="b", upward=False, min_mw=D(10), linked="l", exclusive="x", rest_minutes=30)]
    assert [replace(block, line=None) for block in read_bids(bids(*blocks), "b.xml").blocks] == blocks
    document = read_outages(write_outage(HEADER, OUTAGE, load=True, cancelled=True), "o.xml")
    assert (document.header, document.cancelled, replace(document.outages[0], line=None)) == (HEADER, True, OUTAGE)


def test_version_7_6_names_the_resource_in_an_element_of_its_own():
    opening = ('<registeredResource.mRID codingScheme="NES">', "<RegisteredResource><mRID>")
    closing = ("</registeredResource.mRID>", "</mRID></RegisteredResource>")
    assert read_bids(bids(v=(":7:4", ":7:6"), a=opening, b=closing), "b.xml").blocks[0].resource == "HIDRB01"
    with pytest.raises(Refused, match="not of a version that is read"):
        read_bids(bids(v=(":7:4", ":6:0")), "b.xml")


def test_an_hourly_point_is_four_quarters_linked_in_time():
    blocks = read_bids(bids(a=("PT15M", "PT1H"), b=("10:15Z", "11:00Z")), "b.xml").blocks
    assert [block.start for block in blocks] == [TEN + QUARTER * n for n in range(4)]
    assert len({block.linked for block in blocks} - {""}) == 1


@pytest.mark.parametrize(
    ("element", "words"),
    [
        ("<Linked_BidTimeSeries><mRID>z</mRID></Linked_BidTimeSeries>", "conditionally linked bids"),
        ("<inclusiveBidsIdentification>i</inclusiveBidsIdentification>", "inclusive bids"),
        ("<maximum_ConstraintDuration.duration>PT1H</maximum_ConstraintDuration.duration>", "a maximum duration"),
    ],
)
def test_a_kind_that_is_not_offered_is_refused_by_name_with_its_group(element, words):
    parts = [replace(BLOCK, multipart="m"), replace(BLOCK, id="b", multipart="m"), replace(BLOCK, id="c")]
    document = read_bids(bids(*parts, a=("<mRID>a</mRID>", f"<mRID>a</mRID>{element}")), "b.xml")
    assert [block.id for block in document.blocks] == ["c"]
    assert [name for name, _ in document.refused] == ["a", "b"]
    assert words in str(document.refused[0][1])


@needs_samples
def test_the_bid_examples_are_read():
    def read(name):
        return read_bids(example(f"SN_{name}_ReserveBid_MarketDocument.xml"), "b.xml")

    assert [(b.upward, b.mw, b.min_mw, b.price) for b in read("Simple").blocks] == [
        (False, 27, 27, D("5.39")),
        (False, 43, 10, D("7.42")),
        (True, 44, 44, D("23.39")),
        (True, 45, 5, D("25.39")),
    ]
    assert [block.exclusive[:8] for block in read("Complex_Exclusive").blocks] == ["0b8f9a40"] * 4
    assert [block.multipart[:8] for block in read("Complex_Multipart").blocks] == ["60186302"] * 4
    technical = read("Simple_Techlinked")
    assert not technical.blocks
    assert ["technically linked bids" in str(problem) for _, problem in technical.refused] == [True] * 4


@needs_samples
def test_the_outage_examples_are_read():
    (outage,) = read_outages(example("GenerationOutage.xml"), "o.xml").outages
    assert (outage.remaining_mw, outage.nominal_mw, outage.reason, outage.note) == (0, 114, "B19", "Remont A3")
    assert (outage.start, outage.end) == (datetime(2022, 12, 31, 23, tzinfo=UTC), datetime(2023, 6, 3, 23, tzinfo=UTC))
    with pytest.raises(Refused, match=r"row \d+: Element quantity is empty"):
        read_outages(example("unavailability.consumption.xml"), "o.xml")


def acknowledgement(accepted, rejected):
    return write_acknowledgement(
        HEADER, title="b\0.xml", received=("d", 2), anything_accepted=accepted, rejected=rejected, remarks=["x" * 600]
    )


def test_an_acknowledgement_says_how_much_was_accepted():
    answers = [acknowledgement(True, {}), acknowledgement(True, {"a": ["No"]}), acknowledgement(False, {"a": ["No"]})]
    assert [texts(answer, "Reason/code")[0] for answer in answers] == ["A01", "A03", "A02"]


@needs_samples
def test_what_is_written_passes_the_schemas():
    complex_bid = replace(BLOCK, linked="l", multipart="m", exclusive="x", rest_minutes=5, status=UNAVAILABLE)
    assert_valid(bids(BLOCK, complex_bid, replace(BLOCK, resource="", price=None, business=NEED)))
    assert_valid(acknowledgement(True, {"a": ["One", "Two"]}))
    assert_valid(
        write_activation(
            HEADER,
            TEN,
            TEN + HOUR,
            [Order("a" * 60, "HIDRB01", TEN + n // 2 * QUARTER, False, D("1.5"), True) for n in range(4)],
        )
    )
    for nominal in (D(100), D("100.125"), None):
        assert_valid(write_outage(HEADER, replace(OUTAGE, nominal_mw=nominal), load=True, cancelled=False))


def test_no_two_series_of_an_activation_share_an_id():
    block = [Order("a", "HIDRB01", TEN + n * QUARTER, True, D(10 + n)) for n in range(4)]
    others = [replace(block[0], mw=D(3), flow_control=True), replace(block[0], bid="a-2", mw=D(7))]
    content = write_activation(HEADER, TEN, TEN + HOUR, [*block, *others])
    assert texts(content, "TimeSeries/mRID") == ["a", "a-3", "a-2"]
    assert texts(content, "TimeSeries/Period/Point/quantity") == ["10", "11", "12", "13", "3", "7"]
