from dataclasses import replace
from datetime import timedelta
from decimal import Decimal

import pytest

from market.documents import operations, queries
from market.foundation.errors import NotFound, Refused
from market.foundation.time import clock
from market.iec62325.header import PROVIDER, Header, Party, operator
from market.iec62325.unavailability import Outage, write_outage
from market.outages.models import Unavailability
from tests.builders import dispatch, participants, register, reserves
from tests.builders.reserves import HOUR
from tests.support.schemas import assert_valid, example, needs_samples

D, H = Decimal, timedelta(hours=1)
OUTAGE = Outage("HIDRB01", "G1", HOUR, HOUR + 3 * H, D(50), "B18")


@pytest.fixture
def trader(db):
    actor = participants.company("HIDR")
    reserves.qualified_provider(actor)
    return actor


def document(outage=OUTAGE, revision=1, cancelled=False):
    header = Header("o-1", revision, clock.now(), Party("HIDR", PROVIDER), operator("OS"))
    return write_outage(header, outage, load=False, cancelled=cancelled)


def stepped(revision=1, then=60):
    third = f"</Point><Point><position>3</position><quantity>{then}</quantity></Point>".encode()
    return document(revision=revision).replace(b"PT1M", b"PT60M").replace(b"</Point>", third)


def send(actor, content, **options):
    return operations.send_outage_document(actor=actor, name="o.xml", content=content, **options)


def declared():
    rows = Unavailability.objects.filter(state="declared").order_by("start")
    return [((row.start - HOUR) / H, (row.end - HOUR) / H, row.mw) for row in rows]


def test_out5_what_remains_becomes_what_is_lost_and_revisions_replace_it(trader):
    send(trader, stepped())
    assert declared() == [(0, 2, 50), (2, 3, 40)]
    with pytest.raises(Refused, match="Raise the number"):
        send(trader, document())
    send(trader, document(replace(OUTAGE, remaining_mw=D(0)), 2))
    assert declared() == [(0, 3, 100)]
    send(trader, stepped(3, then=100))
    assert declared() == [(0, 2, 50)]
    clock.move_to(HOUR + H)
    send(trader, document(revision=4, cancelled=True))
    assert declared() == [(0, 1, 50)]  # OUT-2: the past stays


def test_a_faulty_document_stores_nothing(trader):
    for content, words in [
        (stepped(then=101), "101 MW cannot remain of a nominal power of 100"),
        (document(replace(OUTAGE, reason="B19")), "inside an accepted maintenance plan"),
        (document(replace(OUTAGE, physical_unit="G9")), "“HIDRB01 / G9” does not single out"),
        (document(cancelled=True), "not on record"),
    ]:
        with pytest.raises(Refused, match=f"o.xml.*{words}"):
            send(trader, content)
    assert (declared(), queries.outage_documents(trader).count()) == ([], 0)


def test_another_companys_unit_is_out_of_reach(trader):
    stranger = participants.company("RIVA")
    with pytest.raises(Refused, match="does not single out"):
        send(stranger, document())
    with pytest.raises(NotFound):
        send(stranger, document(), physical_unit=reserves.plant_of(reserves.qualified_provider(trader)))


def test_an_srad_unavailability_is_exported_and_comes_back_as_a_change(trader):
    row = dispatch.unavailability(register.qualified_unit(trader, 30).physical_units.get(), HOUR, HOUR + H, mw="7.5")
    send(trader, queries.export(row).replace(b"13:00Z", b"14:00Z"))
    assert declared() == [(0, 2, D("7.5"))]


@needs_samples
def test_the_example_is_taken_for_a_chosen_unit_and_its_export_passes_the_schema(trader):
    content = example("GenerationOutage.xml").replace(b"2022-", b"2025-").replace(b"2023-", b"2026-")
    uf = reserves.plant_of(reserves.qualified_provider(trader, mw=114))
    stored = send(trader, content.replace(b"B19", b"B20"), physical_unit=uf)
    assert stored.unavailabilities.get().mw == 114
    assert_valid(queries.export(stored.unavailabilities.get()))
    assert_valid(queries.acknowledgement(stored))
