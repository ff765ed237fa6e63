"""Qualification, the auction and imported awards."""

from datetime import date, timedelta
from decimal import Decimal as D

import pytest

from market.foundation import jobs
from market.foundation.access import SYSTEM, Role
from market.foundation.errors import NotAllowed, NotFound, Refused
from market.foundation.models import AuditEntry
from market.foundation.operations import switch_service
from market.foundation.services import Service
from market.foundation.tables.sources import Source
from market.foundation.time import clock
from market.foundation.time.local import HOUR, at_local
from market.interruptibility import queries, tasks
from market.interruptibility.models import Award, Provider
from market.interruptibility.operations import auction, imports, qualification
from market.outages import regimes
from tests.builders import dispatch, participants
from tests.builders import interruptibility as build


@pytest.fixture
def alum(db):
    return participants.company("ALUM")


def test_a_supply_keeps_its_unit_and_belongs_to_one_company(alum):
    first = build.provider(alum, build.season(), linked_generation=True)
    assert (first.unit.code, first.unit.state, first.generator.kind) == ("ALUMI01", "qualified", "generation")
    assert build.applicant(alum, build.season(first=date(2027, 1, 1))).unit == first.unit
    with pytest.raises(Refused, match="already applied"):
        build.applicant(alum, first.season)
    with pytest.raises(Refused, match="belongs to another unit"):
        build.applicant(participants.company("ZINC"), first.season)
    assert Provider.objects.count() == 2


def test_a_refused_or_withdrawn_supply_is_free_again(alum):
    season = build.season()
    qualification.refuse_application(actor=SYSTEM, provider=build.applicant(alum, season), reason="No relay")
    zinc = participants.company("ZINC")
    qualification.withdraw(actor=zinc, provider=build.provider(zinc, season))
    bound = build.winner(alum, season)
    with pytest.raises(Refused, match="binds"):
        qualification.withdraw(actor=alum, provider=bound)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"first": date(2026, 6, 1)}, "overlaps"),
        ({"first": date(2027, 1, 1), "months": 13}, "twelve months"),
        ({"first": date(2027, 1, 1), "kc": None}, "Give kc"),
        ({"first": date(2027, 1, 1), "small_start_price": D(-1)}, "from 0 to"),
    ],
)
def test_a_bad_call_is_refused(db, changes, words):
    build.season()
    with pytest.raises(Refused, match=words):
        build.season(**changes)


def test_int1_the_job_auctions_the_blocks_once_and_awards_bind_when_published(alum, operator):
    season, zinc = build.season(), participants.company("ZINC")
    ours, theirs = build.provider(alum, season), build.provider(zinc, season, 2)
    auction.bid(actor=alum, provider=ours, prices={5: [D(1)]})
    auction.bid(actor=alum, provider=ours, prices={5: [D(110_000), D(70_000)]})
    auction.bid(actor=zinc, provider=theirs, prices={5: [D(90_500)]})
    assert not queries.bids(operator, ours)
    assert not AuditEntry.objects.filter(after__contains="70000")

    clock.move_to(season.bids_until)
    with pytest.raises(Refused, match="Bids closed"):
        auction.bid(actor=zinc, provider=theirs, prices={5: [D(1)]})
    with pytest.raises(Refused, match="not been auctioned"):
        auction.publish(actor=operator, season=season)
    tasks.watch_the_close()
    jobs.run_pending()
    auction.clear(actor=SYSTEM, season=season)
    assert [(a.provider, a.price) for a in queries.awards(operator, season)] == [(ours, 90_000), (theirs, 109_000)]
    assert len(season.blocks.get(product=5, number=1).rounds) == 36
    assert not queries.awards(alum, season)

    auction.publish(actor=operator, season=season)
    assert [award.price for award in queries.awards(alum, season)] == [90_000]
    assert not queries.blocks(alum, season)


def test_only_a_signed_provider_bids_and_only_within_its_blocks(alum):
    season = build.season()
    with pytest.raises(Refused, match="adhesion"):
        auction.bid(actor=alum, provider=build.applicant(alum, season, 2), prices={5: [D(1)]})
    row = build.provider(alum, season)
    for prices in ({5: [D(1)] * 3}, {90: [D(1)]}, {5: [D(125_001)]}, {5: [D("0.001")]}):
        with pytest.raises(Refused):
            auction.bid(actor=alum, provider=row, prices=prices)
    with pytest.raises(NotAllowed):
        auction.bid(actor=participants.colleague(alum, Role.VIEWER), provider=row, prices={})
    with pytest.raises(NotFound):
        auction.bid(actor=participants.company("ZINC"), provider=row, prices={})


def test_an_import_names_every_faulty_cell_and_keeps_what_was_there(alum):
    season = build.season()
    row = build.provider(alum, season)
    imports.import_awards(actor=SYSTEM, season=season, source=build.awards_file((row.cups, 5, 5, 60_000)))
    rows = [(build.invented_cups(1), 5, 5, 1), (row.cups, 40, 40, 1), (row.cups, 5, 7, 1), (row.cups, 5, 10, 200_000)]
    with pytest.raises(Refused) as refusal:
        imports.import_awards(actor=SYSTEM, season=season, source=build.awards_file(*rows, (row.cups, 5, 5, 1)))
    assert [problem.cell for problem in refusal.value.problems] == ["A2", "B3", "C4", "D5", "C6"]
    imports.import_awards(actor=SYSTEM, season=season, source=Source.of("a.xlsx", imports.template(season)))
    assert list(Award.objects.values_list("product", "mw", "price")) == [(5, 5, 60_000)]


def test_pmax_rises_by_no_more_than_the_blocks_not_won_and_only_before_the_delivery(alum):
    season = build.season()
    row = build.provider(alum, season, small=4)
    imports.import_awards(actor=SYSTEM, season=season, source=build.awards_file((row.cups, 5, 5, 60_000)))
    auction.publish(actor=SYSTEM, season=season)
    with pytest.raises(Refused, match="from 0 to 25"):
        qualification.ask_pmax(actor=alum, provider=row, pmax_mw=D(26))
    with clock.stopped_at(at_local(build.JANUARY)), pytest.raises(Refused, match="before the delivery"):
        qualification.ask_pmax(actor=alum, provider=row, pmax_mw=D(25))
    qualification.ask_pmax(actor=alum, provider=row, pmax_mw=D(25))
    qualification.decide_pmax(actor=SYSTEM, provider=row, accept=True, reason="Checked")
    assert (row.pmax_mw, qualification.can_adjust_pmax(row)) == (25, False)


def test_int4_plans_close_at_14_on_the_15th_and_stop_at_5_percent(alum):
    row, start = build.winner(alum), at_local(build.MARCH)
    assert regimes.deadline(Service.INTERRUPTIBILITY, build.MARCH) == at_local(date(2026, 2, 15), 14)
    dispatch.plan(row.load, start, start + 438 * HOUR)  # 5 % of 8,760
    with pytest.raises(Refused, match="cap is 438"):
        dispatch.plan(row.load, start + timedelta(days=60), start + timedelta(days=60, hours=1))


def test_nothing_is_applied_for_while_the_service_is_off(alum):
    season = build.season()
    switch_service(actor=SYSTEM, service=Service.INTERRUPTIBILITY, on=False)
    with pytest.raises(Refused, match="switched this service off"):
        build.applicant(alum, season)
