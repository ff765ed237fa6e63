import gzip
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from decimal import Decimal

import pytest

from market.foundation import arrivals
from market.foundation.errors import Refused
from market.foundation.time import clock
from market.foundation.time.local import HOUR as ONE_HOUR
from market.iec62325.header import PROVIDER, Header, Party, operator
from market.iec62325.reserve_bid import Block, write_bids
from market.reserves import documents, queries
from market.reserves.bid_files import write_sheet
from market.reserves.grid import Line, lines_of
from market.reserves.operations import bidding
from market.reserves.product import Kind
from tests.builders import participants, reserves
from tests.builders.reserves import DOWN, END, HOUR, UP, ahead, offer, proposal
from tests.support.schemas import assert_valid, example, needs_samples, texts

D = Decimal


def standing(actor):
    return [(row.reference, row.mw) for row in queries.bids(actor).filter(offer__replaced=False)]


def reasons(submission):
    return {finding["reference"]: finding["reason"]["en"] for finding in submission.findings}


def document(*blocks, revision=1):
    return write_bids(Header("doc", revision, clock.now(), Party("HIDR", PROVIDER), operator("OS")), HOUR, END, blocks)


def test_rr1_the_gate_opens_at_noon_the_day_before_and_closes_55_minutes_ahead(hydro):
    tomorrow = proposal(hydro, "a", 5, 1, hour=HOUR + timedelta(days=1))
    with pytest.raises(Refused, match="open at 01/10/2025 12:00"):
        offer(hydro, tomorrow)
    clock.move_to(ahead(55) - timedelta(seconds=1))
    assert offer(hydro, proposal(hydro, "a", 5, 1), replace(tomorrow, reference="b")).accepted == 2
    clock.move_to(ahead(55))
    with pytest.raises(Refused, match="closed at 01/10/2025 13:05"):
        offer(hydro, proposal(hydro, "a", 6, 1))
    with pytest.raises(Refused, match="closed at"):
        bidding.withdraw_bids(actor=reserves.owner(hydro.unit), provider=hydro, hour=HOUR)


def test_a_later_offer_replaces_the_hour_and_every_version_is_kept(trader, hydro):
    bidding.send_bids(actor=trader, proposals=[proposal(hydro, "a", 5, 1)], hours=2)
    offer(hydro, proposal(hydro, "b", 6, 1))
    assert standing(trader) == [("b", 6), ("a", 5)]
    bidding.withdraw_bids(actor=trader, provider=hydro, hour=HOUR)
    assert (standing(trader), queries.bids(trader).count()) == ([("a", 5)], 3)


def test_rr1_forty_blocks_for_each_direction(hydro):
    forty = [proposal(hydro, f"{d}{n}", 1, n, q, d) for d in (UP, DOWN) for n in range(40) for q in (1, 2)]
    assert offer(hydro, *forty).accepted == 80
    with pytest.raises(Refused, match="may bid 40 blocks"):
        offer(hydro, *forty, proposal(hydro, "more", 1, 1))


@pytest.mark.parametrize(
    ("first", "second", "words"),
    [
        ({"linked": "g"}, {"linked": "g"}, "same quarter-hour"),
        ({"linked": "g"}, {"linked": "g", "hour": END}, "one clock hour"),
        ({"linked": "g"}, {"linked": "g", "quarter": 2, "direction": DOWN}, "one direction"),
        ({"linked": "g", "exclusive": "x"}, {"linked": "g", "quarter": 2}, "all together"),
        ({"multipart": "g"}, {"multipart": "g", "exclusive": "x"}, "does not take multi-part bids that"),
    ],
)
def test_rr2_a_complex_bid_must_make_sense(hydro, first, second, words):
    with pytest.raises(Refused, match=words):
        offer(hydro, proposal(hydro, "a", 5, 1, **first), proposal(hydro, "b", 5, 2, **second))


def test_a_spreadsheet_is_answered_bid_by_bid(trader, hydro):
    reserves.qualified_provider(participants.company("RIVA"))
    sheet = """Ofertas de hoy
Unidad;Inicio;Sentido;Potencia (kW);Precio;Divisible;Minutos;Grupo multiparte;Referencia
HIDRB01;01/10/2025 14:00;Subir;10000;-3,50;No;30;;good
HIDRB01;01/10/2025 14:00;Bajar;500;10;;;;small
HIDRB01;01/10/2025 14:00;Bajar;5000;diez;;;m;typo
HIDRB01;01/10/2025 14:00;Bajar;5000;9;;;m;sibling
HIDRB01;01/10/2025 14:10;Subir;5000;9;;;;off
RIVAB01;01/10/2025 14:00;Subir;5000;9;;;;theirs
"""
    submission = bidding.send_file(actor=trader, name="ofertas.csv", content=sheet.encode("cp1252"))
    kept = [(row.start.minute, row.min_mw, row.price, row.as_bid().kind) for row in queries.bids(trader)]
    assert kept == [(0, 10, D("-3.5"), Kind.LINKED), (15, 10, D("-3.5"), Kind.LINKED)]
    expected = {"small": "D4", "typo": "E5", "sibling": "Another part", "off": "whole quarter", "theirs": "no RR unit"}
    assert {name: expected[name] in reason for name, reason in reasons(submission).items()} == dict.fromkeys(
        expected, True
    )
    answer = documents.acknowledgement(submission)
    assert (texts(answer, "Reason/code")[0], set(texts(answer, "Rejected_TimeSeries/mRID"))) == ("A03", set(expected))


def test_the_template_uploads_again_unchanged_in_the_repeated_hour_too(trader, hydro):
    first = datetime(2025, 10, 26, 0, tzinfo=UTC)
    clock.move_to(first - 3 * ONE_HOUR)
    linked = [proposal(hydro, "a", "7.125", "1.5", q, least=2, hour=first, linked="g", rest_minutes=30) for q in (1, 4)]
    bidding.send_bids(actor=trader, proposals=linked, hours=2)
    before = queries.open_proposals(trader)
    assert bidding.send_file(actor=trader, name="rr.xlsx", content=write_sheet(before)).findings == []
    assert queries.open_proposals(trader) == before
    assert len({p.start for p in before}) == 4


def test_a_document_is_acknowledged_and_its_revisions_must_rise(trader, hydro):
    good = Block("a", "hidrb01", HOUR, True, D(10), D(50))
    first = bidding.send_file(actor=trader, name="b.xml.gz", content=gzip.compress(document(good)))
    answer = documents.acknowledgement(first)
    assert (texts(answer, "Reason/code"), texts(answer, "received_MarketDocument.mRID")) == (["A01"], ["doc"])

    again = bidding.send_file(actor=trader, name="b.xml", content=document(replace(good, mw=D(20))))
    assert "Raise the number" in reasons(again)[""]
    faulty = bidding.send_file(
        actor=trader, name="b.xml", content=document(replace(good, price=D("1.001")), revision=2)
    )
    assert texts(documents.acknowledgement(faulty), "Reason/code") == ["A02"]
    assert standing(trader) == [("a", 10)]


@pytest.mark.parametrize("content", [b"<broken", b"\x00\x01\x02", b"a;b\n1;2\n", b"PK\x03\x04junk"])
def test_a_file_that_cannot_be_read_is_answered_with_its_cause(trader, hydro, content):
    answer = documents.acknowledgement(bidding.send_file(actor=trader, name="x", content=content))
    assert texts(answer, "Reason/code")[:2] == ["A02", "999"]


@needs_samples
def test_the_examples_are_taken_once_they_name_our_unit_and_hour(trader, hydro):
    clock.move_to(datetime(2026, 1, 5, 6, tzinfo=UTC))
    for kind in ("Exclusive", "Multipart"):
        content = example(f"SN_Complex_{kind}_ReserveBid_MarketDocument.xml").replace(b"2022-01", b"2026-01")
        foreign = bidding.send_file(actor=trader, name="b.xml", content=content)
        ours = bidding.send_file(actor=trader, name="b.xml", content=content.replace(b"NOKG90901", b"HIDRB01"))
        assert (foreign.refused, ours.accepted, ours.refused) == (4, 4, 0)
        assert_valid(documents.acknowledgement(foreign))


def test_the_grid_shows_again_what_was_typed_in_it():
    mw = (D(5), None, D(7), D(7))
    lines = [
        Line(UP, kind, D(n), mw, D(2 if kind is Kind.DIVISIBLE else 0), "g" if n > 2 else "", 15)
        for n, kind in enumerate(Kind)
    ]
    proposals = [p for number, line in enumerate(lines, 1) for p in line.proposals("U", HOUR, number)]
    assert lines_of(proposals) == lines
    assert lines_of([replace(p, price=D(p.start.minute)) for p in proposals if p.exclusive]) is None


def test_rr1_a_bid_is_judged_by_its_arrival_and_the_last_to_arrive_stands(trader, hydro):
    clock.move_to(ahead(54))
    for seconds, reference in ((1, "later"), (2, "earlier")):
        with clock.arrived_at(ahead(55) - timedelta(seconds=seconds)):
            assert offer(hydro, proposal(hydro, reference, 5, 1)).received_at == clock.arrival()
    assert standing(trader) == [("later", 5)]


def test_rr3_a_gate_is_not_validated_while_a_timely_bid_is_in_flight(hydro, monkeypatch):
    offer(hydro, proposal(hydro, "a", 5, 1))
    monkeypatch.setattr(arrivals, "answered", lambda deadline, seconds: deadline != ahead(55))
    assert reserves.run_gate().state == "open"
    monkeypatch.undo()
    assert reserves.run_gate(minutes=47).state == "cleared"
